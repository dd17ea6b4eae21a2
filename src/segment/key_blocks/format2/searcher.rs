//! Searches the tries of a block of format 2 with an automaton.

use std::ops::Range;

use super::Block;
use crate::automata::Automaton;
use crate::automata::matches::Matches;
use crate::cpu::Kernel;
use crate::keys::{ChunkBuffer, MAX_KEY_LEN, shared_len};
use crate::small_trie::Walk;
use crate::tails::TailScan;

/// The buffers of a search, which are reused between blocks.
pub(crate) struct Searcher<S> {
    walk: Walk<S>,
    stem: ChunkBuffer<u8>,
    states: PrefixStates<S>,
    tail_scan: Option<Box<TailScan>>,
}

impl<S> Searcher<S> {
    pub(in crate::segment::key_blocks) fn new() -> Self {
        let states = PrefixStates { prefix: Vec::new(), states: Vec::new() };
        Self { walk: Walk::new(), stem: ChunkBuffer::default(), states, tail_scan: None }
    }

    /// Adds to `matches` the keys in `ranks` of `block` that `automaton` matches. It must be the
    /// same automaton in every call.
    #[inline(always)]
    pub(in crate::segment::key_blocks) fn search(
        &mut self,
        kernel: impl Kernel,
        block: Block,
        automaton: &impl Automaton<State = S>,
        ranks: Range<usize>,
        matches: &mut Matches<S>,
    ) -> Option<()> {
        let mut rank = ranks.start;
        while rank < ranks.end {
            let place = block.locate_rank(kernel, rank, &mut self.stem)?;
            let wanted = rank..ranks.end.min(place.ranks.end);
            let stem = Some(self.stem.as_slice()).filter(|stem| stem.len() <= MAX_KEY_LEN)?;
            rank = wanted.end;
            let Some(state) = self.states.after(automaton, stem) else { continue };
            matches.branch_at(0);
            if !place.has_tails {
                stem.clone_into(&mut self.walk.key);
                let ranks = (place.ranks.start, &wanted);
                block.small_trie(&place)?.walk(automaton, state, ranks, &mut self.walk, matches)?;
                continue;
            }
            // A column cannot skip the keys under a rejected prefix, so all are decoded.
            let (trie, scan) = (block.tailed_trie(&place)?, self.tail_scan.get_or_insert_default());
            trie.seek(kernel, stem, wanted.start - place.ranks.start, scan)?;
            matches.labels_read += 1;
            for rank in wanted.clone() {
                if rank > wanted.start {
                    matches.branch_at(trie.advance(kernel.cpu(), scan)?);
                }
                let state = self.states.after(automaton, scan.key.as_slice());
                if let Some(state) = state.filter(|state| automaton.is_match(state)) {
                    matches.labels_read += 1;
                    matches.push(rank, scan.key.as_slice(), state);
                }
            }
        }
        Some(())
    }
}

/// The automaton's states along the last string that it read, so that it never reads a shared prefix
/// twice.
struct PrefixStates<S> {
    prefix: Vec<u8>,
    /// The state before each byte of `prefix`, and after the last.
    states: Vec<S>,
}

impl<S> PrefixStates<S> {
    /// The state after `key`, unless the automaton rejects it.
    #[inline]
    fn after(&mut self, automaton: &impl Automaton<State = S>, key: &[u8]) -> Option<S> {
        // A state cannot be cloned, so the last one is never kept.
        let Some((&last, front)) = key.split_last() else { return Some(automaton.start()) };
        self.prefix.truncate(shared_len(&self.prefix, front));
        self.states.truncate(self.prefix.len() + 1);
        if self.states.is_empty() {
            self.states.push(automaton.start());
        }
        for &byte in front.split_at(self.prefix.len()).1 {
            self.states.push(automaton.step(self.states.last()?, byte)?);
            self.prefix.push(byte);
        }
        automaton.step(self.states.last()?, last)
    }
}
