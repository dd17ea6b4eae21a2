//! A range of terms, with an inclusive start and an exclusive end.

use std::ops::{Bound, RangeBounds};

use trieseg::KeyRange;

#[derive(Clone, Default)]
pub(crate) struct Bounds {
    pub start: Vec<u8>,
    pub end: Option<Vec<u8>>,
}

/// The least term that is greater than `term`.
pub(crate) fn successor(term: &[u8]) -> Vec<u8> {
    [term, &[0]].concat()
}

/// The least term that is greater than all which begin with `prefix`, if there is one.
pub(crate) fn after_prefix(mut prefix: Vec<u8>) -> Option<Vec<u8>> {
    while prefix.pop_if(|byte| *byte == u8::MAX).is_some() {}
    *prefix.last_mut()? += 1;
    Some(prefix)
}

impl Bounds {
    pub(crate) fn of(range: &impl RangeBounds<[u8]>) -> Self {
        let start = match range.start_bound() {
            Bound::Included(term) => term.to_vec(),
            Bound::Excluded(term) => successor(term),
            Bound::Unbounded => Vec::new(),
        };
        let end = match range.end_bound() {
            Bound::Included(term) => Some(successor(term)),
            Bound::Excluded(term) => Some(term.to_vec()),
            Bound::Unbounded => None,
        };
        Self { start, end }
    }

    /// The empty range at `term`. To find its ordinals is to look `term` up.
    pub(crate) fn at(term: &[u8]) -> Self {
        Self { start: term.to_vec(), end: Some(term.to_vec()) }
    }

    pub(crate) fn prefix(prefix: Vec<u8>) -> Self {
        Self { end: after_prefix(prefix.clone()), start: prefix }
    }

    pub(crate) fn intersect(&mut self, other: &Self) {
        if self.start < other.start {
            self.start.clone_from(&other.start);
        }
        if other.end.is_some() && (self.end.is_none() || other.end < self.end) {
            self.end.clone_from(&other.end);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.end.as_ref().is_some_and(|end| *end <= self.start)
    }

    pub(crate) fn to_key_range(&self) -> KeyRange {
        let end = self.end.as_ref().map_or(Bound::Unbounded, Bound::Excluded);
        (Bound::Included(&self.start), end).into()
    }
}
