//! Raw runs: symbols stored uncompressed after a one-byte header.
//!
//! A plain label consists only of runs. A compressed label uses them where dictionary codes would
//! be longer than the symbols themselves. There are two forms:
//!
//! ```text
//! 0nnnnnnn | n + 1 literals
//! 1fffnnnn | f + 1 forks | n literals
//! ```

use super::Word;
use crate::cpu::Bytes;
use crate::words::{FORK, Symbol};

const MAX_LITERALS: usize = 128;
const MAX_FORKS: usize = 8;
const MAX_LITERALS_AFTER_FORKS: usize = 15;

/// Writes `symbols` as one or more runs, each preceded by `escape`.
pub(super) fn write(mut symbols: &[Symbol], escape: &[u8], out: &mut Vec<u8>) {
    while !symbols.is_empty() {
        let forks = symbols.iter().take(MAX_FORKS).take_while(|&&symbol| symbol >= FORK).count();
        let capacity = if forks == 0 { MAX_LITERALS } else { MAX_LITERALS_AFTER_FORKS };
        let literals = symbols.iter().skip(forks).take(capacity).take_while(|&&s| s < FORK).count();
        let header = if forks == 0 { literals - 1 } else { 0x80 | (forks - 1) << 4 | literals };
        let (run, rest) = symbols.split_at(forks + literals);
        out.extend_from_slice(escape);
        out.push(header as u8);
        out.extend(run.iter().map(|&symbol| symbol as u8));
        symbols = rest;
    }
}

/// Reads the run at offset `at`, and advances `at` past it.
#[inline(always)]
pub(super) fn read<'a>(codes: Bytes<'a>, at: &mut usize) -> Word<'a> {
    // The header gives a mask with one low bit for each fork, and the number of symbols.
    let word = Word::read_at(codes.skip(*at), |header| match usize::from(header) {
        header @ ..0x80 => (0, header + 1),
        header => (u8::MAX >> (!header >> 4 & 7), (header >> 4 & 7) + 1 + (header & 15)),
    });
    *at += 1 + word.len;
    word
}
