//! Intersects a trie with an automaton, for regex, fuzzy and custom searches.
//!
//! This is a depth-first traversal in key order. It remembers only the forks that the automaton
//! accepts, and abandons a label at the first literal that the automaton rejects. The codes in
//! between are skipped by their leads.

use std::ops::Range;

use super::reader::Reader;
use super::{SmallTrie, from};
use crate::automata::Automaton;
use crate::automata::matches::Matches;
use crate::keys::MAX_KEY_LEN;

/// A fork that the automaton accepted, whose child has not been visited yet.
struct PendingFork<S> {
    state: S,
    /// The level before the fork, and so at the start of its child.
    level: u8,
    depth: usize,
    byte: u8,
}

/// The scratch buffers of a search, which are reused between tries.
pub(crate) struct Walk<S> {
    /// The key that is being visited.
    pub key: Vec<u8>,
    pending: Vec<PendingFork<S>>,
}

impl<S> Walk<S> {
    pub(crate) fn new() -> Self {
        Self { key: Vec::new(), pending: Vec::new() }
    }
}

impl SmallTrie<'_> {
    /// Adds to `matches` the keys that `automaton` matches, with `first_rank` added to their ranks,
    /// as far as those lie in `ranks`. `walk.key` must be the stem, and `state` the state after it.
    #[inline(always)]
    pub(crate) fn walk<A: Automaton>(
        self,
        automaton: &A,
        mut state: A::State,
        (first_rank, ranks): (usize, &Range<usize>),
        walk: &mut Walk<A::State>,
        matches: &mut Matches<A::State>,
    ) -> Option<()> {
        walk.pending.clear();
        let (mut reader, mut at) = (Reader::new(self)?, 0);
        loop {
            matches.labels_read += 1;
            let end = read_label(automaton, state, &mut reader, &mut at, walk)?;
            let rank = first_rank + reader.rank(at);
            if rank >= ranks.end {
                return Some(());
            }
            if let Some(state) =
                end.filter(|state| automaton.is_match(state) && ranks.start <= rank)
            {
                matches.push(rank, &walk.key, state);
            }
            let Some(fork) = walk.pending.pop() else { return Some(()) };
            at = match reader.end_in_word(at, fork.level) {
                Some(end) => end + 1,
                None => {
                    reader.skip_codes(fork.level)?;
                    reader.next_word()?;
                    0
                }
            };
            state = fork.state;
            matches.branch_at(fork.depth);
            walk.key.truncate(fork.depth);
            walk.key.push(fork.byte);
        }
    }
}

/// Runs the automaton over the label that begins at symbol `at` of the reader's word, and leaves
/// both where it stops. It appends literals to the key, and pushes the forks that are accepted.
/// Returns the state after the last literal, or `Some(None)` if one is rejected.
#[inline(always)]
fn read_label<A: Automaton>(
    automaton: &A,
    mut state: A::State,
    reader: &mut Reader,
    at: &mut usize,
    walk: &mut Walk<A::State>,
) -> Option<Option<A::State>> {
    let mut level = reader.level(*at);
    loop {
        let word = reader.word;
        let inner_end = from(word.ends, *at).trailing_zeros() as usize;
        let end = if inner_end < 64 { word.len.min(*at + inner_end) } else { word.len };
        let mut forks = from(word.forks, *at);
        for &byte in word.bytes.as_slice().get(*at..end)? {
            let stepped = automaton.step(&state, byte);
            if forks & 1 == 0 {
                let Some(stepped) = stepped else { return Some(None) };
                state = stepped;
                walk.key.push(byte);
            } else {
                let depth = walk.key.len();
                walk.pending.extend(stepped.map(|state| PendingFork { state, level, depth, byte }));
                level = level.checked_add(1)?;
            }
            (forks, *at) = (forks >> 1, *at + 1);
        }
        if walk.key.len() > MAX_KEY_LEN {
            return None;
        }
        if end < word.len || word.closes {
            return Some(Some(state));
        }
        reader.next_word()?;
        *at = 0;
    }
}
