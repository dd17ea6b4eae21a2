//! Positioned reads (`pread`) of a user's file. It is not memory-mapped, because other processes
//! may modify it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::{Error, Result};
use crate::file_system::require_regular;

/// An open file that threads can read concurrently.
pub struct PositionedFile {
    file: File,
    path: PathBuf,
}

#[expect(clippy::len_without_is_empty, reason = "no caller needs is_empty")]
impl PositionedFile {
    /// Opens a regular file for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let file = fs::metadata(path)
            .and_then(|metadata| require_regular(&metadata))
            .and_then(|()| File::open(path));
        Ok(Self { file: file.map_err(Error::io("open", path))?, path: path.to_owned() })
    }

    /// The open file.
    pub fn into_file(self) -> File {
        self.file
    }

    /// The path that it was opened with.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its current length.
    pub fn len(&self) -> Result<u64> {
        Ok(self.file.metadata().map_err(Error::io("read", &self.path))?.len())
    }

    /// Its modification time, if the system records one.
    pub fn modified(&self) -> Option<SystemTime> {
        self.file.metadata().and_then(|metadata| metadata.modified()).ok()
    }

    /// Fills `buffer` with the bytes that start at `offset`.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        read_file_at(&self.file, offset, buffer)
    }

    /// Has the system begin to read `len` bytes at `offset`, where it can. It is only advice.
    pub fn will_need(&self, _offset: u64, _len: usize) {
        #[cfg(target_os = "linux")]
        if let len @ Some(_) = std::num::NonZero::new(_len as u64) {
            let _ = rustix::fs::fadvise(&self.file, _offset, len, rustix::fs::Advice::WillNeed);
        }
    }
}

/// Fills `buffer` with the bytes of `file` that start at `offset`. Threads can do so concurrently.
#[cfg(unix)]
pub fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

/// Fills `buffer` with the bytes of `file` that start at `offset`. Threads can do so concurrently.
#[cfg(windows)]
pub fn read_file_at(file: &File, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
    while !buffer.is_empty() {
        let len = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
        let read = buffer.split_off_mut(..len).filter(|read| !read.is_empty());
        offset += read.ok_or(io::ErrorKind::UnexpectedEof)?.len() as u64;
    }
    Ok(())
}

/// Fills `buffer` with the bytes of `file` that start at `offset`. Threads take turns.
#[cfg(not(any(unix, windows)))]
pub fn read_file_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    static SEEK_LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _seek_lock = SEEK_LOCK.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, buffer)
}
