//! Finds the rank of a key.
//!
//! The search compares the query with up to 16 symbols of a label in one SIMD step. When a fork
//! matches the query's next byte, it skips to that fork's child.

use super::reader::{Bookmark, Reader};
use super::{LANES, SmallTrie, from, step_limit};
use crate::codes::Word;
use crate::cpu::{Bytes, Kernel, low_bits};

/// What a search looks for. It is a constant wherever `search` is inlined.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// Whether to count the lesser keys if there is no match.
    pub bound: bool,
    /// Whether a key matches if it is a prefix of the query. No key may be a prefix of another.
    pub prefix: bool,
}

/// The byte that an inner `END` has, for each distance from its fork.
static DISTANCES: [[u8; LANES]; 4] = {
    let (mut table, mut at) = ([0; 4 * LANES], 0);
    #[expect(clippy::indexing_slicing, reason = "it is evaluated at compile time")]
    while at < table.len() {
        table[at] = at as u8 + 1;
        at += 1;
    }
    let [a, b, c, d] = table.as_chunks().0 else { unreachable!() };
    [*a, *b, *c, *d]
};

impl SmallTrie<'_> {
    /// `Ok` with the rank and the length of the key that matches `query`. Otherwise `Err` with the
    /// number of lesser keys, which is only meaningful if `goal` asks for it.
    #[inline(always)]
    pub(crate) fn search(
        self,
        kernel: impl Kernel,
        query: Bytes,
        goal: Goal,
    ) -> Option<Result<(usize, usize), usize>> {
        Reader::new(self)?.search(kernel, (query, self.stem_len), goal, &mut ())
    }
}

/// Follows a search, and may know where its skips can begin.
pub(super) trait Observer {
    /// The search goes on to `word` at `depth` of the query: a fork's child, or the next of a label.
    #[inline(always)]
    fn enter(&mut self, _word: Bookmark, _depth: usize, _by_fork: bool) {}

    /// A word that is not after the child of the fork that has brought the query to `depth`.
    #[inline(always)]
    fn shortcut(&self, _depth: usize) -> Option<Bookmark> {
        None
    }
}

impl Observer for () {}

impl Reader<'_> {
    /// [`SmallTrie::search`] from the start of the reader's word, which `query` reaches at `depth`.
    #[inline(always)]
    pub(super) fn search(
        self,
        kernel: impl Kernel,
        (query, mut depth): (Bytes, usize),
        goal: Goal,
        observer: &mut impl Observer,
    ) -> Option<Result<(usize, usize), usize>> {
        let (mut reader, len) = (self, query.end());
        // The symbol of the word at which the query leaves the trie, or at which its label ends.
        // `label_ends` says which. `is_greater` says that the query's byte is greater than it.
        let (at, label_ends, is_greater) = 'word: loop {
            let word = reader.word;
            let (mut at, mut front, mut forks, mut ends) = (0, word.front, word.forks, word.ends);
            loop {
                let lanes = kernel.compare(front, forks as u8, query.array(depth));
                let near_forks = u32::from(forks as u8);
                // Forks at one position are in descending order, so the first that is not greater
                // than the query's byte is the only one that can equal it.
                let fork_stops = if goal.bound { lanes.at_most } else { lanes.equal };
                let stops = (near_forks & fork_stops) | (!near_forks & !lanes.equal);
                let lane = (stops | step_limit(forks) | ends as u32).trailing_zeros() as usize;
                if at + lane >= word.len {
                    // These updates do not depend on the comparison, so the CPU can speculate into
                    // the next word without waiting for it.
                    let literals = word.len.wrapping_sub(at + near_forks.count_ones() as usize);
                    depth = depth.wrapping_add(literals);
                    if word.closes {
                        break 'word (word.len, true, true);
                    }
                    observer.enter(reader.next_bookmark(), depth, false);
                    break;
                }
                depth = depth
                    .wrapping_add(lane - low_bits(near_forks.into(), lane).count_ones() as usize);
                at += lane;
                let is_set = |mask: u32| mask >> lane & 1 == 1;
                if is_set(near_forks & lanes.equal) {
                    if depth >= len {
                        // The query's padding has matched a fork on byte 0. Nothing is less, so
                        // that is the label's last symbol.
                        break 'word (at, true, false);
                    }
                    depth += 1;
                    let Some(end) = closing_end(kernel, word, at) else {
                        let level = reader.level(at);
                        if let Some(word) = observer.shortcut(depth) {
                            reader.skip_to(word);
                        }
                        reader.skip_codes(level)?;
                        observer.enter(reader.next_bookmark(), depth, true);
                        break;
                    };
                    at = end + 1;
                } else if is_set(ends as u32) {
                    break 'word (at, true, true);
                } else if !is_set(step_limit(forks)) {
                    break 'word (at, false, is_set(lanes.at_most));
                }
                (front, forks, ends) =
                    (word.bytes.array(at), from(word.forks, at), from(word.ends, at));
            }
            reader.next_word()?;
        };
        if label_ends && (depth == len || goal.prefix && depth < len) {
            return Some(Ok((reader.rank(at), depth)));
        }
        if !(goal.bound && is_greater && depth < len) {
            return Some(Err(reader.rank(at)));
        }
        // The next greater key is the child of the latest open fork.
        let level = reader.level(at).wrapping_sub(1);
        match reader.end_in_word(at, level) {
            Some(end) => Some(Err(reader.rank(end + 1))),
            None => reader.skip_codes(level).map(Err),
        }
    }
}

/// The inner `END` of `word` that closes its fork `at`, if there is one.
#[inline(always)]
fn closing_end(kernel: impl Kernel, word: Word, at: usize) -> Option<usize> {
    let (mut start, mut ends) = (at + 1, from(word.ends, at + 1));
    for distances in &DISTANCES {
        let closing = kernel.compare_lanes(word.bytes.array(start), distances).equal & ends as u32;
        if closing != 0 {
            return Some(start + closing.trailing_zeros() as usize);
        }
        (start, ends) = (start + LANES, ends >> LANES);
        if ends == 0 {
            break;
        }
    }
    None
}
