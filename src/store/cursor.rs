//! Scans a snapshot. It merges all segments, and skips the keys that tombstones hide.

use std::borrow::{Borrow, Cow};
use std::fmt;

use super::run::{Role, RunMember};
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::iter::{IntoIter, NextOwned};
use crate::merge::{Input, MergeCursor, Operation};
use crate::range::KeyRange;
use crate::values::Value;

/// Scans the live entries of a [`Snapshot`] in order. Each entry borrows its key from the cursor.
/// As an [`IntoIterator`] it gives each key with its value.
pub struct SnapshotCursor<'a> {
    snapshot: Cow<'a, Snapshot>,
    /// One for each input of `merged`, from the oldest to the newest.
    members: Vec<Cow<'a, RunMember>>,
    pub(super) merged: MergeCursor<'a>,
}

/// An entry that borrows from a [`SnapshotCursor`]. Its value is read only on request.
#[derive(Clone, Copy)]
pub struct SnapshotEntry<'e>(&'e SnapshotCursor<'e>);

impl<'e> SnapshotEntry<'e> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &'e [u8] {
        &self.0.merged.key
    }

    /// The key's value, which is empty in a store without values.
    pub fn value(&self) -> Result<Value> {
        let SnapshotCursor { snapshot, members, merged } = self.0;
        Ok(snapshot.resolve(&merged.key, live_entries(members, merged))?.unwrap_or_default())
    }
}

impl Snapshot {
    /// A cursor over all live keys.
    pub fn cursor(&self) -> SnapshotCursor<'_> {
        let members = Vec::from_iter(self.members());
        SnapshotCursor::new(self, union_of(&members), members)
    }

    /// A cursor over the live keys in `range`, such as `"a".."b"` or a [`KeyRange::prefix`].
    pub fn range(&self, range: impl Into<KeyRange>) -> Result<SnapshotCursor<'_>> {
        let range = range.into();
        let members: Vec<_> =
            self.members().filter(|member| member.record.overlaps(&range)).collect();
        let inputs =
            members.iter().map(|member| member.segment.range(range.clone()).map(Input::new));
        let merged = MergeCursor::new(inputs.collect::<Result<_>>()?, Operation::Union, None);
        Ok(SnapshotCursor::new(self, merged, members))
    }

    /// The number of live keys in `range`. Unless the snapshot [has ranks](Self::has_ranks), it
    /// scans them.
    pub fn count(&self, range: impl Into<KeyRange>) -> Result<u64> {
        if self.has_ranks() {
            return self.ranks(range).map(|ranks| ranks.end - ranks.start);
        }
        let (mut cursor, mut count) = (self.range(range)?, 0);
        while cursor.next_entry()?.is_some() {
            count += 1;
        }
        Ok(count)
    }

    /// The number of live keys. Unless the snapshot [has ranks](Self::has_ranks), it scans them.
    pub fn len(&self) -> Result<u64> {
        self.count(..)
    }

    /// Whether no key is live.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.cursor().next_entry()?.is_none())
    }

    /// The greatest live key that is at most `key`, with its value.
    ///
    /// ```
    /// # use trieseg::store::{Store, StoreOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let store = Store::open(directory.path().join("words"), StoreOptions::default())?;
    /// let mut batch = store.batch()?;
    /// ["walk", "wall"].iter().try_for_each(|word| batch.add(word))?;
    /// batch.commit()?;
    ///
    /// let snapshot = store.snapshot();
    /// assert_eq!(snapshot.floor("walker")?.unwrap().0, b"walk");
    /// assert_eq!(snapshot.ceiling("walker")?.unwrap().0, b"wall");
    /// assert_eq!(snapshot.len()?, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn floor(&self, key: impl AsRef<[u8]>) -> Result<Option<(Vec<u8>, Value)>> {
        self.range(..=key)?.reverse().next_owned()
    }

    /// The least live key that is at least `key`, with its value.
    pub fn ceiling(&self, key: impl AsRef<[u8]>) -> Result<Option<(Vec<u8>, Value)>> {
        self.range(key..)?.next_owned()
    }
}

impl<'a> SnapshotCursor<'a> {
    fn new(snapshot: &'a Snapshot, merged: MergeCursor<'a>, members: Vec<&'a RunMember>) -> Self {
        let members = members.into_iter().map(Cow::Borrowed).collect();
        Self { snapshot: Cow::Borrowed(snapshot), members, merged }
    }

    /// The next entry, or `None` at the end. After an error, it keeps failing until the next
    /// [`seek`](Self::seek).
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<SnapshotEntry<'_>>> {
        while self.merged.advance()? {
            if !live_ranks(&self.members, &self.merged).is_empty() {
                return Ok(Some(SnapshotEntry(self)));
            }
        }
        Ok(None)
    }

    /// Reverses the direction, and restarts from that end of the range.
    #[must_use]
    pub fn reverse(self) -> Self {
        Self { merged: self.merged.reverse(), ..self }
    }

    /// As [`Cursor::seek`](crate::Cursor::seek): the cursor goes on from `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.merged.seek(key)
    }

    /// The remaining keys and values as an ordinary iterator. It ends after an error.
    pub fn into_entries(self) -> impl Iterator<Item = Result<(Vec<u8>, Value)>> + 'a {
        self.into_iter()
    }

    /// As [`Cursor::into_owned`](crate::Cursor::into_owned): the same cursor, which no longer borrows
    /// its snapshot.
    ///
    /// ```no_run
    /// let cursor = trieseg::store::Snapshot::open("visited")?.cursor().into_owned();
    /// std::thread::spawn(move || cursor.into_iter().count());
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    #[must_use]
    pub fn into_owned(self) -> SnapshotCursor<'static> {
        let members = self.members.into_iter().map(|member| Cow::Owned(member.into_owned()));
        SnapshotCursor {
            snapshot: Cow::Owned(self.snapshot.into_owned()),
            members: members.collect(),
            merged: self.merged.into_owned_union(),
        }
    }
}

impl NextOwned for SnapshotCursor<'_> {
    type Owned = (Vec<u8>, Value);

    fn next_owned(&mut self) -> Result<Option<Self::Owned>> {
        self.next_entry()?.map(|entry| Ok((entry.key().to_vec(), entry.value()?))).transpose()
    }
}

impl IntoIterator for SnapshotCursor<'_> {
    type Item = Result<(Vec<u8>, Value)>;
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> IntoIter<Self> {
        IntoIter::new(self)
    }
}

/// Merges all keys of `members`, which are ordered from oldest to newest.
pub(super) fn union_of<'a>(members: &[&'a RunMember]) -> MergeCursor<'a> {
    let inputs = members.iter().map(|member| Input::new(member.segment.cursor()));
    MergeCursor::new(inputs.collect(), Operation::Union, None)
}

/// The inputs of `merged` that have its key and are newer than the key's last tombstone, each with
/// the key's rank there. `members` has the segment of each input.
#[inline]
pub(super) fn live_ranks<'a>(
    members: &[impl Borrow<RunMember>],
    merged: &'a MergeCursor,
) -> &'a [(usize, u64)] {
    live_among(members, &merged.ranks)
}

/// [`live_ranks`] for some of the inputs that have a key.
#[inline]
pub(super) fn live_among<'a>(
    members: &[impl Borrow<RunMember>],
    ranks: &'a [(usize, u64)],
) -> &'a [(usize, u64)] {
    let is_tombstone = |&(input, _): &(usize, u64)| {
        members.get(input).is_some_and(|member| member.borrow().role == Role::Tombstones)
    };
    ranks.rsplit(is_tombstone).next().unwrap_or_default()
}

/// The live entries of the key that `merged` is on, oldest first: each one's segment, and a
/// function that reads its value.
pub(super) fn live_entries<'a>(
    members: &'a [impl Borrow<RunMember>],
    merged: &'a MergeCursor,
) -> impl DoubleEndedIterator<Item = (&'a RunMember, impl FnOnce() -> Result<Value>)> {
    let entry = move |&(input, rank): &(usize, u64)| {
        Some((members.get(input)?.borrow(), move || merged.value_in(input, rank)))
    };
    live_ranks(members, merged).iter().filter_map(entry)
}

impl fmt::Debug for SnapshotCursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SnapshotCursor").field("snapshot", &self.snapshot).finish_non_exhaustive()
    }
}

impl fmt::Debug for SnapshotEntry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = format_args!("b\"{}\"", self.key().escape_ascii());
        f.debug_struct("SnapshotEntry").field("key", &key).finish_non_exhaustive()
    }
}
