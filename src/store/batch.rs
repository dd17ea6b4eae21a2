//! Changes that are committed together.

use std::fmt;
use std::sync::Arc;

use super::background::Signal;
use super::layer::{self, Layer};
use super::options::Combine;
use super::output::{LayerWriter, NewFiles};
use super::state::State;
use crate::segment::{PROGRESS_STEP, admit, columns_value};
use crate::sort::{Reduce, Sorter};
use crate::values::Group;
use crate::{Error, Result, Segment, Summary, Value, ValueKind};

/// In the sorter, a value is followed by a byte of these. With both, the deletion came first.
const DELETES: u8 = 1;
const PUTS: u8 = 2;

/// Puts, deletions and whole segments that enter a [`Store`](crate::store::Store) together or not at all.
///
/// Keys come in any order, and count in the order in which they were given. What passes
/// [`Options::memory`](crate::Options::memory) waits on the disk. Dropping a batch leaves nothing.
#[must_use = "a batch changes nothing until it is committed"]
pub struct Batch<'a> {
    signal: &'a Signal,
    /// The changes since the last segment that was ingested.
    sorter: Option<Sorter>,
    /// How many of those changes are deletions.
    tombstones: u64,
    layers: Vec<Layer>,
    files: NewFiles<'a>,
    has_failed: bool,
}

impl<'a> Batch<'a> {
    pub(super) fn new(state: &'a State, signal: &'a Signal) -> Self {
        Self {
            signal,
            sorter: None,
            tombstones: 0,
            layers: Vec::new(),
            files: NewFiles::new(state),
            has_failed: false,
        }
    }

    /// Puts a key into a store without values. An entry that is too long or of the wrong kind is
    /// refused, and the batch can go on without it.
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

    /// Deletes a key, whether or not the store has it.
    pub fn delete(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        admit(&mut None, key.as_ref(), &[], ValueKind::None)?;
        self.tombstones += 1;
        self.push(key.as_ref(), DELETES, &[])
    }

    /// Puts all entries of `segment`, by copying its file as it is. A segment that is damaged or has
    /// another kind of value is refused, and the batch can go on without it.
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
            // Segments that do not overlap can be one layer, in whatever order they come.
            if let Some(Layer { entries, .. }) = batch.layers.last_mut() {
                let place =
                    entries.partition_point(|other| other.record.last < member.record.first);
                if entries.get(place).is_none_or(|next| member.record.last < next.record.first) {
                    entries.insert(place, member);
                    return Ok(());
                }
            }
            batch.layers.push(Layer { deletions: Vec::new(), entries: vec![member] });
            Ok(())
        })
    }

    /// Writes the batch, and makes it durable and visible in one step. The summary counts the
    /// entries and deletions that were written.
    ///
    /// After an error, the store has none of the batch. But if it then refuses writes with
    /// [`Error::NeedsReopening`], it may be found to have all of it when it is reopened.
    pub fn commit(self) -> Result<Summary> {
        self.commit_with_progress(|_| ())
    }

    /// [`commit`](Self::commit), which now and then tells `progress` how many keys it has written.
    pub fn commit_with_progress(mut self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        self.step(|batch| batch.write_sorted(&mut progress))?;
        let members = || self.layers.iter().flat_map(Layer::members);
        let file_bytes = members().map(|member| member.record.file_bytes).sum();
        let summary = Summary { keys: layer::key_count(members()), file_bytes };
        if summary.keys > 0 {
            self.files
                .state
                .commit(&mut self.files.names, |layers| layers.append(&mut self.layers))?;
            self.signal.wake();
        }
        Ok(summary)
    }

    fn put(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        admit(&mut Some(self.files.state.identity.value_kind), key, value, kind)?;
        self.push(key, PUTS, value)
    }

    fn push(&mut self, key: &[u8], tag: u8, value: &[u8]) -> Result<()> {
        self.step(|batch| {
            let State { folder, options, identity, .. } = batch.files.state;
            let reduce = || Some(reduce_by(options.combine.clone()?, identity.value_kind));
            let new = || Sorter::new(&folder.path, &options.segments, reduce());
            batch.sorter.get_or_insert_with(new).push(key, value, Some(tag))
        })
    }

    /// Runs `work`, after a failure of which the batch is not whole.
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

    fn write_sorted(&mut self, progress: &mut dyn FnMut(u64)) -> Result<()> {
        let Some(mut sorter) = self.sorter.take() else { return Ok(()) };
        let options = self.files.state.options.segments.clone().memory(sorter.end_input()?);
        let tombstones = std::mem::take(&mut self.tombstones);
        let (mut writer, mut written) = (LayerWriter::new(options, tombstones), 0);
        sorter.merge(|key, _, tagged| {
            if written % PROGRESS_STEP == 0 {
                progress(written);
            }
            written += 1;
            let (tag, value) = untag(tagged);
            if tag & DELETES != 0 {
                writer.deletions.push(&mut self.files, key, &[])?;
            }
            if tag & PUTS != 0 { writer.entries.push(&mut self.files, key, value) } else { Ok(()) }
        })?;
        self.layers.push(writer.finish(&mut self.files)?);
        Ok(())
    }
}

fn untag(tagged: &[u8]) -> (u8, &[u8]) {
    tagged.split_last().map_or((0, tagged), |(&tag, value)| (tag, value))
}

/// Makes one change of several to a key, as if each had been committed.
fn reduce_by(combine: Combine, kind: ValueKind) -> Arc<Reduce> {
    Arc::new(move |key, changes| {
        let (mut deletes, mut values) = (0, Group::new());
        // The tag comes last, so that it can be taken off and put back without copying the value.
        for mut value in changes {
            let tag = value.pop().unwrap_or(0);
            if tag & DELETES != 0 {
                deletes = DELETES;
                values.clear();
            }
            values.extend((tag & PUTS != 0).then(|| Value::from(value)));
        }
        if values.is_empty() {
            return Ok(vec![DELETES]);
        }
        let mut tagged = combine.apply(kind, key, &values)?.into_vec();
        drop(values);
        tagged.reserve_exact(1);
        tagged.push(deletes | PUTS);
        Ok(tagged)
    })
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("store", &self.files.state.folder.path)
            .finish_non_exhaustive()
    }
}
