//! Reading a range of a segment in either direction.

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;

use super::backward::Backward;
use super::forward::Forward;
use super::{Entry, OwnedEntry, Segment, ValueReader};
use crate::budget::Reservation;
use crate::{KeyRange, Result, Value};

/// Reads a range of a segment in order. It lends each key, and allocates nothing for it.
///
/// As an [`IntoIterator`] it gives [`OwnedEntry`]s instead, and so works with `for` and `collect`.
pub struct Cursor<'a> {
    bounds: Range<u64>,
    forward: Forward<'a>,
    backward: Option<Backward>,
    values: RefCell<ValueReader>,
}

impl Segment {
    /// A cursor over all keys.
    pub fn cursor(&self) -> Cursor<'_> {
        self.slice(0..self.len())
    }

    /// A cursor over the keys in `range`, such as `"a".."b"` or a [`KeyRange::prefix`].
    pub fn range(&self, range: impl Into<KeyRange>) -> Result<Cursor<'_>> {
        Ok(self.slice(self.ranks(range)?))
    }

    /// A cursor over those of `ranks` that the segment has.
    pub fn slice(&self, ranks: Range<u64>) -> Cursor<'_> {
        let end = ranks.end.min(self.len());
        let bounds = ranks.start.min(end)..end;
        Cursor {
            forward: Forward::new(self, bounds.clone()),
            bounds,
            backward: None,
            values: RefCell::default(),
        }
    }
}

impl<'a> Cursor<'a> {
    /// The next entry, or `None` at the end. After an error, the next call tries the same entry.
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<Entry<'_>>> {
        Ok(self.advance()?.then(|| self.entry(self.key(), self.rank())))
    }

    /// This cursor turned round, at the start of its range in the new direction.
    #[must_use]
    pub fn reverse(mut self) -> Self {
        self.forward.restart(self.bounds.clone());
        self.backward = self.backward.is_none().then(|| Backward::new(self.bounds.clone()));
        self
    }

    /// Makes the next entry the first of its range that is at least `key`; in reverse, the last that
    /// is at most `key`. That may lie behind the cursor.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        match self.segment().search_key(key.as_ref())? {
            Ok(rank) => self.seek_rank(rank),
            Err(lesser) => self.resume_at(lesser),
        }
        Ok(())
    }

    /// Makes the next entry that of `rank`, or else the next in its range and its direction.
    pub fn seek_rank(&mut self, rank: u64) {
        self.resume_at(rank.saturating_add(self.is_reversed().into()));
    }

    /// The ranks of the entries that are still to come.
    pub fn remaining(&self) -> Range<u64> {
        self.backward.as_ref().map_or(&self.forward.ranks, |backward| &backward.ranks).clone()
    }

    /// [`seek`](Self::seek) that never goes back, so that keys out of order cannot make a loop.
    pub(crate) fn skip_to(&mut self, key: &[u8]) -> Result<()> {
        let before = self.remaining();
        self.seek(key)?;
        let Range { start, end } = self.remaining();
        self.resume_at(if self.is_reversed() {
            end.min(before.end)
        } else {
            start.max(before.start)
        });
        Ok(())
    }

    /// Goes on from the gap before `rank`.
    pub(super) fn resume_at(&mut self, rank: u64) {
        let rank = rank.clamp(self.bounds.start, self.bounds.end);
        match &mut self.backward {
            Some(backward) => backward.restart(self.bounds.start..rank),
            None => self.forward.restart(rank..self.bounds.end),
        }
    }

    /// Frees what a long scan has unpacked, for a merge that holds many ended cursors.
    pub(crate) fn rest(&mut self) {
        let budget = self.forward.budget.as_ref().map(Reservation::another);
        self.forward = Forward::new(self.segment(), self.forward.ranks.clone());
        self.forward.budget = budget;
    }

    /// Has the scan of the keys take from `budget` whatever memory only makes it faster.
    pub(crate) fn limit_memory(&mut self, budget: Reservation) {
        self.forward.budget = Some(budget);
    }

    #[inline]
    pub(crate) fn segment(&self) -> &'a Segment {
        self.forward.segment
    }

    #[inline]
    pub(crate) fn is_reversed(&self) -> bool {
        self.backward.is_some()
    }

    /// Moves to the next key, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        match &mut self.backward {
            Some(backward) => backward.advance(&mut self.forward),
            None => self.forward.advance(),
        }
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.backward.as_ref().map_or_else(|| self.forward.key(), Backward::key)
    }

    #[inline]
    pub(crate) fn rank(&self) -> u64 {
        self.backward
            .as_ref()
            .map_or_else(|| self.forward.ranks.start - 1, |backward| backward.ranks.end)
    }

    /// The bytes that the key shares with the one before it, going forwards.
    #[inline]
    pub(crate) fn shared(&self) -> usize {
        self.forward.shared
    }

    pub(crate) fn value(&self, rank: u64) -> Result<Value> {
        self.values.borrow_mut().read(self.segment(), rank)
    }

    #[inline]
    pub(super) fn entry<'e>(&'e self, key: &'e [u8], rank: u64) -> Entry<'e> {
        Entry { key, rank, segment: self.segment(), values: &self.values }
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Cursor");
        fields.field("remaining", &self.remaining()).field("reversed", &self.is_reversed());
        fields.finish_non_exhaustive()
    }
}

/// The entries of a [`Cursor`], each with its own key and its value. It ends after an error.
#[derive(Debug)]
pub struct Entries<'a>(Option<Cursor<'a>>);

impl<'a> IntoIterator for Cursor<'a> {
    type Item = Result<OwnedEntry>;
    type IntoIter = Entries<'a>;

    fn into_iter(self) -> Entries<'a> {
        Entries(Some(self))
    }
}

impl Iterator for Entries<'_> {
    type Item = Result<OwnedEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.0.as_mut()?.next_entry().transpose()?.and_then(Entry::into_owned);
        Some(entry.inspect_err(|_| self.0 = None))
    }
}
