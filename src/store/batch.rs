//! A write batch. It sorts its changes externally, writes them as a sorted run, and commits that
//! atomically.

use std::fmt;
use std::sync::Arc;

use super::background::BackgroundSignal;
use super::options::MergeOperator;
use super::output::{NewFiles, RunWriter};
use super::run::{self, SortedRun};
use super::state::StoreState;
use crate::error::{Error, Result};
use crate::segment::{PROGRESS_STEP, Segment, Summary, columns_value, validate_entry};
use crate::sort::{Reduce, Sorter};
use crate::values::{Group, Value, ValueKind};

/// Flags stored after each value in the sorter. Both set means that the key was deleted, then put
/// again.
const DELETED: u8 = 1;
const PUT: u8 = 2;

/// Puts, tombstones and whole segments that enter a [`Store`](crate::store::Store) together or not
/// at all.
///
/// Keys can come in any order, and changes to one key apply in the order given. What exceeds
/// [`Options::memory`](crate::Options::memory) spills to disk. Dropping a batch leaves nothing
/// behind.
#[must_use = "a batch changes nothing until it is committed"]
pub struct Batch<'a> {
    signal: &'a BackgroundSignal,
    /// The changes since the last ingested segment.
    sorter: Option<Sorter>,
    /// How many of those changes are tombstones.
    tombstones: u64,
    /// The runs that are written but not yet committed, from oldest to newest.
    runs: Vec<SortedRun>,
    files: NewFiles<'a>,
    has_failed: bool,
}

impl<'a> Batch<'a> {
    pub(super) fn new(state: &'a StoreState, signal: &'a BackgroundSignal) -> Self {
        Self {
            signal,
            sorter: None,
            tombstones: 0,
            runs: Vec::new(),
            files: NewFiles::new(state),
            has_failed: false,
        }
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
        self.tombstones += 1;
        self.push(key.as_ref(), DELETED, &[])
    }

    /// Puts all entries of `segment`, by copying its file unchanged. A segment that is corrupt or
    /// has another kind of value is refused, and the batch remains usable.
    pub fn ingest(&mut self, segment: &Segment) -> Result<()> {
        if segment.is_empty() {
            return Ok(());
        }
        let (expected, found) = (self.files.state.identity.value_kind, segment.value_kind());
        if found != expected {
            return Err(Error::wrong_value_kind(expected, found));
        }
        segment.check_checksums()?;
        self.step(|batch| {
            batch.write_sorted(&mut |_| ())?;
            let member = batch.files.copy(segment)?;
            // Segments that do not overlap can share one run, in whatever order they are ingested.
            if let Some(SortedRun { entries, .. }) = batch.runs.last_mut() {
                let place =
                    entries.partition_point(|other| other.record.last < member.record.first);
                if entries.get(place).is_none_or(|next| member.record.last < next.record.first) {
                    entries.insert(place, member);
                    return Ok(());
                }
            }
            batch.runs.push(SortedRun::of_entries(vec![member]));
            Ok(())
        })
    }

    /// Writes the batch, and makes it durable and visible atomically. The summary counts the
    /// entries and tombstones that were written.
    ///
    /// If the merge operator fails on values that this batch itself gave one key, the batch is
    /// refused with [`Error::Combine`].
    ///
    /// After an error, the store has none of the batch. The exception is a store that then refuses
    /// writes with [`Error::NeedsReopening`]: once reopened, it has either none of the batch or all
    /// of it.
    pub fn commit(self) -> Result<Summary> {
        self.commit_with_progress(|_| ())
    }

    /// [`commit`](Self::commit), calling `progress` periodically with the number of keys written.
    pub fn commit_with_progress(mut self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        self.step(|batch| batch.write_sorted(&mut progress))?;
        let summary = run::summary_of(&self.runs);
        if summary.keys > 0 {
            self.files.state.commit(&mut self.files.names, |runs| runs.append(&mut self.runs))?;
            self.signal.wake();
        }
        Ok(summary)
    }

    fn put(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        validate_entry(&mut Some(self.files.state.identity.value_kind), key, value, kind)?;
        self.push(key, PUT, value)
    }

    fn push(&mut self, key: &[u8], flags: u8, value: &[u8]) -> Result<()> {
        self.step(|batch| {
            let StoreState { directory, options, identity, .. } = batch.files.state;
            let reduce =
                || Some(fold_changes(options.merge_operator.clone()?, identity.value_kind));
            let new = || Sorter::new(&directory.path, &options.segments, reduce());
            batch.sorter.get_or_insert_with(new).push(key, [value, &[flags]])
        })
    }

    /// Runs `work`. If that fails the batch may be incomplete, so all later calls fail.
    #[inline]
    fn step(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.files.state.check_writable()?;
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed {});
        }
        work(self)?;
        self.has_failed = false;
        Ok(())
    }

    /// Writes the changes in the sorter as a new run.
    fn write_sorted(&mut self, progress: &mut dyn FnMut(u64)) -> Result<()> {
        let Some(mut sorter) = self.sorter.take() else { return Ok(()) };
        let options = self.files.state.options.segments.clone().memory(sorter.end_input()?);
        let tombstones = std::mem::take(&mut self.tombstones);
        let (mut writer, mut written) = (RunWriter::new(options, tombstones), 0);
        sorter.merge(|key, _, flagged| {
            if written % PROGRESS_STEP == 0 {
                progress(written);
            }
            written += 1;
            let (flags, value) = split_flags(flagged);
            if flags & DELETED != 0 {
                writer.tombstones.push(&mut self.files, key, &[])?;
            }
            if flags & PUT != 0 { writer.entries.push(&mut self.files, key, value) } else { Ok(()) }
        })?;
        self.runs.push(writer.finish(&mut self.files)?);
        Ok(())
    }
}

fn split_flags(flagged: &[u8]) -> (u8, &[u8]) {
    flagged.split_last().map_or((0, flagged), |(&flags, value)| (flags, value))
}

/// Folds a batch's changes to one key into a single change, with the same effect as committing each
/// in turn.
fn fold_changes(merge_operator: MergeOperator, kind: ValueKind) -> Arc<Reduce> {
    Arc::new(move |key, changes| {
        let (mut deleted, mut values) = (0, Group::new());
        // The flags come last, so that they can be taken off and put back without copying the
        // value.
        for mut value in changes {
            let flags = value.pop().unwrap_or(0);
            if flags & DELETED != 0 {
                deleted = DELETED;
                values.clear();
            }
            values.extend((flags & PUT != 0).then(|| Value::from(value)));
        }
        if values.is_empty() {
            return Ok(vec![DELETED]);
        }
        let mut flagged = merge_operator.apply(kind, key, &values)?.into_vec();
        drop(values);
        flagged.reserve_exact(1);
        flagged.push(deleted | PUT);
        Ok(flagged)
    })
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("store", &self.files.state.directory.path)
            .finish_non_exhaustive()
    }
}
