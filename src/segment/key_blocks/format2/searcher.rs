//! Searches the tries of a block of format 2 with an automaton.
//!
//! A trie is walked, which skips the keys under each rejected prefix. Where the automaton rejects
//! next to nothing, as `.*ing` does, it is scanned instead, which decodes a key in a third of the
//! time.

use std::ops::Range;

use super::{Block, Scanner};
use crate::automata::Automaton;
use crate::automata::matches::Matches;
use crate::cpu::Kernel;
use crate::keys::{ChunkBuffer, MAX_KEY_LEN, shared_len};
use crate::segment::key_blocks::ScannedTrie;
use crate::small_trie::Walk;

/// A trie with fewer keys says too little about how much the automaton rejects.
const SAMPLE_KEYS: usize = 8;

/// The buffers of a search, which are reused between blocks.
pub(crate) struct Searcher<S> {
    walk: Walk<S>,
    stem: ChunkBuffer<u8>,
    states: PrefixStates<S>,
    /// It is allocated for the first trie that is scanned.
    scanner: Option<Box<Scanner>>,
    /// Whether the last trie had to be read almost whole.
    prefers_scan: bool,
}

impl<S> Searcher<S> {
    pub(in crate::segment::key_blocks) fn new() -> Self {
        Self {
            walk: Walk::new(),
            stem: ChunkBuffer::default(),
            states: PrefixStates { prefix: Vec::new(), states: Vec::new() },
            scanner: None,
            prefers_scan: false,
        }
    }

    /// Call it before searching a block of another partition.
    pub(in crate::segment::key_blocks) fn leave_partition(&mut self) {
        self.scanner.iter_mut().for_each(|scanner| scanner.leave_partition());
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
        let mut number = block.table.locate_rank(ranks.start);
        while number < block.table.len && !ranks.is_empty() {
            let place = block.place(kernel, number)?;
            let wanted = ranks.start.max(place.ranks.start)..ranks.end.min(place.ranks.end);
            if wanted.is_empty() {
                break;
            }
            block.table.stem(kernel, number, &mut self.stem)?;
            let stem = Some(self.stem.as_slice()).filter(|stem| stem.len() <= MAX_KEY_LEN)?;
            let Some(state) = self.states.after(automaton, stem) else {
                number = block.table.next_without_prefix(kernel, number, self.states.depth() + 1);
                continue;
            };
            number += 1;
            matches.branch_at(0);
            let keys = wanted.len();
            // A column of tails cannot skip the keys under a rejected prefix.
            let keys_read = if place.has_tails || self.prefers_scan {
                self.scan(kernel, block, automaton, wanted, matches)?
            } else {
                stem.clone_into(&mut self.walk.key);
                let (before, ranks) = (matches.labels_read, (place.ranks.start, &wanted));
                block.small_trie(&place)?.walk(automaton, state, ranks, &mut self.walk, matches)?;
                matches.labels_read - before
            };
            if keys >= SAMPLE_KEYS {
                self.prefers_scan = 4 * keys_read > 3 * keys;
            }
        }
        Some(())
    }

    /// Runs the automaton over every key in `ranks` of one trie. Returns how many it read to their
    /// ends.
    #[inline(always)]
    fn scan(
        &mut self,
        kernel: impl Kernel,
        block: Block,
        automaton: &impl Automaton<State = S>,
        ranks: Range<usize>,
        matches: &mut Matches<S>,
    ) -> Option<usize> {
        let (scanner, states) = (self.scanner.get_or_insert_default(), &mut self.states);
        let trie = scanner.seek(kernel, block, ranks.start, None)?.0;
        let (mut shared, mut keys_read) = (states.forget_prefix(scanner.key()), 0);
        for rank in ranks.clone() {
            if rank > ranks.start {
                shared = match &trie {
                    ScannedTrie::Plain(trie) => scanner.advance_plain(kernel.cpu(), trie),
                    ScannedTrie::Tailed(trie) => scanner.advance_tailed(kernel.cpu(), trie),
                    _ => None,
                }?;
                matches.branch_at(shared);
            }
            let Some(state) = states.resume(automaton, scanner.key(), shared) else { continue };
            keys_read += 1;
            if automaton.is_match(&state) {
                matches.push(rank, scanner.key(), state);
            }
        }
        matches.labels_read += 1 + keys_read;
        Some(keys_read)
    }
}

/// The automaton's states along the last string that it read, so that it never reads a shared prefix
/// twice.
struct PrefixStates<S> {
    /// The last string, or nothing if that is not known.
    prefix: Vec<u8>,
    /// The state before each byte of the last string, up to its last or one that was rejected.
    states: Vec<S>,
}

impl<S> PrefixStates<S> {
    /// The state after `key`, unless the automaton rejects it.
    #[inline]
    fn after(&mut self, automaton: &impl Automaton<State = S>, key: &[u8]) -> Option<S> {
        let shared = shared_len(&self.prefix, key);
        key.clone_into(&mut self.prefix);
        self.resume(automaton, key, shared)
    }

    /// Prepares for calls of `resume`. Returns how much `key` shares with the last string.
    fn forget_prefix(&mut self, key: &[u8]) -> usize {
        let shared = shared_len(&self.prefix, key);
        self.prefix.clear();
        shared
    }

    /// As `after`, for a key that has `shared` bytes in common with the last string.
    #[inline(always)]
    fn resume(
        &mut self,
        automaton: &impl Automaton<State = S>,
        key: &[u8],
        shared: usize,
    ) -> Option<S> {
        self.states.truncate(shared + 1);
        let mut state = self.states.pop().unwrap_or_else(|| automaton.start());
        for &byte in key.get(self.states.len()..)? {
            let stepped = automaton.step(&state, byte);
            self.states.push(state);
            state = stepped?;
        }
        // A state cannot be cloned, so the last one is not kept.
        Some(state)
    }

    /// After a rejection, how many bytes were accepted.
    fn depth(&self) -> usize {
        self.states.len().saturating_sub(1)
    }
}
