//! The search of a key block with an automaton, for any format.

use std::ops::Range;

use super::{KeyBlock, KeyFormat, format1};
use crate::automata::Automaton;
use crate::cpu::Kernel;
use crate::trie::Walk;

/// Searches one block at a time, and buffers its matches. `S` is the automaton's state.
pub(crate) struct BlockSearcher<S>(Walk<S>);

impl<S> BlockSearcher<S> {
    pub(in crate::segment) fn new() -> Self {
        Self(Walk::new())
    }

    /// Replaces the buffered matches with the keys in `ranks` of `block` that `automaton` matches.
    #[inline(always)]
    pub(in crate::segment) fn search(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock,
        automaton: &impl Automaton<State = S>,
        ranks: Range<usize>,
    ) -> Option<()> {
        match block.format {
            KeyFormat::Format1(dictionary) => {
                format1::trie(block, dictionary)?.walk(kernel, automaton, ranks, &mut self.0)
            }
        }
    }

    /// How many trie labels the last search read, as a measure of its work.
    pub(in crate::segment) fn labels_read(&self) -> usize {
        self.0.visited
    }

    #[inline]
    pub(in crate::segment) fn is_empty(&self) -> bool {
        self.0.found.is_empty()
    }

    pub(in crate::segment) fn clear(&mut self) {
        self.0.found.clear();
        self.0.visited = 0;
    }

    /// Removes the first match, and returns its rank and its final state. Matches are front coded,
    /// so `key` must hold the previous match's key, and is updated to this one's.
    #[inline]
    pub(in crate::segment) fn pop_first(&mut self, key: &mut Vec<u8>) -> Option<(usize, S)> {
        self.0.take_first(key).map(|found| (found.rank, found.state))
    }

    /// The rank of the last match. A reversed search reads its key by rank.
    #[inline]
    pub(in crate::segment) fn last_rank(&self) -> Option<usize> {
        self.0.found.back().map(|found| found.rank)
    }

    #[inline]
    pub(in crate::segment) fn pop_last(&mut self) -> Option<(usize, S)> {
        self.0.found.pop_back().map(|found| (found.rank, found.state))
    }
}
