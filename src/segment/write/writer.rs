//! [`SegmentWriter`]: takes entries in ascending order, and writes a segment to its destination.

use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::PendingFile;

use super::destination::{AtomicFile, Destination};
use super::file_writer::Summary;
use super::partitioner::Partitioner;
use super::validate::columns_value;
use crate::error::Result;
use crate::segment::merge_input::raw_partition::RawPartition;
use crate::segment::options::Options;
use crate::values::ValueKind;

/// Keys written between two calls of a progress callback.
pub(crate) const PROGRESS_STEP: u64 = 1 << 16;

/// Writes a segment from keys in ascending bytewise order, in bounded memory: to a file of its own
/// with [`create`](Self::create), or to any [`Write`] with [`new`](Self::new).
///
/// A segment of one partition starts no thread. That is up to half a million keys, or about 6 MB
/// without their shared prefixes. For unsorted keys, use [`SortingWriter`](crate::SortingWriter).
pub struct SegmentWriter<W = AtomicFile> {
    partitioner: Partitioner,
    destination: W,
}

impl SegmentWriter {
    /// Begins a segment that will replace whatever is at `path`.
    ///
    /// The file appears atomically, and is durable, when [`finish`](Self::finish) returns. Until
    /// then any file at the path is unchanged, and dropping the writer leaves nothing behind.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let file = PendingFile::create(Arc::clone(&options.file_system), path.as_ref())?;
        Self::with_destination(AtomicFile(file), options)
    }
}

impl<W: Write> SegmentWriter<W> {
    /// Begins a segment that is appended to `writer`, on the caller's thread. Its offsets are
    /// relative to its own start, so it can lie anywhere in a larger file. A partition takes two
    /// writes and the rest about ten small ones, so many tiny segments are best buffered.
    ///
    /// Until [`finish`](Self::finish) succeeds, what has been written is not a segment.
    ///
    /// ```
    /// use trieseg::{Options, Segment, SegmentWriter};
    ///
    /// let mut bytes = Vec::new();
    /// let mut writer = SegmentWriter::new(&mut bytes, Options::default())?;
    /// writer.add("walk")?;
    /// writer.finish()?;
    /// assert!(Segment::from_bytes(bytes)?.contains("walk")?);
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn new(writer: W, options: Options) -> Result<Self> {
        Self::with_destination(writer, options)
    }

    /// [`finish`](Self::finish), which also gives the writer back.
    pub fn finish_into_inner(self) -> Result<(W, Summary)> {
        self.complete()
    }
}

impl<W: Destination> SegmentWriter<W> {
    pub(crate) fn with_destination(mut destination: W, options: Options) -> Result<Self> {
        let path = W::name(&destination).to_owned();
        Ok(Self {
            partitioner: Partitioner::new(W::as_write(&mut destination), &path, options)?,
            destination,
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

    /// Replaces [`Options::metadata`], for what is known only after the keys.
    ///
    /// ```
    /// # use trieseg::{Options, Segment, SegmentWriter};
    /// let mut writer = SegmentWriter::new(Vec::new(), Options::default())?;
    /// writer.add("walk")?;
    /// writer.set_metadata("longest=4");
    /// let (bytes, _) = writer.finish_into_inner()?;
    /// assert_eq!(Segment::from_bytes(bytes)?.metadata()?, b"longest=4");
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn set_metadata(&mut self, metadata: impl AsRef<[u8]>) {
        if let Ok(options) = self.partitioner.options() {
            options.metadata = metadata.as_ref().into();
        }
    }

    /// Completes the segment. A file of its own is fsynced and renamed into place, and a [`Write`] is
    /// flushed.
    pub fn finish(self) -> Result<Summary> {
        let (destination, summary) = self.complete()?;
        W::publish(destination).map(|()| summary)
    }

    /// Completes the segment without publishing it.
    pub(crate) fn complete(self) -> Result<(W, Summary)> {
        let Self { partitioner, mut destination } = self;
        partitioner.finish(W::as_write(&mut destination)).map(|summary| (destination, summary))
    }

    fn offer(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        self.partitioner.offer(W::as_write(&mut self.destination), key, value, kind)
    }

    /// Adds an entry whose key shares `shared` bytes with the previous key.
    pub(crate) fn push(
        &mut self,
        key: &[u8],
        shared: usize,
        value: &[u8],
        kind: ValueKind,
    ) -> Result<()> {
        self.partitioner.push(W::as_write(&mut self.destination), key, shared, value, kind)
    }

    pub(crate) fn last_key(&self) -> Option<&[u8]> {
        self.partitioner.last_key()
    }

    /// Adds all keys of `partition`, from `first` to `last`, by copying its bytes.
    pub(crate) fn copy(
        &mut self,
        partition: &RawPartition,
        first: &[u8],
        last: &[u8],
    ) -> Result<()> {
        self.partitioner.copy(W::as_write(&mut self.destination), partition, first, last)
    }

    /// The writer without its type, so that a loop that feeds it is compiled once, in this crate.
    pub(crate) fn parts(&mut self) -> (&mut Partitioner, &mut dyn Write) {
        (&mut self.partitioner, W::as_write(&mut self.destination))
    }
}

impl<W: Destination> fmt::Debug for SegmentWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SegmentWriter")
            .field("path", &W::name(&self.destination))
            .finish_non_exhaustive()
    }
}
