//! The `FileSystem` implementation that calls the operating system.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::buffer::Buffer;
use crate::file_system::{FileSystem, NewFile, ScratchFile, require_regular};
use crate::{destination, directory};

/// The real file system, as opposed to the simulated one in tests.
#[derive(Clone, Copy, Debug)]
pub struct OsFileSystem;

impl FileSystem for OsFileSystem {
    fn map(&self, path: &Path) -> io::Result<Buffer> {
        // Checked first, because opening a FIFO that has no writer would block forever.
        require_regular(&fs::metadata(path)?)?;
        Buffer::map(&File::open(path)?)
    }

    fn resolve_output(&self, path: &Path) -> io::Result<PathBuf> {
        destination::resolve(path)
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        #[cfg(target_os = "linux")]
        if let Some(file) = crate::tmpfile::UnnamedFile::create(path) {
            return Ok(Box::new(file));
        }
        self.create_named(path)
    }

    fn create_named(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        Ok(Box::new(File::create_new(path)?))
    }

    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<bool> {
        // A link to a symbolic link would be no second name for the data.
        if fs::canonicalize(from).and_then(|from| fs::hard_link(from, to)).is_err() {
            return Ok(false);
        }
        // Windows can flush only a file that is open for writing, and journals its links.
        if cfg!(unix) {
            File::open(to)?.sync_all()?;
        }
        Ok(true)
    }

    fn create_scratch(&self, directory: &Path) -> io::Result<Box<dyn ScratchFile>> {
        Ok(Box::new(Mutex::new(tempfile::tempfile_in(directory)?)))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn fsync_directory(&self, directory: &Path) -> io::Result<()> {
        directory::fsync(directory)
    }

    fn create_directory(&self, directory: &Path) -> io::Result<()> {
        directory::create_all(directory)
    }

    fn remove_directory(&self, directory: &Path) -> io::Result<()> {
        fs::remove_dir(directory)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn lock(&self, path: &Path) -> io::Result<Box<dyn Send + Sync>> {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        file.try_lock()?;
        let file = Lock(file);
        // Users sometimes delete a lock file, so its directory is locked too, where that works.
        let directory = path.parent().and_then(|directory| File::open(directory).ok());
        if let Some(Err(fs::TryLockError::WouldBlock)) = directory.as_ref().map(File::try_lock) {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(Box::new((directory.map(Lock), file)))
    }
}

struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing would not release the lock while a forked child, before its `exec`, shares the
        // file.
        let _ = self.0.unlock();
    }
}

impl NewFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    #[cfg(unix)]
    fn copy_attributes_from(&mut self, path: &Path) -> io::Result<()> {
        crate::attributes::copy(path, self)
    }

    fn fsync(self: Box<Self>) -> io::Result<()> {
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

    #[cfg(target_os = "linux")]
    fn discard(&self, range: std::ops::Range<u64>) {
        use rustix::fs::{FallocateFlags, fallocate};
        let file = self.lock().unwrap_or_else(PoisonError::into_inner);
        let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        // Some file systems have no holes. There the space is freed with the file.
        let _ = fallocate(&*file, flags, range.start, range.end - range.start);
    }
}

#[test]
fn discarding_part_of_a_scratch_file_keeps_the_rest() {
    let file = OsFileSystem.create_scratch(&std::env::temp_dir()).unwrap();
    file.append(&[7; 20_000]).unwrap();
    file.discard(100..15_000);
    file.discard(19_000..20_000);
    file.append(&[8; 10]).unwrap();
    for (offset, expected) in [(0, &[7; 100][..]), (15_000, &[7; 4000]), (20_000, &[8; 10])] {
        let mut read = vec![0; expected.len()];
        file.read_at(offset, &mut read).unwrap();
        assert_eq!(read, expected);
    }
}
