//! The seam through which all file operations go, so that tests can make any of them fail.

use std::ffi::OsString;
use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::Buffer;

/// The operations on files and folders.
pub trait FileSystem: Send + Sync {
    /// The whole content of a file.
    fn map(&self, path: &Path) -> io::Result<Buffer>;

    /// The file that writing to `path` should replace: the target if `path` is a symbolic link, even
    /// a dangling one. Fails if anything but a writable regular file is there.
    fn replaceable(&self, path: &Path) -> io::Result<PathBuf>;

    /// Creates a file under an unused name. It need not show in its folder before it is synced.
    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>>;

    /// Creates a file in `folder` that has no name, and vanishes when it is dropped.
    fn create_scratch(&self, folder: &Path) -> io::Result<Box<dyn ScratchFile>>;

    /// Gives a file another name in one step, replacing any file of that name.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Makes the creations, renames and removals in `folder` durable.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;

    /// Creates a directory unless it exists. Missing parents are created too, and made durable.
    fn create_folder(&self, folder: &Path) -> io::Result<()>;

    /// The names in `folder`.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;

    /// Locks the file at `path`, which it creates if need be, until the result is dropped or the
    /// process ends. Fails with `WouldBlock` if it is locked.
    fn lock(&self, path: &Path) -> io::Result<Box<dyn Send + Sync>>;
}

/// A file that is being written, front to back.
pub trait NewFile: Send {
    /// Writes all of `bytes` at the end.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Whether it has its name before it is synced. If not, another file may take that meanwhile.
    fn is_named(&self) -> bool {
        true
    }

    /// Copies the mode, owner, group and extended attributes of the file at `path`, if there is one,
    /// as far as this process is allowed to.
    fn take_permissions_of(&mut self, _path: &Path) -> io::Result<()> {
        Ok(())
    }

    /// Makes the content durable, and closes the file.
    fn sync(self: Box<Self>) -> io::Result<()>;
}

/// Temporary space for what does not fit in memory.
pub trait ScratchFile: Send + Sync {
    /// Writes all of `bytes` at the end.
    fn append(&self, bytes: &[u8]) -> io::Result<()>;

    /// Fills `buffer` from `offset` on.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

pub(crate) fn require_regular(metadata: &Metadata) -> io::Result<()> {
    if metadata.is_file() {
        Ok(())
    } else if metadata.is_dir() {
        Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder"))
    } else {
        Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"))
    }
}
