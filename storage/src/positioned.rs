//! A file of the user's that is read by position. Others may change it, so it is not mapped.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::file_system::require_regular;
use crate::{Error, Result};

/// An open file that threads can read at once.
pub struct PositionedFile {
    file: File,
    path: PathBuf,
    #[cfg(not(unix))]
    seeking: std::sync::Mutex<()>,
}

#[expect(clippy::len_without_is_empty, reason = "nobody asks")]
impl PositionedFile {
    /// Opens a regular file for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let file = fs::metadata(path)
            .and_then(|metadata| require_regular(&metadata))
            .and_then(|()| File::open(path));
        Ok(Self {
            file: file.map_err(Error::io("open", path))?,
            path: path.to_owned(),
            #[cfg(not(unix))]
            seeking: Default::default(),
        })
    }

    /// The name that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its length now.
    pub fn len(&self) -> Result<u64> {
        Ok(self.file.metadata().map_err(Error::io("read", &self.path))?.len())
    }

    /// When it was last written, if the system knows.
    pub fn modified(&self) -> Option<SystemTime> {
        self.file.metadata().and_then(|metadata| metadata.modified()).ok()
    }

    /// Puts the bytes of `range` into `buffer`, in place of what was there.
    pub fn read(&self, range: Range<u64>, buffer: &mut Vec<u8>) -> Result<()> {
        let len = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
        let reserved =
            buffer.try_reserve(len.saturating_sub(buffer.len())).map_err(io::Error::from);
        let read = reserved.and_then(|()| {
            buffer.resize(len, 0);
            self.read_at(range.start, buffer)
        });
        read.map_err(Error::io("read", &self.path))
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, buffer, offset)
    }

    #[cfg(not(unix))]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let _seeking = self.seeking.lock();
        io::Seek::seek(&mut &self.file, io::SeekFrom::Start(offset))?;
        io::Read::read_exact(&mut &self.file, buffer)
    }
}
