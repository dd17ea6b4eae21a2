//! The file system of the operating system.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::buffer::Buffer;
use crate::file_system::{FileSystem, NewFile, ScratchFile, require_regular};
use crate::{destination, directory};

/// Real files.
#[derive(Clone, Copy, Debug)]
pub struct OsFileSystem;

impl FileSystem for OsFileSystem {
    fn map(&self, path: &Path) -> io::Result<Buffer> {
        // Asked before opening, which would wait for ever on a pipe that has no writer.
        require_regular(&fs::metadata(path)?)?;
        Buffer::map(&File::open(path)?)
    }

    fn replaceable(&self, path: &Path) -> io::Result<PathBuf> {
        destination::resolve(path)
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        #[cfg(target_os = "linux")]
        if let Some(file) = crate::unnamed::UnnamedFile::create(path) {
            return Ok(Box::new(file));
        }
        Ok(Box::new(File::create_new(path)?))
    }

    fn create_scratch(&self, folder: &Path) -> io::Result<Box<dyn ScratchFile>> {
        Ok(Box::new(Mutex::new(tempfile::tempfile_in(folder)?)))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        directory::fsync(folder)
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        directory::create_all(folder)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn lock(&self, path: &Path) -> io::Result<Box<dyn Send + Sync>> {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        file.try_lock()?;
        let file = Lock(file);
        // People remove a lock file that is in their way, so lock its folder too where that works.
        let folder = path.parent().and_then(|folder| File::open(folder).ok());
        if let Some(Err(fs::TryLockError::WouldBlock)) = folder.as_ref().map(File::try_lock) {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(Box::new((folder.map(Lock), file)))
    }
}

struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being started shares the file.
        let _ = self.0.unlock();
    }
}

impl NewFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    #[cfg(unix)]
    fn take_permissions_of(&mut self, path: &Path) -> io::Result<()> {
        crate::attributes::copy(path, self)
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        self.sync_all()
    }
}

impl ScratchFile for Mutex<File> {
    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = self.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }
}
