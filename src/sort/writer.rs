//! [`SortingWriter`]: an external sort in front of a `SegmentWriter`.

use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::PendingFile;

use super::sorter::Sorter;
use crate::error::{Error, Result};
use crate::segment::{
    AtomicFile, Destination, Options, PROGRESS_STEP, Partitioner, SegmentWriter, Summary,
    columns_value, validate_entry,
};
use crate::values::ValueKind;

/// Writes a segment from keys in any order, within [`Options::memory`]. Of equal keys, the value
/// that was given last wins.
///
/// What does not fit spills to compressed files in [`Options::scratch_directory`]. They have no
/// names, so they are never left behind. A few megabytes of keys make no file and start no
/// thread.
pub struct SortingWriter<W = AtomicFile> {
    /// `None` after a failure, so that an incomplete segment is never finished.
    work: Option<(Sorter, W)>,
    options: Options,
}

impl SortingWriter {
    /// As [`SegmentWriter::create`]: begins a segment that will replace whatever is at `path`.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let output = PendingFile::create(Arc::clone(&options.file_system), path.as_ref())?;
        let sorter = Sorter::new(output.directory(), &options, None);
        Ok(Self { work: Some((sorter, AtomicFile(output))), options })
    }
}

impl<W: Write> SortingWriter<W> {
    /// As [`SegmentWriter::new`]: begins a segment that `finish` appends to `writer`.
    ///
    /// ```
    /// use trieseg::{Options, Segment, SortingWriter};
    ///
    /// let mut writer = SortingWriter::new(Vec::new(), Options::default())?;
    /// ["wall", "walk", "wall"].iter().try_for_each(|word| writer.add(word))?;
    /// let (bytes, _) = writer.finish_into_inner()?;
    /// assert_eq!(Segment::from_bytes(bytes)?.rank("wall")?, Some(1));
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn new(writer: W, options: Options) -> Result<Self> {
        let sorter = Sorter::new(&std::env::temp_dir(), &options, None);
        Ok(Self { work: Some((sorter, writer)), options })
    }

    /// [`finish`](Self::finish), which also gives the writer back.
    pub fn finish_into_inner(self) -> Result<(W, Summary)> {
        self.write(&mut |_| ())?.complete()
    }
}

impl<W: Destination> SortingWriter<W> {
    /// Adds a key to a segment without values. An entry that is too long or of the wrong kind is
    /// refused, and the writer remains usable.
    pub fn add(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), &[], ValueKind::None)
    }

    /// As [`SegmentWriter::insert`], in any order.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), value.as_ref(), ValueKind::Bytes)
    }

    /// As [`SegmentWriter::insert_columns`], in any order.
    pub fn insert_columns(&mut self, key: impl AsRef<[u8]>, columns: &[u64]) -> Result<()> {
        let (value, kind) = columns_value(columns)?;
        self.push(key.as_ref(), &value, kind)
    }

    /// As [`SegmentWriter::set_metadata`].
    pub fn set_metadata(&mut self, metadata: impl AsRef<[u8]>) {
        self.options.metadata = metadata.as_ref().into();
    }

    fn push(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        let Some((sorter, _)) = &mut self.work else { return Err(Error::AlreadyFailed {}) };
        validate_entry(&mut self.options.values, key, value, kind)?;
        sorter.push(key, [value]).inspect_err(|_| self.work = None)
    }

    /// Compresses the keys, which is most of the work, and finishes as [`SegmentWriter::finish`] does.
    pub fn finish(self) -> Result<Summary> {
        self.finish_with_progress(|_| ())
    }

    /// [`finish`](Self::finish), calling `progress` periodically with the number of distinct keys
    /// written. The last call is just before the file is put in place.
    pub fn finish_with_progress(self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        let (destination, summary) = self.write(&mut progress)?.complete()?;
        progress(summary.keys);
        W::publish(destination).map(|()| summary)
    }

    fn write(self, progress: &mut dyn FnMut(u64)) -> Result<SegmentWriter<W>> {
        let (mut sorter, destination) = self.work.ok_or(Error::AlreadyFailed {})?;
        let options = self.options.memory(sorter.end_input()?);
        let mut writer = SegmentWriter::with_destination(destination, options)?;
        write_sorted(sorter, writer.parts(), progress).map(|()| writer)
    }
}

fn write_sorted(
    sorter: Sorter,
    (partitioner, out): (&mut Partitioner, &mut dyn Write),
    progress: &mut dyn FnMut(u64),
) -> Result<()> {
    let kind = partitioner.kind.unwrap_or_default();
    sorter.merge(|key, shared, value| {
        if partitioner.len % PROGRESS_STEP == 0 {
            progress(partitioner.len);
        }
        partitioner.push(out, key, shared, value, kind)
    })
}

impl<W: Destination> fmt::Debug for SortingWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.work.as_ref().map(|(_, destination)| W::name(destination));
        f.debug_struct("SortingWriter").field("path", &path).finish_non_exhaustive()
    }
}
