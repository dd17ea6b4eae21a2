//! [`SegmentWriter`]: takes entries in ascending order, and splits them into partitions.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::PendingFile;

use super::file_writer::FileWriter;
use super::pending_partition::PendingPartition;
use super::validate::{columns_value, validate_entry};
use crate::error::{Error, Result};
use crate::keys::shared_len;
use crate::segment::layout::index;
use crate::segment::limits::SizeLimits;
use crate::segment::merge_input::raw_partition::RawPartition;
use crate::segment::options::Options;
use crate::values::ValueKind;

/// Keys written between two calls of a progress callback.
pub(crate) const PROGRESS_STEP: u64 = 1 << 16;

/// What a finished segment, or a committed batch, holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of keys.
    pub keys: u64,
    /// The length of the file, or of all new segments.
    pub file_bytes: u64,
}

/// Writes a segment from keys in ascending bytewise order, in bounded memory.
///
/// The file appears atomically, and is durable, when [`finish`](Self::finish) returns. Until then
/// any file at the path is unchanged, and dropping the writer leaves nothing behind. For unsorted
/// keys, use [`SortingWriter`](crate::SortingWriter).
pub struct SegmentWriter {
    /// `None` after a failed write, so that an incomplete file is never published.
    output: Option<FileWriter>,
    path: PathBuf,
    limits: SizeLimits,
    kind: Option<ValueKind>,
    previous: Vec<u8>,
    has_previous: bool,
    /// The number of symbols of the partition at which the current stride ends; see `SizeLimits`.
    stride_end: usize,
    /// The keys in the current stride.
    stride_keys: usize,
    pending: PendingPartition,
}

impl SegmentWriter {
    /// Begins a segment that will replace whatever is at `path`.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let file = PendingFile::create(Arc::clone(&options.file_system), path.as_ref())?;
        Self::new(file, path.as_ref(), options)
    }

    pub(crate) fn new(file: PendingFile, path: &Path, options: Options) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            limits: options.limits(),
            kind: options.values,
            output: Some(FileWriter::new(file, path, options)?),
            previous: Vec::new(),
            has_previous: false,
            stride_end: 0,
            stride_keys: 0,
            pending: PendingPartition::default(),
        })
    }

    /// Adds a key that is greater than all before it, to a segment without values.
    ///
    /// An entry that is out of order, too long or of the wrong kind is refused, and the writer
    /// remains usable.
    pub fn add(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.offer(key.as_ref(), &[], ValueKind::None)
    }

    /// As [`add`](Self::add), for a key with a byte value. If [`Options::values`] asks for columns,
    /// `value` is their little-endian bytes, so any [`Value`](crate::Value) that was read can be
    /// written back.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.offer(key.as_ref(), value.as_ref(), ValueKind::Bytes)
    }

    /// As [`add`](Self::add), for a key with up to 255 integers. All keys must have as many.
    pub fn insert_columns(&mut self, key: impl AsRef<[u8]>, columns: &[u64]) -> Result<()> {
        let (value, kind) = columns_value(columns)?;
        self.offer(key.as_ref(), &value, kind)
    }

    fn offer(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        self.push(key, shared_len(&self.previous, key), value, kind)
    }

    /// Adds an entry whose key shares `shared` bytes with the previous key.
    pub(crate) fn push(
        &mut self,
        key: &[u8],
        shared: usize,
        value: &[u8],
        kind: ValueKind,
    ) -> Result<()> {
        self.check(key, shared)?;
        validate_entry(&mut self.kind, key, value, kind)?;
        if kind != ValueKind::None {
            self.pending.values.push(value);
        }
        if self.pending.keys.len() == 0 {
            self.pending.separator = index::separator(key, shared);
        }
        if self.stride_keys == 0 {
            self.pending.symbols += shared;
            self.stride_end =
                self.pending.symbols + key.len() - shared + self.limits.stride_symbols;
        }
        self.stride_keys += 1;
        self.pending.symbols += key.len() - shared;
        self.pending.keys.push(&self.previous, key, shared);
        self.previous.truncate(shared);
        self.previous.extend_from_slice(key.split_at(shared).1);
        self.has_previous = true;
        if self.pending.values.memory() >= self.limits.partition_value_bytes {
            return self.end_partition();
        }
        if self.stride_keys == self.limits.stride_keys || self.pending.symbols >= self.stride_end {
            self.stride_keys = 0;
            if self.pending.symbols >= self.limits.partition_symbols
                || self.pending.keys.len() >= self.limits.partition_keys
            {
                self.end_partition()?;
            }
        }
        Ok(())
    }

    pub(crate) fn last_key(&self) -> Option<&[u8]> {
        self.has_previous.then_some(&self.previous)
    }

    pub(crate) fn set_metadata(&mut self, metadata: Vec<u8>) {
        if let Some(output) = &mut self.output {
            output.options.metadata = metadata.into();
        }
    }

    /// Adds all keys of `partition`, from `first` to `last`, by copying its bytes.
    pub(crate) fn copy(
        &mut self,
        partition: &RawPartition,
        first: &[u8],
        last: &[u8],
    ) -> Result<()> {
        let shared = shared_len(&self.previous, first);
        self.check(first, shared)?;
        self.end_partition()?;
        (self.previous, self.has_previous) = (last.to_vec(), true);
        let (sections, table) = partition.stored();
        let keys = partition.ranks().end - partition.ranks().start;
        self.with_output(|output| {
            output.drain()?;
            output.write(sections, table, keys, index::separator(first, shared))
        })
    }

    /// Fails if the writer has already failed, or if `key` is not greater than the previous key.
    #[inline(always)]
    fn check(&self, key: &[u8], shared: usize) -> Result<()> {
        if self.output.is_none() {
            return Err(Error::AlreadyFailed {});
        }
        if key.get(shared) <= self.previous.get(shared) && self.has_previous {
            return Err(Error::OutOfOrder { previous: self.previous.clone(), key: key.to_vec() });
        }
        Ok(())
    }

    fn end_partition(&mut self) -> Result<()> {
        self.stride_keys = 0;
        let (pending, kind) = (std::mem::take(&mut self.pending), self.kind.unwrap_or_default());
        self.with_output(
            |output| if pending.keys.len() > 0 { output.start(pending, kind) } else { Ok(()) },
        )
    }

    /// Runs `write` on the output. If that fails, the output is dropped and all later calls fail.
    fn with_output(&mut self, write: impl FnOnce(&mut FileWriter) -> Result<()>) -> Result<()> {
        let mut output = self.output.take().ok_or(Error::AlreadyFailed {})?;
        write(&mut output)?;
        self.output = Some(output);
        Ok(())
    }

    /// Completes the segment, fsyncs it, and renames it into place.
    pub fn finish(self) -> Result<Summary> {
        let (file, keys) = self.into_file()?;
        Ok(Summary { keys, file_bytes: file.publish()? })
    }

    /// Completes the segment without publishing it. Returns the file and its number of keys.
    pub(crate) fn into_file(mut self) -> Result<(PendingFile, u64)> {
        self.end_partition()?;
        self.output.take().ok_or(Error::AlreadyFailed {})?.finish(self.kind.unwrap_or_default())
    }
}

impl fmt::Debug for SegmentWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SegmentWriter").field("path", &self.path).finish_non_exhaustive()
    }
}
