//! A write batch. It sorts its changes externally, writes them as a sorted run, and commits that
//! atomically.

mod changes;
mod memtable;
mod pending;
mod reads;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::background::Background;
use super::commit_queue::Edit;
use super::run;
use crate::error::{Error, Result};
use crate::segment::{Segment, Summary, columns_value, validate_entry};
use crate::values::ValueKind;
use changes::Change;
use pending::Pending;

/// Puts, tombstones and whole segments that enter a [`Store`](crate::store::Store) together or not
/// at all.
///
/// Keys can come in any order, and changes to one key apply in the order given. What exceeds
/// [`Options::memory`](crate::Options::memory) spills to disk. Dropping a batch leaves nothing
/// behind.
#[must_use = "a batch changes nothing until it is committed"]
pub struct Batch<'a> {
    pending: Pending,
    background: Arc<Background>,
    has_failed: bool,
    _store: StoreBorrow<'a>,
}

/// A batch keeps its store locked until it is dropped, so its borrow must last as long.
struct StoreBorrow<'a>(PhantomData<&'a ()>);

impl Drop for StoreBorrow<'_> {
    fn drop(&mut self) {}
}

impl Batch<'_> {
    pub(super) fn new(background: &Arc<Background>) -> Self {
        let (pending, background) = (Pending::new(&background.state), Arc::clone(background));
        Self { pending, background, has_failed: false, _store: StoreBorrow(PhantomData) }
    }

    /// The same batch, which no longer borrows its store, and so can move to any thread or task.
    ///
    /// It can be committed even after the [`Store`](crate::store::Store) is closed or dropped. The
    /// store's directory stays locked until the batch is gone too.
    ///
    /// ```
    /// # use trieseg::store::{Store, StoreOptions};
    /// # let directory = tempfile::tempdir()?;
    /// let store = Store::open(directory.path().join("visited"), StoreOptions::default())?;
    /// let mut batch = store.batch()?.into_owned();
    /// batch.add("/about")?;
    /// std::thread::spawn(move || batch.commit()).join().unwrap()?;
    /// assert!(store.snapshot().contains("/about")?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn into_owned(self) -> Batch<'static> {
        let Self { pending, background, has_failed, .. } = self;
        Batch { pending, background, has_failed, _store: StoreBorrow(PhantomData) }
    }

    /// Puts a key into a store without values. An entry that is too long or of the wrong kind is
    /// refused, and the batch remains usable.
    pub fn add(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), &[], ValueKind::None)
    }

    /// As [`add`](Self::add), for a key with a value of bytes.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), value.as_ref(), ValueKind::Bytes)
    }

    /// As [`add`](Self::add), for a key with integers.
    pub fn insert_columns(&mut self, key: impl AsRef<[u8]>, columns: &[u64]) -> Result<()> {
        let (value, kind) = columns_value(columns)?;
        self.put(key.as_ref(), &value, kind)
    }

    /// Deletes a key by writing a tombstone, whether or not the store has the key.
    pub fn delete(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        validate_entry(&mut None, key.as_ref(), &[], ValueKind::None)?;
        self.step(|pending| pending.push(key.as_ref(), Change::Delete))
    }

    /// Puts all entries of `segment`, by copying its file unchanged. A segment that is corrupt or
    /// has another kind of value is refused, and the batch remains usable.
    pub fn ingest(&mut self, segment: &Segment) -> Result<()> {
        if segment.is_empty() {
            return Ok(());
        }
        let (expected, found) = (self.background.state.identity.value_kind, segment.value_kind());
        if found != expected {
            return Err(Error::wrong_value_kind(expected, found));
        }
        segment.check_checksums()?;
        self.step(|pending| pending.ingest(segment))
    }

    /// Writes the batch, and makes it durable and visible atomically. The summary counts the
    /// entries and tombstones that were written. Threads that commit at once share their fsyncs.
    ///
    /// If the merge operator fails on values that this batch itself gave one key, the batch is
    /// refused with [`Error::Combine`]. Values that spill apart in a batch that is being read count as
    /// those of separate commits.
    ///
    /// After an error, the store has none of the batch. The exception is a store that then refuses
    /// writes with [`Error::NeedsReopening`]: once reopened, it has either none of the batch or all
    /// of it.
    pub fn commit(self) -> Result<Summary> {
        self.commit_with_progress(|_| ())
    }

    /// [`commit`](Self::commit), calling `progress` periodically with the number of keys written.
    /// The last call comes after the segments are written, and before the manifest.
    pub fn commit_with_progress(mut self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        let mut written = 0;
        self.step(|pending| {
            written = pending.write_run(&mut progress)?;
            Ok(())
        })?;
        let Pending { runs, mut files, .. } = self.pending;
        files.fsync_deferred()?;
        progress(written);
        let summary = run::summary_of(&runs);
        if summary.keys > 0 {
            self.background.state.commit(&mut files.names, Edit::append(runs))?;
            self.background.wake();
        }
        Ok(summary)
    }

    fn put(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        self.validate(key, value, kind)?;
        self.step(|pending| pending.push(key, Change::Put(value)))
    }

    #[inline]
    fn validate(&self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        validate_entry(&mut Some(self.background.state.identity.value_kind), key, value, kind)
    }

    /// Runs `work`. If that fails the batch may be incomplete, so all later calls fail.
    #[inline]
    fn step(&mut self, work: impl FnOnce(&mut Pending) -> Result<()>) -> Result<()> {
        self.background.state.check_writable()?;
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed {});
        }
        work(&mut self.pending)?;
        self.has_failed = false;
        Ok(())
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("store", &self.background.state.directory.path)
            .finish_non_exhaustive()
    }
}
