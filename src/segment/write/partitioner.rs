//! Checks the order of a segment's entries, and splits them into partitions. This is all of
//! `SegmentWriter` that does not depend on the type of its destination.

use std::io::Write;
use std::path::Path;

use super::file_writer::{FileWriter, Summary};
use super::pending_partition::PendingPartition;
use super::validate::{common_value_kind, validate_entry};
use crate::error::{Error, Result};
use crate::keys::shared_len;
use crate::segment::layout::index;
use crate::segment::limits::SizeLimits;
use crate::segment::merge_input::raw_partition::RawPartition;
use crate::segment::options::Options;
use crate::values::ValueKind;

/// A partition is small if it is under 1/`SMALL_PARTITION` of each limit.
const SMALL_PARTITION: usize = 4;

/// Each method must be given the same `out`.
pub(crate) struct Partitioner {
    /// `None` after a failure, so that an incomplete segment is never finished.
    file: Option<FileWriter>,
    limits: SizeLimits,
    /// `None` until the options or an entry have decided it.
    pub kind: Option<ValueKind>,
    previous: Vec<u8>,
    /// The number of keys so far.
    pub len: u64,
    /// The number of symbols of the partition at which the current stride ends; see `SizeLimits`.
    stride_end: usize,
    /// The keys in the current stride.
    stride_keys: usize,
    pending: PendingPartition,
}

impl Partitioner {
    pub(super) fn new(out: &mut dyn Write, path: &Path, options: Options) -> Result<Self> {
        Ok(Self {
            limits: options.limits(),
            kind: options.values,
            file: Some(FileWriter::new(out, path, options)?),
            previous: Vec::new(),
            len: 0,
            stride_end: 0,
            stride_keys: 0,
            pending: PendingPartition::default(),
        })
    }

    /// Only the memory and the metadata may be changed.
    pub(crate) fn options(&mut self) -> Result<&mut Options> {
        Ok(&mut self.file.as_mut().ok_or(Error::AlreadyFailed {})?.options)
    }

    /// Takes on the [`common_value_kind`] of the `inputs` of a merge, and returns it.
    pub(crate) fn adopt_value_kind(
        &mut self,
        mut inputs: impl Iterator<Item = (ValueKind, bool)> + Clone,
    ) -> Result<ValueKind> {
        let kind = common_value_kind(self.kind, inputs.clone())?;
        // Inputs with neither keys nor a kind of value leave the choice to later entries.
        if kind != ValueKind::None || inputs.any(|(_, has_keys)| has_keys) {
            self.kind = Some(kind);
        }
        Ok(kind)
    }

    /// Makes all later calls fail.
    pub(crate) fn fail(&mut self) {
        self.file = None;
    }

    pub(crate) fn last_key(&self) -> Option<&[u8]> {
        (self.len > 0).then_some(&self.previous)
    }

    pub(crate) fn offer(
        &mut self,
        out: &mut dyn Write,
        key: &[u8],
        value: &[u8],
        kind: ValueKind,
    ) -> Result<()> {
        self.push(out, key, shared_len(&self.previous, key), value, kind)
    }

    /// Adds an entry whose key shares `shared` bytes with the previous key.
    pub(crate) fn push(
        &mut self,
        out: &mut dyn Write,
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
        self.len += 1;
        if self.pending.values.memory() >= self.limits.partition_value_bytes
            || self.pending.keys.len() >= self.limits.partition_keys
        {
            return self.end_partition(out, false);
        }
        if self.stride_keys == self.limits.stride_keys || self.pending.symbols >= self.stride_end {
            self.stride_keys = 0;
            if self.pending.symbols >= self.limits.partition_symbols {
                self.end_partition(out, false)?;
            }
        }
        Ok(())
    }

    /// Notes that the last `keys` keys have nearly all come from `source`, in a merge.
    pub(crate) fn note_source(&mut self, source: &RawPartition, keys: usize) {
        if let Some(file) = &self.file {
            self.pending.inherited.note(source, keys, &file.options);
        }
    }

    /// Adds all keys of `partition`, from `first` to `last`, by copying its bytes.
    pub(crate) fn copy(
        &mut self,
        out: &mut dyn Write,
        partition: &RawPartition,
        first: &[u8],
        last: &[u8],
    ) -> Result<()> {
        let shared = shared_len(&self.previous, first);
        self.check(first, shared)?;
        self.end_partition(out, true)?;
        self.previous = last.to_vec();
        self.len += partition.ranks().end - partition.ranks().start;
        self.with_file(|file| file.copy(out, partition, index::separator(first, shared)))
    }

    /// Fails if the writer has already failed, or if `key` is not greater than the previous key.
    #[inline(always)]
    fn check(&self, key: &[u8], shared: usize) -> Result<()> {
        if self.file.is_none() {
            return Err(Error::AlreadyFailed {});
        }
        if key.get(shared) <= self.previous.get(shared) && self.len > 0 {
            return Err(Error::OutOfOrder { previous: self.previous.clone(), key: key.to_vec() });
        }
        Ok(())
    }

    /// `waits` says that the caller will next wait for all partitions to be written.
    fn end_partition(&mut self, out: &mut dyn Write, waits: bool) -> Result<()> {
        self.stride_keys = 0;
        let (pending, kind) = (std::mem::take(&mut self.pending), self.kind.unwrap_or_default());
        self.with_file(|file| match pending.keys.len() {
            0 => Ok(()),
            _ => file.start(out, pending, kind, waits),
        })
    }

    /// Runs `write` on the file. If that fails, so do all later calls.
    fn with_file(&mut self, write: impl FnOnce(&mut FileWriter) -> Result<()>) -> Result<()> {
        let mut file = self.file.take().ok_or(Error::AlreadyFailed {})?;
        write(&mut file)?;
        self.file = Some(file);
        Ok(())
    }

    /// Does the slow part of finishing now, so that a merge can check for cancellation after it. A
    /// small partition stays open: it is quick to encode, and many would waste space.
    pub(crate) fn encode_ahead(&mut self, out: &mut dyn Write) -> Result<()> {
        let (pending, limits) = (&self.pending, &self.limits);
        if pending.keys.len() >= limits.partition_keys / SMALL_PARTITION
            || pending.symbols >= limits.partition_symbols / SMALL_PARTITION
            || pending.values.memory() >= limits.partition_value_bytes / SMALL_PARTITION
        {
            self.end_partition(out, true)?;
        }
        self.with_file(|file| file.drain(out))
    }

    pub(super) fn finish(mut self, out: &mut dyn Write) -> Result<Summary> {
        self.end_partition(out, true)?;
        self.file.take().ok_or(Error::AlreadyFailed {})?.finish(out, self.kind.unwrap_or_default())
    }
}
