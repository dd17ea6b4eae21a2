//! The keys of one block that an automaton has matched, buffered in key order and front coded.

use std::collections::VecDeque;
use std::ops::Range;

/// A matching key, with the automaton's final state.
struct Match<S> {
    rank: usize,
    state: S,
    /// The length of the prefix shared with the previous match.
    shared: usize,
    /// The rest of the key, as a range of `Matches::suffixes`.
    suffix: Range<usize>,
}

pub(crate) struct Matches<S> {
    found: VecDeque<Match<S>>,
    suffixes: Vec<u8>,
    /// How much of the last match is still a prefix of the key that is being visited.
    shared: usize,
    /// The number of labels that were read to find them, as a measure of the work.
    pub labels_read: usize,
}

impl<S> Matches<S> {
    pub(crate) fn new() -> Self {
        Self { found: VecDeque::new(), suffixes: Vec::new(), shared: 0, labels_read: 0 }
    }

    pub(crate) fn clear(&mut self) {
        self.found.clear();
        self.suffixes.clear();
        (self.shared, self.labels_read) = (0, 0);
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// Records that the key being visited has changed from byte `depth` on.
    #[inline(always)]
    pub(crate) fn branch_at(&mut self, depth: usize) {
        self.shared = self.shared.min(depth);
    }

    /// Adds the key being visited.
    #[inline(always)]
    pub(crate) fn push(&mut self, rank: usize, key: &[u8], state: S) {
        let (start, shared) = (self.suffixes.len(), self.shared.min(key.len()));
        self.suffixes.extend_from_slice(key.split_at(shared).1);
        self.found.push_back(Match { rank, state, shared, suffix: start..self.suffixes.len() });
        self.shared = key.len();
    }

    /// Removes the first match, and returns its rank and its final state. `key` must hold the
    /// previous match's key, and is updated to this one's.
    #[inline]
    pub(crate) fn pop_first(&mut self, key: &mut Vec<u8>) -> Option<(usize, S)> {
        let found = self.found.pop_front()?;
        key.truncate(found.shared);
        key.extend_from_slice(self.suffixes.get(found.suffix)?);
        Some((found.rank, found.state))
    }

    /// The rank of the last match. A reversed search reads its key by rank.
    #[inline]
    pub(crate) fn last_rank(&self) -> Option<usize> {
        self.found.back().map(|found| found.rank)
    }

    #[inline]
    pub(crate) fn pop_last(&mut self) -> Option<(usize, S)> {
        self.found.pop_back().map(|found| (found.rank, found.state))
    }
}
