//! Finds the ranks of many keys at once, each in a trie of its own.
//!
//! A single search mispredicts a branch at most words, and then waits for the chain of loads that
//! leads to the next word. Here the searches advance in rounds. A step has no branch: it puts its
//! search on the list for the step that must follow. So the CPU overlaps the loads of several.

use super::reader::Reader;
use super::search::closing_end;
use super::{SmallTrie, from, step_limit};
use crate::cpu::{Bytes, Kernel, low_bits};

/// The most searches in a batch. With fewer, the ends of the rounds are mispredicted more often. With
/// more, their state does not fit in the L1 cache.
pub(crate) const MAX_SEARCHES: usize = 128;

struct Search<'a> {
    reader: Reader<'a>,
    query: Bytes<'a>,
    /// The next byte of the query, and the next symbol of the reader's word.
    depth: usize,
    at: usize,
}

/// The numbers of the searches that wait for one kind of step.
struct List<'l> {
    numbers: &'l mut [u8; 256],
    len: u8,
}

#[expect(clippy::indexing_slicing, reason = "it has a place for every value of a byte")]
impl List<'_> {
    #[inline(always)]
    fn push_if(&mut self, condition: bool, number: u8) {
        self.numbers[usize::from(self.len)] = number;
        self.len = self.len.wrapping_add(condition.into());
    }

    /// Empties the list, and returns the places that were in use. Each can still be read until as
    /// many numbers have been pushed again.
    #[inline(always)]
    fn take(&mut self) -> std::ops::Range<u8> {
        0..std::mem::take(&mut self.len)
    }

    #[inline(always)]
    fn get(&self, place: u8) -> u8 {
        self.numbers[usize::from(place)]
    }
}

struct Lists<'l> {
    next_word: List<'l>,
    same_word: List<'l>,
    at_fork: List<'l>,
}

pub(crate) struct Searches<'a>(Vec<Search<'a>>);

impl<'a> Searches<'a> {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    /// Adds one of at most `MAX_SEARCHES`, without reading the trie.
    #[inline(always)]
    pub(crate) fn push(&mut self, trie: SmallTrie<'a>, query: Bytes<'a>) {
        self.0.push(Search {
            reader: Reader::before_first(trie),
            query,
            depth: trie.stem_len,
            at: 0,
        });
    }

    /// Runs all searches to their ends.
    #[inline(always)]
    pub(crate) fn run(&mut self, kernel: impl Kernel) -> Option<()> {
        let searches = &mut self.0[..];
        let mut numbers = [std::array::from_fn(|number| number as u8), [0; _], [0; _]];
        let [mut next_word, same_word, at_fork] =
            numbers.each_mut().map(|numbers| List { numbers, len: 0 });
        next_word.len = searches.len().try_into().ok()?;
        let mut lists = Lists { next_word, same_word, at_fork };
        while lists.next_word.len | lists.same_word.len != 0 {
            for place in lists.next_word.take() {
                let number = lists.next_word.get(place);
                let search = searches.get_mut(usize::from(number))?;
                search.reader.next_word()?;
                let word = search.reader.word;
                search.compare(kernel, 0, (word.front, word.forks, word.ends), number, &mut lists);
            }
            for place in lists.same_word.take() {
                let number = lists.same_word.get(place);
                let search = searches.get_mut(usize::from(number))?;
                let (word, at) = (&search.reader.word, search.at);
                let rest = (word.bytes.array(at), from(word.forks, at), from(word.ends, at));
                search.compare(kernel, at, rest, number, &mut lists);
            }
            for place in lists.at_fork.take() {
                let number = lists.at_fork.get(place);
                searches.get_mut(usize::from(number))?.take_fork(kernel, number, &mut lists)?;
            }
        }
        Some(())
    }

    /// For each search that has run: the rank and the length of the key in whose label it ended, if
    /// it ended at the label's end. That key is the query or a prefix of it, unless it is longer.
    #[inline(always)]
    pub(crate) fn results(&self) -> impl Iterator<Item = Option<(usize, usize)>> {
        self.0.iter().map(|&Search { ref reader, depth, at, .. }| {
            let word = &reader.word;
            // A search stops at a fork only if the query's padding has matched it. That is a fork on
            // byte 0, and so the label's last symbol.
            let label_ends = (at >= word.len) | (from(word.ends | word.forks, at) & 1 == 1);
            label_ends.then_some((reader.rank(at), depth))
        })
    }
}

impl Search<'_> {
    /// Compares the query with up to 16 symbols, from symbol `at` of the word on. `front`, `forks` and
    /// `ends` begin there too.
    #[inline(always)]
    fn compare(
        &mut self,
        kernel: impl Kernel,
        at: usize,
        (front, forks, ends): (&[u8; 16], u64, u64),
        number: u8,
        lists: &mut Lists,
    ) {
        let (word, near_forks) = (&self.reader.word, u32::from(forks as u8));
        let equal =
            kernel.compare(front, forks as u8, self.query.rewound().array(self.depth)).equal;
        let (left, limit) = (word.len.saturating_sub(at), step_limit(forks));
        let stop = (!(near_forks ^ equal) | limit | ends as u32).trailing_zeros() as usize;
        let (lane, is_inside) = (stop.min(left), stop < left);
        self.depth += lane - low_bits(near_forks.into(), lane).count_ones() as usize;
        self.at = at + lane;
        lists.next_word.push_if(!is_inside & !word.closes, number);
        lists.same_word.push_if(is_inside & (limit >> stop & 1 == 1), number);
        lists.at_fork.push_if(is_inside & (near_forks >> stop & 1 == 1), number);
    }

    /// Moves to the child of the fork that has matched.
    #[inline(always)]
    fn take_fork(&mut self, kernel: impl Kernel, number: u8, lists: &mut Lists) -> Option<()> {
        if self.depth >= self.query.end() {
            return Some(());
        }
        self.depth += 1;
        if let Some(end) = closing_end(kernel, self.reader.word, self.at) {
            self.at = end + 1;
            lists.same_word.push_if(true, number);
        } else {
            self.reader.skip_codes(self.reader.level(self.at))?;
            lists.next_word.push_if(true, number);
        }
        Some(())
    }
}
