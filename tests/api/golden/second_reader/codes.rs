//! Decodes the labels of format 1: the dictionary, the one-byte and two-byte codes, and runs.

use super::container::Input;
use super::{Feature, mark_seen};

#[derive(Clone, Copy)]
pub enum Symbol {
    Literal(u8),
    Fork(u8),
}

pub fn decode(dictionary: &[u8], codes: &[u8]) -> Vec<Symbol> {
    let (mut codes, mut symbols) = (Input(codes), Vec::new());
    while !codes.is_empty() {
        let next =
            if dictionary.is_empty() { run(&mut codes) } else { code(dictionary, &mut codes) };
        symbols.extend(next);
    }
    symbols
}

fn code(dictionary: &[u8], codes: &mut Input) -> Vec<Symbol> {
    let mut header = Input(dictionary);
    let (inner, groups, finals) = (header.size(1), header.size(2), header.size(2));
    let entries = header.take(4 * (inner + groups + finals));
    let word = |entry: usize, nth: usize| {
        let entry = Input(&entries[4 * entry..]).size(4);
        let (offset, len) = (entry >> 8, entry & 255);
        assert!(offset >= 5 + entries.len() && len > 0);
        let (mask, bytes) =
            dictionary[offset + nth * (1 + len)..][..1 + len].split_first().unwrap();
        let kind = |i| if i < 8 && mask >> i & 1 == 1 { Symbol::Fork } else { Symbol::Literal };
        bytes.iter().enumerate().map(|(i, &byte)| kind(i)(byte)).collect()
    };
    match codes.size(1) {
        byte if codes.is_empty() => word(inner + groups + byte, 0),
        byte if byte < inner => word(byte, 0),
        255 => {
            mark_seen(Feature::RunAmongCodes);
            run(codes)
        }
        byte => {
            mark_seen(Feature::TwoByteCode);
            let code = (byte - inner) * 256 + codes.size(1);
            assert!(code / 32 < groups);
            word(inner + code / 32, code % 32)
        }
    }
}

fn run(codes: &mut Input) -> Vec<Symbol> {
    let (forks, literals) = match codes.size(1) {
        byte @ ..128 => (0, byte + 1),
        byte => ((byte >> 4 & 7) + 1, byte & 15),
    };
    let forks = codes.take(forks).iter().copied().map(Symbol::Fork);
    forks.chain(codes.take(literals).iter().copied().map(Symbol::Literal)).collect()
}
