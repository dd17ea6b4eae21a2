//! Writing a file so that readers see all of it or none: temporary name, sync, rename.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, FileSystem, NewFile, Result};

/// A file that replaces its destination when it is published, and vanishes if it is dropped.
pub struct PendingFile {
    // Dropped first, since Windows cannot remove an open file.
    file: Box<dyn NewFile>,
    temporary: TemporaryName,
    /// The destination as the caller wrote it, for errors.
    path: PathBuf,
    destination: PathBuf,
    folder: PathBuf,
    len: u64,
}

struct TemporaryName {
    file_system: Arc<dyn FileSystem>,
    path: PathBuf,
    /// Whether the name is that of our file, and is not to stay.
    must_go: bool,
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if self.must_go {
            // The error that led here is the one worth reporting.
            let _ = self.file_system.remove(&self.path);
        }
    }
}

impl PendingFile {
    /// Begins a file that is to become `path`.
    pub fn create(file_system: Arc<dyn FileSystem>, path: &Path) -> Result<Self> {
        let destination = file_system.replaceable(path).map_err(Error::io("create", path))?;
        let name = format!(".trieseg-{:016x}.tmp", RandomState::new().hash_one(path));
        let mut file = Self::begin(file_system, &destination, destination.with_file_name(name))
            .map_err(Error::io("create a file in the directory of", path))?;
        file.file.take_permissions_of(&destination).map_err(Error::io("replace", path))?;
        Ok(Self { path: path.to_owned(), ..file })
    }

    /// Begins a file that is to become `path`, under the unused name `temporary` in the same folder.
    ///
    /// If the two are equal, publishing only syncs the file. The caller syncs the folder, and must
    /// itself be able to tell a whole file from what a crash has left.
    pub fn create_as(
        file_system: Arc<dyn FileSystem>,
        path: &Path,
        temporary: PathBuf,
    ) -> Result<Self> {
        Self::begin(file_system, path, temporary).map_err(Error::io("create", path))
    }

    fn begin(file_system: Arc<dyn FileSystem>, path: &Path, name: PathBuf) -> io::Result<Self> {
        let folder = name.parent().ok_or(ErrorKind::IsADirectory)?.to_owned();
        let file = file_system.create(&name)?;
        let temporary = TemporaryName { file_system, path: name, must_go: file.is_named() };
        Ok(Self {
            file,
            temporary,
            path: path.to_owned(),
            destination: path.to_owned(),
            folder,
            len: 0,
        })
    }

    /// The folder in which the file will appear.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Writes `bytes` at the end.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.file.append(bytes).map_err(Error::io("write", &self.path))
    }

    /// Makes the file durable under its destination's name, and returns its length.
    ///
    /// If the last step fails, the sync of the folder, the new file is in place and whole, but a
    /// power loss may bring the old one back.
    pub fn publish(self) -> Result<u64> {
        let Self { file, mut temporary, path, destination, folder, len } = self;
        file.sync().map_err(Error::io("sync", &path))?;
        temporary.must_go = true;
        if temporary.path == destination {
            temporary.must_go = false;
            return Ok(len);
        }
        let file_system = &temporary.file_system;
        file_system.rename(&temporary.path, &destination).map_err(Error::io("replace", &path))?;
        temporary.must_go = false;
        let action = "fsync the directory, though the new file is in place at";
        file_system.sync_folder(&folder).map_err(Error::io(action, &path))?;
        Ok(len)
    }
}
