//! Cuts a partition's keys into tries, and decides which of them have tails.

use std::ops::Range;

use crate::keys::{Delta, SortedKeys};
use crate::segment::key_blocks::encoding::BlockParams;
use crate::segment::layout::index;
use crate::small_trie::append_symbols;
use crate::tails::{Alphabets, PatternFinder, SplitKeys};
use crate::words::Symbol;

/// A trie is cut before it has this many symbols, which make some 100 codes. A lookup skips about
/// half of a trie's codes, and each trie costs some nine bytes.
const TRIE_SYMBOLS: usize = 400;
/// Long keys get more symbols than that, since their separators are long too.
const MIN_TRIE_KEYS: usize = 28;
/// Keys that share more than this make full tries, because each trie's separator is held whole.
const LONG_PREFIX: usize = 255;

/// The keys of one trie.
pub(super) struct Cut {
    pub ranks: Range<usize>,
    /// The separator before it. It is empty for the first.
    pub separator: Vec<u8>,
    pub stem_len: usize,
    /// The number of its pattern, and its tails.
    pub tails: Option<(u8, SplitKeys)>,
}

pub(super) struct Cuts {
    pub tries: Vec<Cut>,
    /// The symbols of all tries, unless the keys are not stored.
    pub symbols: Vec<Symbol>,
    pub patterns: Vec<Alphabets>,
}

pub(super) fn cut(keys: &SortedKeys, params: BlockParams) -> Cuts {
    let (mut reader, mut tries, mut symbols) = (keys.reader(), Vec::new(), Vec::new());
    let mut finder = PatternFinder::default();
    while let deltas @ [first, ..] = reader.remaining() {
        let rank = keys.len() - deltas.len();
        let pattern = if params.stores_keys { finder.pattern_at(rank, &reader) } else { None };
        let is_full = pattern.is_some() || !params.stores_keys || first.shared_len() > LONG_PREFIX;
        let len = trie_len(deltas, is_full, params);
        let trie = reader.take(len);
        // The outer separators of a partition change when a merge copies it, so its first and last
        // tries have no stem.
        let separator =
            if rank > 0 { index::separator(trie.first(), first.shared_len()) } else { Vec::new() };
        let shared = deltas
            .get(1..=len)
            .and_then(|later| later.iter().map(|delta| delta.shared_len()).min());
        let stem_len = shared.unwrap_or(0).min(separator.len());
        let symbols_before = symbols.len();
        let split =
            pattern.and_then(|pattern| SplitKeys::new(&trie, stem_len, pattern, &mut symbols));
        let tails = finder.record(split);
        if tails.is_none() && params.stores_keys {
            symbols.truncate(symbols_before);
            append_symbols(&trie, stem_len, &mut symbols);
        }
        tries.push(Cut { ranks: rank..rank + len, separator, stem_len, tails });
    }
    Cuts { tries, symbols, patterns: finder.used }
}

/// How many of the keys with these `deltas` go in the next trie. If it `is_full`, it is not limited
/// to `TRIE_SYMBOLS`. It ends at the shortest separator in the later part of its range, which makes
/// the table of tries smaller and the stems longer.
fn trie_len(deltas: &[Delta], is_full: bool, params: BlockParams) -> usize {
    let (mut most, mut symbols) = (1, 0);
    while let Some(delta) = deltas.get(most)
        && most < params.limits.trie_keys
        && symbols < params.limits.stride_symbols
        && (is_full || symbols < TRIE_SYMBOLS || most < MIN_TRIE_KEYS)
    {
        (most, symbols) = (most + 1, symbols + delta.suffix_len() + 1);
    }
    let least = most - most / if is_full { 4 } else { 2 };
    let separator_len = |len: &usize| deltas.get(*len).map(|delta| delta.shared_len());
    (least..=most).rev().min_by_key(separator_len).unwrap_or(most)
}
