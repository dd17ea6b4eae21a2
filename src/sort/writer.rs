//! [`SortingWriter`]: an external sort in front of a `SegmentWriter`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::PendingFile;

use super::sorter::Sorter;
use crate::error::{Error, Result};
use crate::segment::{
    Options, PROGRESS_STEP, SegmentWriter, Summary, columns_value, validate_entry,
};
use crate::values::ValueKind;

/// Writes a segment from keys in any order, within [`Options::memory`]. Of equal keys, the value
/// that was given last wins.
///
/// What does not fit spills to scratch files beside the output. They have no names, so they are
/// never left behind. As with [`SegmentWriter`], the segment appears only when it is finished.
pub struct SortingWriter {
    /// `None` after a failure, so that an incomplete segment is never published.
    work: Option<(Sorter, PendingFile)>,
    path: PathBuf,
    options: Options,
}

impl SortingWriter {
    /// Begins a segment that will replace whatever is at `path`.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let output = PendingFile::create(Arc::clone(&options.file_system), path.as_ref())?;
        let sorter = Sorter::new(output.directory(), &options, None);
        Ok(Self { work: Some((sorter, output)), path: path.as_ref().to_owned(), options })
    }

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

    fn push(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        let Some((sorter, _)) = &mut self.work else { return Err(Error::AlreadyFailed {}) };
        validate_entry(&mut self.options.values, key, value, kind)?;
        sorter.push(key, [value]).inspect_err(|_| self.work = None)
    }

    /// Compresses the keys, which is most of the work, and publishes the segment.
    pub fn finish(self) -> Result<Summary> {
        self.finish_with_progress(|_| ())
    }

    /// [`finish`](Self::finish), calling `progress` periodically with the number of distinct keys
    /// written.
    pub fn finish_with_progress(self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        self.write(&mut progress)
    }

    fn write(self, progress: &mut dyn FnMut(u64)) -> Result<Summary> {
        let (mut sorter, output) = self.work.ok_or(Error::AlreadyFailed {})?;
        let options = self.options.memory(sorter.end_input()?);
        let kind = options.values.unwrap_or_default();
        let (mut writer, mut written) = (SegmentWriter::new(output, &self.path, options)?, 0);
        sorter.merge(|key, shared, value| {
            if written % PROGRESS_STEP == 0 {
                progress(written);
            }
            written += 1;
            writer.push(key, shared, value, kind)
        })?;
        writer.finish()
    }
}

impl fmt::Debug for SortingWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SortingWriter").field("path", &self.path).finish_non_exhaustive()
    }
}
