//! The traits that all file operations go through, so that tests can make any of them fail.

use std::ffi::OsString;
use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::buffer::Buffer;

/// The operations on files and directories.
pub trait FileSystem: Send + Sync {
    /// Maps a whole file for reading.
    fn map(&self, path: &Path) -> io::Result<Buffer>;

    /// The file that writing to `path` should replace: the target if `path` is a symbolic link,
    /// even a dangling one. Fails if anything but a writable regular file is there.
    fn resolve_output(&self, path: &Path) -> io::Result<PathBuf>;

    /// Creates a file under an unused name. It may not appear in its directory until it is fsynced.
    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>>;

    /// Creates a file that has its name at once. That saves an fsync, but a crash leaves it behind.
    fn create_named(&self, path: &Path) -> io::Result<Box<dyn NewFile>>;

    /// Gives the file at `from` the unused name `to` as well, and fsyncs its link count. Returns
    /// `false` if the system refuses the link, for whatever reason.
    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<bool>;

    /// Creates an anonymous temporary file in `directory`, which is deleted when it is dropped.
    fn create_scratch(&self, directory: &Path) -> io::Result<Box<dyn ScratchFile>>;

    /// Renames a file atomically, replacing any file at `to`.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Fsyncs `directory`, which makes the creations, renames and removals in it durable. Where the
    /// system does not allow that, it does the closest thing that it can, and succeeds.
    fn fsync_directory(&self, directory: &Path) -> io::Result<()>;

    /// Creates a directory unless it exists. Missing parents are created too, and made durable.
    fn create_directory(&self, directory: &Path) -> io::Result<()>;

    /// Removes a directory, which must be empty.
    fn remove_directory(&self, directory: &Path) -> io::Result<()>;

    /// The names in `directory`.
    fn list(&self, directory: &Path) -> io::Result<Vec<OsString>>;

    /// Takes an exclusive lock on the file at `path`, creating it if needed. The lock is held until
    /// the result is dropped or the process exits. Fails with `WouldBlock` if it is already held.
    fn lock(&self, path: &Path) -> io::Result<Box<dyn Send + Sync>>;
}

/// A file that is being written sequentially.
pub trait NewFile: Send {
    /// Writes all of `bytes` at the end.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Whether it has its name before it is fsynced. If not, another file may take the name first.
    fn is_named(&self) -> bool {
        true
    }

    /// Copies the mode, owner, group and extended attributes of the file at `path`, if there is
    /// one, as far as this process is allowed to.
    fn copy_attributes_from(&mut self, _path: &Path) -> io::Result<()> {
        Ok(())
    }

    /// Fsyncs and closes the file.
    fn fsync(self: Box<Self>) -> io::Result<()>;
}

/// A temporary file for data that does not fit in memory.
pub trait ScratchFile: Send + Sync {
    /// Writes all of `bytes` at the end.
    fn append(&self, bytes: &[u8]) -> io::Result<()>;

    /// Fills `buffer` with the bytes that start at `offset`.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Frees the disk space of `range` where the system allows. It must not be read again.
    fn discard(&self, _range: Range<u64>) {}
}

pub(crate) fn require_regular(metadata: &Metadata) -> io::Result<()> {
    if metadata.is_file() {
        Ok(())
    } else if metadata.is_dir() {
        Err(io::Error::new(ErrorKind::IsADirectory, "it is a directory"))
    } else {
        Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"))
    }
}
