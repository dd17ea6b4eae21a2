//! [`ReadAt`] for a file, by `pread`.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, PositionedFile, ReadAt, read_file_at};

use crate::error::Result;

/// A file, or a range of one, that is read with `pread`. Clones and slices share the open file.
#[derive(Clone, Debug)]
pub struct FileRange {
    file: Arc<File>,
    path: Arc<Path>,
    range: Range<u64>,
    is_slice: bool,
}

impl FileRange {
    /// All of the file at `path`, as long as it is now.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(PositionedFile::open(path.as_ref())?.into_file(), path)
    }

    /// All of an open `file`, which errors call `name`.
    ///
    /// ```no_run
    /// let file = std::fs::File::open("000042.sst")?;
    /// let table = trieseg::io::FileRange::new(file, "table 42")?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn new(file: impl Into<Arc<File>>, name: impl AsRef<Path>) -> Result<Self> {
        let (file, path) = (file.into(), name.as_ref());
        let len = file.metadata().map_err(storage::Error::io("read", path))?.len();
        Ok(Self { file, path: path.into(), range: 0..len, is_slice: false })
    }

    /// The bytes of `range`, which is relative to this one, and is clamped to it.
    ///
    /// ```no_run
    /// use trieseg::Segment;
    /// use trieseg::io::{BlockCache, FileRange};
    ///
    /// let index = FileRange::open("000042.sst")?.slice(4096..9000);
    /// let segment = Segment::from_reader(index, &BlockCache::new(8 << 20))?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    #[must_use]
    pub fn slice(&self, range: Range<u64>) -> Self {
        let end = range.end.min(self.size());
        let range = self.range.start + range.start.min(end)..self.range.start + end;
        Self { range, is_slice: true, ..self.clone() }
    }
}

impl ReadAt for FileRange {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.checked_add(buffer.len() as u64).is_none_or(|end| end > self.size()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        read_file_at(&self.file, self.range.start + offset, buffer).map_err(|error| {
            match error.kind() {
                io::ErrorKind::UnexpectedEof => {
                    io::Error::new(error.kind(), "the file has become shorter since it was opened")
                }
                _ => error,
            }
        })
    }

    /// The offsets in an error are relative to the range, so the name of a slice says where that is.
    fn name(&self) -> PathBuf {
        let mut name = self.path.as_os_str().to_owned();
        if self.is_slice {
            name.push(format!("[{:?}]", self.range));
        }
        name.into()
    }
}
