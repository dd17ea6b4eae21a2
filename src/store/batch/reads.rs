//! A batch's lookups: in its memtable, then in its own runs, and then in the store.

use super::Batch;
use super::changes::Change;
use super::pending::Pending;
use crate::error::Result;
use crate::segment::{next_window, validate_entry};
use crate::store::lookup_many::are_live;
use crate::store::run::is_live;
use crate::values::{Group, Value, ValueKind, combine_in_groups};

/// A batch reads its own changes, over the store as of its latest commit.
///
/// Batches do not see each other's changes before those are committed, and nothing is checked at the
/// commit. So two batches that are open at once may both call a key new. Where that matters, give
/// each key to one writer, such as by a hash of its host.
impl Batch<'_> {
    /// Whether `key` would be live if the batch were committed now.
    pub fn contains(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        self.readable()?.contains(key.as_ref())
    }

    /// [`contains`](Self::contains) for each of `keys`, in their order, as fast as
    /// [`Snapshot::contains_many`](crate::store::Snapshot::contains_many).
    pub fn contains_many<K: AsRef<[u8]>>(
        &mut self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<bool>> {
        let (pending, mut in_memtable) = (self.readable()?, Vec::new());
        let keys = keys.into_iter();
        let keys = keys.inspect(|key| in_memtable.push(pending.memtable.is_live(key.as_ref())));
        let in_runs = pending.are_in_runs(keys)?;
        Ok(in_memtable.into_iter().zip(in_runs).map(|(new, old)| new.unwrap_or(old)).collect())
    }

    /// The value that `key` would have if the batch were committed now.
    pub fn get(&mut self, key: impl AsRef<[u8]>) -> Result<Option<Value>> {
        self.readable()?.get(key.as_ref())
    }

    /// [`add`](Self::add)s `key` unless the batch [`contains`](Self::contains) it, and returns whether
    /// it was new.
    ///
    /// ```
    /// # use trieseg::store::{Store, StoreOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let visited = Store::open(directory.path().join("visited"), StoreOptions::default())?;
    /// let mut batch = visited.batch()?;
    /// assert!(batch.add_if_new("/about")?);
    /// assert!(!batch.add_if_new("/about")?);
    /// batch.commit()?;
    ///
    /// let mut batch = visited.batch()?;
    /// assert_eq!(batch.add_many_if_new(["/about", "/news", "/news"])?, [false, true, false]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_if_new(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        let key = key.as_ref();
        self.validate(key, &[], ValueKind::None)?;
        let is_new = !self.contains(key)?;
        if is_new {
            self.step(|pending| pending.push(key, Change::Put(&[])))?;
        }
        Ok(is_new)
    }

    /// [`add_if_new`](Self::add_if_new) for each of `keys` in turn, with batch lookups.
    ///
    /// After any error the batch can only be dropped, as nobody was told which of the keys were new.
    pub fn add_many_if_new<K: AsRef<[u8]>>(
        &mut self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<bool>> {
        self.readable()?;
        let (mut keys, mut are_new) = (keys.into_iter().fuse(), Vec::new());
        self.step(|pending| {
            while let window = Vec::from_iter(next_window(&mut keys))
                && !window.is_empty()
            {
                pending.add_new(&Vec::from_iter(window.iter().map(K::as_ref)), &mut are_new)?;
            }
            Ok(())
        })?;
        Ok(are_new)
    }

    fn readable(&mut self) -> Result<&Pending> {
        if !self.pending.is_readable || self.has_failed {
            self.step(Pending::make_readable)?;
        }
        Ok(&self.pending)
    }
}

impl Pending {
    fn contains(&self, key: &[u8]) -> Result<bool> {
        let in_runs = || is_live(&[&self.files.state.snapshot().0.runs, &self.runs], key);
        self.memtable.is_live(key).map_or_else(in_runs, Ok)
    }

    fn are_in_runs(&self, keys: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Vec<bool>> {
        are_live(&[&self.files.state.snapshot().0.runs, &self.runs], keys)
    }

    fn get(&self, key: &[u8]) -> Result<Option<Value>> {
        let state = &self.files.state;
        let in_runs = || {
            let snapshot = state.snapshot();
            snapshot.value_in(&[&snapshot.0.runs, &self.runs], key)
        };
        let mut changes = self.memtable.changes_of(key);
        let Some(merge_operator) = &state.options.merge_operator else {
            let owned = |change: Change| Ok(change.value().map(|value| value.to_vec().into()));
            return changes.next().map_or_else(in_runs, owned);
        };
        let mut is_deleted = false;
        let changes = changes.inspect(|change| is_deleted = change.value().is_none());
        let puts = Vec::from_iter(changes.map_while(Change::value));
        let older = if is_deleted { None } else { in_runs()? };
        if older.is_none() && puts.is_empty() {
            return Ok(None);
        }
        let values = older.into_iter().chain(puts.iter().rev().map(|put| put.to_vec().into()));
        let kind = state.identity.value_kind;
        let apply = |group: Group<Value>| merge_operator.apply(kind, key, &group);
        combine_in_groups(values.map(Ok), apply).map(Some)
    }

    /// Adds those of `keys` that are new, and appends to `are_new` for each.
    fn add_new(&mut self, keys: &[&[u8]], are_new: &mut Vec<bool>) -> Result<()> {
        let kind = &mut Some(self.files.state.identity.value_kind);
        keys.iter().try_for_each(|key| validate_entry(kind, key, &[], ValueKind::None))?;
        for (key, is_in_runs) in keys.iter().zip(self.are_in_runs(keys)?) {
            let is_new = !self.memtable.is_live(key).unwrap_or(is_in_runs);
            if is_new {
                self.memtable.push(key, Change::Put(&[]));
            }
            are_new.push(is_new);
        }
        // A spill within the loop would move keys to a run that it has not asked.
        self.spill_if_full()
    }
}
