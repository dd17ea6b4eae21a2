//! Tests of dictionaries that this crate and the stock one wrote. This file has their shared helpers.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod any_bytes;
mod corruption;
mod fuzzed;
mod golden;
mod model;
mod reads;
mod writing;

use std::collections::BTreeSet;
use std::ops::Range;

use tantivy_common::OwnedBytes;
use tantivy_common::file_slice::FileSlice;
use tantivy_fst::Automaton;
use tantivy_sstable::{RangeSSTable, SSTable, Streamer};

type Dictionary = tantivy_sstable::Dictionary<RangeSSTable>;
/// A term, its ordinal and its value.
type Entry = (Vec<u8>, u64, Range<u64>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Author {
    Trieseg,
    /// With this length of a block.
    Stock(usize),
}

fn entries(terms: impl IntoIterator<Item = Vec<u8>>) -> Vec<Entry> {
    let (mut random, mut end) = (fastrand::Rng::with_seed(1), 1000);
    let entry = |(term, ord)| {
        let (start, most) = (end, [3, 3, 3, 300][random.usize(..4)]);
        end += random.u64(..most);
        (term, ord, start..end)
    };
    BTreeSet::from_iter(terms).into_iter().zip(0..).map(entry).collect()
}

/// About `count` terms of a few syllables, of which many are prefixes of others.
fn words(count: usize) -> Vec<Entry> {
    let syllables =
        "a e o an ber ca di en fu go hi ing ja ko lu me ni or pa qui ro st tu ül ve wa 中 z";
    let (syllables, mut random) =
        (Vec::from_iter(syllables.split(' ')), fastrand::Rng::with_seed(2));
    let word = |_| {
        (0..random.usize(2..8)).flat_map(|_| random.choice(&syllables).unwrap().bytes()).collect()
    };
    entries((0..count).map(word))
}

fn write(author: Author, entries: &[Entry]) -> Vec<u8> {
    macro_rules! by {
        ($writer:expr, $block_len:expr) => {{
            let mut writer = $writer;
            writer.set_block_len($block_len);
            entries.iter().for_each(|(term, _, value)| writer.insert(term, value).unwrap());
            writer.finish().unwrap()
        }};
    }
    match author {
        Author::Trieseg => by!(RangeSSTable::writer(Vec::new()), 0),
        Author::Stock(len) => by!(<stock::RangeSSTable as stock::SSTable>::writer(Vec::new()), len),
    }
}

fn open(bytes: &[u8]) -> Dictionary {
    Dictionary::open(FileSlice::from(bytes.to_vec())).unwrap()
}

fn drain<A: Automaton>(mut stream: Streamer<RangeSSTable, A>) -> Vec<Entry> {
    let entry = || {
        stream.advance().then(|| (stream.key().to_vec(), stream.term_ord(), stream.value().clone()))
    };
    std::iter::from_fn(entry).collect()
}

fn matching(entries: &[Entry], automaton: &impl Automaton) -> Vec<Entry> {
    let is_match = |(term, ..): &&Entry| {
        automaton.is_match(
            &term.iter().fold(automaton.start(), |state, &byte| automaton.accept(&state, byte)),
        )
    };
    entries.iter().filter(is_match).cloned().collect()
}
