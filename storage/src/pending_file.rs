//! Atomic file replacement: write a temporary file, fsync it, rename it, and fsync the directory.
//! Readers see either the old file or the complete new one.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::file_system::{FileSystem, NewFile};

/// A file that replaces its destination when it is published, and is deleted if it is dropped.
pub struct PendingFile {
    // Dropped first, since Windows cannot remove an open file.
    file: Box<dyn NewFile>,
    temporary: TemporaryName,
    /// The destination as the caller wrote it, for errors.
    path: PathBuf,
    destination: PathBuf,
    directory: PathBuf,
    len: u64,
}

struct TemporaryName {
    file_system: Arc<dyn FileSystem>,
    path: PathBuf,
    /// True while `path` names our file, and that file is not yet published.
    remove_on_drop: bool,
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if self.remove_on_drop {
            // Ignored, so that the error which caused the drop is the one reported.
            let _ = self.file_system.remove(&self.path);
        }
    }
}

impl PendingFile {
    /// Creates a temporary file that will replace `path`, with the permissions of any file there.
    pub fn create(file_system: Arc<dyn FileSystem>, path: &Path) -> Result<Self> {
        let destination = file_system.resolve_output(path).map_err(Error::io("create", path))?;
        let name = format!(".trieseg-{:016x}.tmp", RandomState::new().hash_one(path));
        let name = destination.with_file_name(name);
        let mut file = Self::create_temporary(file_system, &destination, name, FileSystem::create)
            .map_err(Error::io("create a file in the directory of", path))?;
        file.file.copy_attributes_from(&destination).map_err(Error::io("replace", path))?;
        Ok(Self { path: path.to_owned(), ..file })
    }

    /// Creates a file that will replace `path`, under the unused name `temporary` in its directory.
    /// It has that name at once, so the caller must remove it after a crash.
    ///
    /// If the two are equal, publishing only fsyncs the file. The caller must then fsync the
    /// directory, and be able to tell a complete file from a partial one left by a crash.
    pub fn create_as(
        file_system: Arc<dyn FileSystem>,
        path: &Path,
        temporary: PathBuf,
    ) -> Result<Self> {
        Self::create_temporary(file_system, path, temporary, FileSystem::create_named)
            .map_err(Error::io("create", path))
    }

    fn create_temporary(
        file_system: Arc<dyn FileSystem>,
        path: &Path,
        name: PathBuf,
        create: impl FnOnce(&(dyn FileSystem + 'static), &Path) -> io::Result<Box<dyn NewFile>>,
    ) -> io::Result<Self> {
        let directory = name.parent().ok_or(ErrorKind::IsADirectory)?.to_owned();
        let file = create(&*file_system, &name)?;
        let temporary = TemporaryName { file_system, path: name, remove_on_drop: file.is_named() };
        Ok(Self {
            file,
            temporary,
            path: path.to_owned(),
            destination: path.to_owned(),
            directory,
            len: 0,
        })
    }

    /// The directory in which the file will appear.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// The path that errors give it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes `bytes` at the end.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(Error::io("write", &self.path))
    }

    /// Removes the file, as dropping it does, but reports a failure.
    pub fn discard(self) -> Result<()> {
        let Self { file, mut temporary, path, .. } = self;
        drop(file);
        if std::mem::take(&mut temporary.remove_on_drop) {
            temporary.file_system.remove(&temporary.path).map_err(Error::io("remove", &path))?;
        }
        Ok(())
    }

    /// Makes the file durable under its destination's name, and returns its length.
    ///
    /// If the last step fails, the fsync of the directory, the new file is complete and in place,
    /// but a power loss may bring the old one back.
    pub fn publish(self) -> Result<u64> {
        let Self { file, mut temporary, path, destination, directory, len } = self;
        file.fsync().map_err(Error::io("fsync", &path))?;
        temporary.remove_on_drop = true;
        if temporary.path == destination {
            temporary.remove_on_drop = false;
            return Ok(len);
        }
        let file_system = &temporary.file_system;
        file_system.rename(&temporary.path, &destination).map_err(Error::io("replace", &path))?;
        temporary.remove_on_drop = false;
        let action = "fsync the directory, though the new file is in place at";
        file_system.fsync_directory(&directory).map_err(Error::io(action, &path))?;
        Ok(len)
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.len += bytes.len() as u64;
        self.file.append(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
