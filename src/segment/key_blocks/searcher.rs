//! The search of a key block with an automaton, for any format.

use std::ops::Range;

use super::{KeyBlock, KeyTables, format1, format2};
use crate::automata::Automaton;
use crate::automata::matches::Matches;
use crate::cpu::Kernel;
use crate::trie::Walk;

/// Searches one block at a time, and buffers its matches. `S` is the automaton's state.
pub(crate) struct BlockSearcher<S> {
    pub matches: Matches<S>,
    format1: Walk<S>,
    format2: format2::Searcher<S>,
}

impl<S> BlockSearcher<S> {
    pub(in crate::segment) fn new() -> Self {
        Self { matches: Matches::new(), format1: Walk::new(), format2: format2::Searcher::new() }
    }

    /// Call it before searching a block of another partition.
    pub(in crate::segment) fn leave_partition(&mut self) {
        self.format2.leave_partition();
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
        self.matches.clear();
        match block.tables {
            KeyTables::Format1(dictionary) => {
                let trie = format1::trie(block, *dictionary)?;
                trie.walk(kernel, automaton, ranks, &mut self.format1, &mut self.matches)
            }
            KeyTables::Format2(tables) => {
                let block = format2::Block::new(block, tables)?;
                self.format2.search(kernel, block, automaton, ranks, &mut self.matches)
            }
        }
    }
}
