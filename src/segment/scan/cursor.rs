//! [`Cursor`]: scans a range of a segment in either direction, and seeks within it.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;
use std::ops::Range;

use super::backward::BackwardScan;
use super::entry::{Entry, OwnedEntry};
use super::forward::ForwardScan;
use crate::budget::Reservation;
use crate::error::Result;
use crate::iter::{IntoIter, NextOwned};
use crate::range::KeyRange;
use crate::segment::read::lookup::Segment;
use crate::segment::read::values::ValueReader;
use crate::values::Value;

/// Scans a range of a segment in order. Each entry borrows its key from the cursor, so a step
/// allocates nothing.
///
/// As an [`IntoIterator`] it gives [`OwnedEntry`]s instead, and so works with `for` and `collect`.
pub struct Cursor<'a> {
    segment: Cow<'a, Segment>,
    /// The ranks of the whole range.
    bounds: Range<u64>,
    forward: ForwardScan,
    /// Present if the cursor is reversed. It uses `forward` to decode its windows.
    backward: Option<BackwardScan>,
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

    /// A cursor over `ranks`, clamped to the segment's length.
    pub fn slice(&self, ranks: Range<u64>) -> Cursor<'_> {
        let end = ranks.end.min(self.len());
        let bounds = ranks.start.min(end)..end;
        Cursor {
            segment: Cow::Borrowed(self),
            forward: ForwardScan::new(self.cpu, bounds.clone()),
            backward: None,
            values: ValueReader::within(bounds.clone()).into(),
            bounds,
        }
    }
}

impl Cursor<'_> {
    /// The next entry, or `None` at the end. After an error, the next call tries the same entry.
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<Entry<'_>>> {
        Ok(self.advance()?.then(|| self.entry(self.key(), self.rank())))
    }

    /// Reverses the direction, and restarts from that end of the range.
    #[must_use]
    pub fn reverse(mut self) -> Self {
        self.forward.restart(self.bounds.clone());
        self.backward = self.backward.is_none().then(|| BackwardScan::new(self.bounds.clone()));
        self
    }

    /// Positions the cursor on the first key of its range that is at least `key`; in reverse, on
    /// the last key that is at most `key`. It can seek backwards as well as forwards.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        match self.find(key.as_ref())? {
            Ok(rank) => self.seek_rank(rank),
            Err(lesser) => self.resume_at(lesser),
        }
        Ok(())
    }

    fn find(&mut self, key: &[u8]) -> Result<Result<u64, u64>> {
        if !self.segment.inner.fetcher.has_cache() || self.segment.is_empty() {
            return self.segment.search_key(key);
        }
        self.forward.search(&self.segment.inner, key)
    }

    /// Positions the cursor on `rank`, clamped to its range.
    pub fn seek_rank(&mut self, rank: u64) {
        self.resume_at(rank.saturating_add(self.is_reversed().into()));
    }

    /// The ranks of the entries that are still to come.
    pub fn remaining(&self) -> Range<u64> {
        self.backward.as_ref().map_or(&self.forward.ranks, |backward| &backward.ranks).clone()
    }

    /// The same cursor, at the same place, with a handle to its segment in place of the borrow. It
    /// can be returned from a function, or sent to another thread.
    ///
    /// ```
    /// use trieseg::{Cursor, KeyRange, Result, Segment};
    ///
    /// fn pages_of(host: &str) -> Result<Cursor<'static>> {
    ///     Ok(Segment::open("urls.seg")?.range(KeyRange::prefix(host))?.into_owned())
    /// }
    /// ```
    #[must_use]
    pub fn into_owned(self) -> Cursor<'static> {
        let Self { segment, bounds, forward, backward, values } = self;
        Cursor { segment: Cow::Owned(segment.into_owned()), bounds, forward, backward, values }
    }

    /// A [`seek`](Self::seek) that never moves back, so that a corrupt file with unordered keys
    /// cannot cause an endless loop.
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

    /// Positions the cursor between `rank - 1` and `rank`.
    pub(in crate::segment) fn resume_at(&mut self, rank: u64) {
        let rank = rank.clamp(self.bounds.start, self.bounds.end);
        match &mut self.backward {
            Some(backward) => backward.restart(self.bounds.start..rank),
            None => self.forward.restart(rank..self.bounds.end),
        }
    }

    /// Frees the scan's buffers and decoded dictionary. A merge calls this on each exhausted input.
    pub(crate) fn release_buffers(&mut self) {
        self.forward.release();
    }

    /// Frees what has been read by ranges for values.
    pub(crate) fn release_values(&self) {
        self.values.borrow_mut().release();
    }

    /// Makes the scan reserve from `budget` any memory that it uses only for speed, and read ahead by
    /// ranges of at most `window` bytes.
    pub(crate) fn limit_memory(&mut self, budget: Reservation, window: usize) {
        self.forward.budget = Some(budget);
        self.forward.blocks.max_window = window;
        self.values.get_mut().blocks.max_window = window;
    }

    #[inline]
    pub(crate) fn segment(&self) -> &Segment {
        &self.segment
    }

    /// The ranks of the whole range.
    pub(crate) fn bounds(&self) -> Range<u64> {
        self.bounds.clone()
    }

    #[inline]
    pub(crate) fn is_reversed(&self) -> bool {
        self.backward.is_some()
    }

    /// Moves to the next key, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        match &mut self.backward {
            Some(backward) => backward.advance(&self.segment.inner, &mut self.forward),
            None => self.forward.advance(&self.segment.inner),
        }
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.backward.as_ref().map_or_else(|| self.forward.key(), BackwardScan::key)
    }

    #[inline]
    pub(crate) fn rank(&self) -> u64 {
        self.backward
            .as_ref()
            .map_or_else(|| self.forward.ranks.start - 1, |backward| backward.ranks.end)
    }

    /// The length of the prefix that the key shares with the previous key. Only valid in a forward
    /// scan.
    #[inline]
    pub(crate) fn shared(&self) -> usize {
        self.forward.shared
    }

    pub(crate) fn value(&self, rank: u64) -> Result<Value> {
        self.values.borrow_mut().read(self.segment(), rank)
    }

    #[inline]
    pub(in crate::segment) fn entry<'e>(&'e self, key: &'e [u8], rank: u64) -> Entry<'e> {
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

/// An iterator over the entries of a [`Cursor`], which copies each key and reads each value. It
/// ends after an error.
#[derive(Debug)]
pub struct Entries<'a>(IntoIter<Cursor<'a>>);

impl NextOwned for Cursor<'_> {
    type Owned = OwnedEntry;

    fn next_owned(&mut self) -> Result<Option<OwnedEntry>> {
        self.next_entry()?.map(Entry::into_owned).transpose()
    }
}

impl<'a> IntoIterator for Cursor<'a> {
    type Item = Result<OwnedEntry>;
    type IntoIter = Entries<'a>;

    fn into_iter(self) -> Entries<'a> {
        Entries(IntoIter::new(self))
    }
}

impl Iterator for Entries<'_> {
    type Item = Result<OwnedEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}
