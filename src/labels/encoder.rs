//! Compresses labels: trains a dictionary, assigns a one-byte or two-byte code to each word in use,
//! and writes the labels with those codes.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cmp::Reverse;

use super::dictionary::{self, ESCAPE, GROUP_LEN};
use super::raw_run;
use super::training::{TrainingParams, train};
use super::usage::{FINAL, INNER, Usage};
use crate::words::{STOP, Symbol, Token, Vocabulary};

/// The bytes that a raw run adds to its symbols: the escape and the header.
const RUN_OVERHEAD: isize = 2;

#[derive(Clone, Copy, Default)]
struct Code {
    bytes: [u8; 2],
    len: u8,
    /// The number of symbols in the code's word.
    symbols: u8,
}

impl Code {
    /// How many more bytes the code takes than its word's raw symbols. Negative if it saves space.
    fn waste(self) -> isize {
        isize::from(self.len) - isize::from(self.symbols)
    }
}

/// A dictionary and all labels encoded with it. Tries fetch their labels in order with `take`.
pub(crate) struct Encoder {
    dictionary: Vec<u8>,
    codes: Vec<u8>,
    lens: std::vec::IntoIter<u32>,
    taken: usize,
}

impl Encoder {
    /// Compresses `labels`, each of which ends with `STOP`. Falls back to plain labels if a
    /// dictionary would not make them smaller.
    pub(crate) fn new(labels: &[Symbol], params: TrainingParams) -> Self {
        let (vocabulary, tokens) = train(labels, params);
        let (dictionary, codes) = assign_codes(&vocabulary, &Usage::count(&tokens, &vocabulary));
        let mut symbols = labels;
        let coded = Self::collect(dictionary, &tokens, |label, out| {
            write_coded(label, &codes, &mut symbols, out);
        });
        // Plain labels take at least one byte per symbol. Below that size, skip encoding them.
        let ends = coded.lens.len();
        if coded.len() + ends < labels.len() {
            return coded;
        }
        let plain = Self::plain(labels);
        if coded.len() < plain.len() { coded } else { plain }
    }

    /// Encodes `labels` as raw runs, without a dictionary.
    pub(crate) fn plain(labels: &[Symbol]) -> Self {
        Self::collect(Vec::new(), labels, |label, out| raw_run::write(label, &[], out))
    }

    fn collect(
        dictionary: Vec<u8>,
        labels: &[Token],
        mut write: impl FnMut(&[Token], &mut Vec<u8>),
    ) -> Self {
        let (mut codes, mut lens) = (Vec::new(), Vec::new());
        for label in labels.split_inclusive(|&token| token == STOP) {
            let start = codes.len();
            write(&label[..label.len() - 1], &mut codes);
            lens.push((codes.len() - start) as u32);
        }
        Self { dictionary, codes, lens: lens.into_iter(), taken: 0 }
    }

    fn len(&self) -> usize {
        self.dictionary.len() + self.codes.len()
    }

    pub(crate) fn dictionary(&self) -> &[u8] {
        &self.dictionary
    }

    /// The encoded bytes of the next `count` labels, and the offset in them at which each label
    /// ends.
    pub(crate) fn take(&mut self, count: usize) -> (&[u8], Vec<usize>) {
        let start = self.taken;
        let ends = self.lens.by_ref().take(count).map(|len| {
            self.taken += len as usize;
            self.taken - start
        });
        let ends = ends.collect();
        (&self.codes[start..self.taken], ends)
    }
}

/// Returns the serialized dictionary, and each token's two codes, indexed by `INNER` and `FINAL`.
fn assign_codes(vocabulary: &Vocabulary, usage: &Usage) -> (Vec<u8>, Vec<[Code; 2]>) {
    let mut words: Vec<_> = vocabulary.iter().filter(|word| usage.total(word.0) > 0).collect();
    // Group by length, as the format requires. Within a length, sort by frequency so that the hot
    // words share cache lines.
    words.sort_unstable_by_key(|&(token, word)| (word.len(), Reverse(usage.total(token)), token));
    let mut indexes = vec![0; vocabulary.token_limit()];
    let mut codes = vec![[Code::default(); 2]; vocabulary.token_limit()];
    let mut groups = Vec::new();
    let first_long_code = usage.short[INNER].len() << 8;
    for group in words
        .chunk_by(|a, b| a.1.len() == b.1.len())
        .flat_map(|same_len| same_len.chunks(GROUP_LEN))
    {
        for (index, &(token, word)) in (groups.len() * GROUP_LEN..).zip(group) {
            let bytes = ((first_long_code + index) as u16).to_be_bytes();
            codes[usize::from(token)] = [Code { bytes, len: 2, symbols: word.len() as u8 }; 2];
            indexes[usize::from(token)] = index;
        }
        groups.push(group.iter().map(|&(_, word)| word).collect());
    }
    let [inner, last] = [INNER, FINAL].map(|context| {
        let short = usage.short[context].iter().zip(0..=u8::MAX).map(|(&token, byte)| {
            let code = &mut codes[usize::from(token)][context];
            (code.bytes[0], code.len) = (byte, 1);
            indexes[usize::from(token)]
        });
        short.collect::<Vec<_>>()
    });
    (dictionary::write(&groups, &inner, &last), codes)
}

/// Writes the codes of `label`. `symbols` starts with the same label uncompressed, and is advanced
/// past it and its `STOP`.
fn write_coded(label: &[Token], codes: &[[Code; 2]], symbols: &mut &[Symbol], out: &mut Vec<u8>) {
    let code = |at: usize| codes[usize::from(label[at])][usize::from(at + 1 == label.len())];
    // Rare symbols have two-byte codes, so a stretch of them is shorter as a raw run. Track the
    // stretch that wastes the most bytes, as in Kadane's maximum-subarray algorithm, and rewrite it
    // as a run if that saves more than `RUN_OVERHEAD`. `start` and `end` are its bounds, each as
    // (offset in `out`, offset in `symbols`).
    let (mut waste, mut most_waste) = (0, 0);
    let (mut start, mut end) = ((out.len(), 0), (0, 0));
    let (mut at, mut symbols_passed, mut resume) = (0, 0, 0);
    while at < label.len() {
        let code = code(at);
        out.extend_from_slice(&code.bytes);
        out.truncate(out.len() - 2 + usize::from(code.len));
        symbols_passed += usize::from(code.symbols);
        waste += code.waste();
        at += 1;
        if waste > most_waste {
            (most_waste, end, resume) = (waste, (out.len(), symbols_passed), at);
        }
        if most_waste > RUN_OVERHEAD && (waste < most_waste - RUN_OVERHEAD || at == label.len()) {
            out.truncate(start.0);
            raw_run::write(&symbols[start.1..end.1], &[ESCAPE], out);
            (at, symbols_passed, waste) = (resume, end.1, 0);
        }
        if waste <= 0 {
            (waste, most_waste, start) = (0, 0, (out.len(), symbols_passed));
        }
    }
    *symbols = &symbols[symbols_passed + 1..];
}
