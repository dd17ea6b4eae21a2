//! The store's directory: opening, creating, fsyncing and removing the files in it.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, FileKind, FileSystem, PendingFile, Source};

use super::file_name::{FileName, LOCK, MANIFEST};
use super::manifest::Manifest;
use super::options::StoreOptions;
use crate::error::{Error, Result};
use crate::segment::{BlockCache, Segment};
use crate::values::ValueCache;

/// What a snapshot needs of a store's files.
pub(super) trait StoreFiles {
    /// What errors call the store.
    fn path(&self) -> &Path;

    /// The file system of the files, if their paths are paths there.
    fn file_system(&self) -> Option<Arc<dyn FileSystem>> {
        None
    }

    /// The manifest and its length, or `None` if there is no store.
    fn read_manifest(&self) -> Result<Option<(Manifest, u64)>>;

    /// `None` if the file does not exist.
    fn open_segment(&self, name: FileName) -> Result<Option<Segment>>;
}

#[derive(Clone)]
pub(super) struct StoreDirectory {
    pub path: PathBuf,
    file_system: Arc<dyn FileSystem>,
    cache: Option<ValueCache>,
}

impl StoreDirectory {
    pub(super) fn new(path: &Path, options: &StoreOptions) -> Result<Self> {
        Ok(Self {
            // The process may change its working directory while the store is open.
            path: std::path::absolute(path).map_err(storage::Error::io("open", path))?,
            file_system: Arc::clone(&options.segments.file_system),
            cache: options.cache.clone(),
        })
    }

    pub(super) fn path_of(&self, name: FileName) -> PathBuf {
        self.path.join(name.text())
    }

    pub(super) fn create(&self) -> Result<()> {
        Ok(self
            .file_system
            .create_directory(&self.path)
            .map_err(storage::Error::io("create the store", &self.path))?)
    }

    /// Takes the writer's lock, which is held until the result is dropped.
    pub(super) fn lock(&self) -> Result<Box<dyn Send + Sync>> {
        self.file_system.lock(&self.path.join(LOCK)).map_err(|error| match error.kind() {
            ErrorKind::WouldBlock => Error::Locked { path: self.path.clone() },
            _ => storage::Error::io("lock", &self.path)(error).into(),
        })
    }

    /// [`create`](Self::create) and [`lock`](Self::lock) for a new store. `None` if the directory
    /// already holds a store's files.
    pub(super) fn create_and_lock_if_free(&self) -> Result<Option<Box<dyn Send + Sync>>> {
        let is_free = || match self.read_manifest() {
            Ok(manifest) => Ok(manifest.is_none()),
            Err(error) => error.into_corruption().map(|_| false),
        };
        self.create()?;
        // Asked again under the lock, since another writer may have come first.
        match is_free()?.then(|| self.lock()).transpose()? {
            Some(lock) if is_free()? => Ok(Some(lock)),
            _ => Ok(None),
        }
    }

    pub(super) fn fsync(&self) -> Result<()> {
        Ok(self
            .file_system
            .fsync_directory(&self.path)
            .map_err(storage::Error::io("fsync", &self.path))?)
    }

    pub(super) fn fsync_parent(&self) -> Result<()> {
        let synced = self.file_system.fsync_directory(&self.path.join(".."));
        Ok(synced.map_err(storage::Error::io("fsync the parent directory of", &self.path))?)
    }

    /// `None` if there is no such file.
    pub(super) fn map(&self, path: &Path) -> Result<Option<Source>> {
        match self.file_system.map(path) {
            Ok(buffer) => Ok(Some(Source::new(buffer, path))),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(error) => Err(storage::Error::io("open", path)(error).into()),
        }
    }

    /// [`StoreFiles::read_manifest`] with the parser `parse`.
    pub(super) fn parse_manifest(
        &self,
        parse: fn(&Source) -> Result<Manifest>,
    ) -> Result<Option<(Manifest, u64)>> {
        let path = self.path.join(MANIFEST);
        let mut source = self.map(&path)?;
        if source.is_none()
            && self.names()?.iter().any(|name| matches!(name, FileName::Segment { .. }))
        {
            // A writer may have created the store between the two calls above.
            let missing =
                || corrupt(path.clone(), "it is missing, but the directory has its segments");
            source = Some(self.map(&path)?.ok_or_else(missing)?);
        }
        let read = |source: Source| Ok((parse(&source)?, source.len() as u64));
        source.map(read).transpose().map_err(wrong_kind_as_corruption)
    }

    /// Starts a new file. A segment needs no temporary name, because nobody reads it until a
    /// manifest lists it.
    pub(super) fn create_file(&self, name: FileName) -> Result<PendingFile> {
        let path = match name {
            FileName::Segment { .. } => self.path_of(name),
            FileName::NewManifest { .. } => self.path.join(MANIFEST),
        };
        Ok(PendingFile::create_as(Arc::clone(&self.file_system), &path, self.path_of(name))?)
    }

    /// Writes `manifest` under a temporary name that has the unused `number`.
    pub(super) fn write_manifest(&self, number: u64, manifest: &Manifest) -> Result<PendingFile> {
        let mut file = self.create_file(FileName::NewManifest { number })?;
        file.append(&manifest.to_bytes())?;
        Ok(file)
    }

    pub(super) fn write_copy(&self, name: FileName, segment: &Segment) -> Result<PendingFile> {
        let mut file = self.create_file(name)?;
        segment.source().for_each_chunk(0..segment.source().len(), |bytes| file.append(bytes))?;
        Ok(file)
    }

    /// Hard-links the file at `from` as `name`, if the system allows.
    pub(super) fn link(&self, from: &Path, name: FileName) -> Result<bool> {
        let path = self.path_of(name);
        Ok(self.file_system.hard_link(from, &path).map_err(storage::Error::io("link", &path))?)
    }

    pub(super) fn exists(&self) -> bool {
        !self.file_system.list(&self.path).is_err_and(|error| error.kind() == ErrorKind::NotFound)
    }

    /// Removes the lock file, and then the directory unless it has other files.
    pub(super) fn remove_if_empty(&self) -> std::io::Result<()> {
        self.file_system.remove(&self.path.join(LOCK))?;
        self.file_system.remove_directory(&self.path)
    }

    /// Removes the manifest, if there is one, and then all segments of store `id`.
    pub(super) fn remove_store(&self, id: u64) -> Result<()> {
        let path = self.path.join(MANIFEST);
        match self.file_system.remove(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(storage::Error::io("remove", &path)(error).into())
            }
            _ => self.remove_leftovers(id, &HashSet::new()),
        }
    }

    pub(super) fn remove(&self, name: FileName) -> Result<()> {
        let path = self.path_of(name);
        match self.file_system.remove(&path) {
            // Windows cannot remove a file that a reader has mapped. The next open of the store
            // removes it.
            Err(error) if cfg!(windows) && error.kind() == ErrorKind::PermissionDenied => Ok(()),
            result => Ok(result.map_err(storage::Error::io("remove", &path))?),
        }
    }

    /// Removes what a crash left behind: unfinished manifests, and the segments of store `id` whose
    /// numbers are not in `kept`.
    pub(super) fn remove_leftovers(&self, id: u64, kept: &HashSet<u64>) -> Result<()> {
        self.names()?.into_iter().try_for_each(|name| match name {
            FileName::Segment { id: owner, number, .. }
                if owner != id || kept.contains(&number) =>
            {
                Ok(())
            }
            _ => self.remove(name),
        })
    }

    fn names(&self) -> Result<Vec<FileName>> {
        let names = self
            .file_system
            .list(&self.path)
            .map_err(storage::Error::io("open the store", &self.path))?;
        Ok(names.iter().filter_map(|name| FileName::parse(name.to_str()?)).collect())
    }
}

impl StoreFiles for StoreDirectory {
    fn path(&self) -> &Path {
        &self.path
    }

    fn file_system(&self) -> Option<Arc<dyn FileSystem>> {
        Some(Arc::clone(&self.file_system))
    }

    fn read_manifest(&self) -> Result<Option<(Manifest, u64)>> {
        self.parse_manifest(Manifest::read)
    }

    fn open_segment(&self, name: FileName) -> Result<Option<Segment>> {
        let open = |source| open_member(source, None, self.cache.as_ref());
        self.map(&self.path_of(name))?.map(open).transpose()
    }
}

/// Opens a segment of a store.
pub(super) fn open_member(
    source: Source,
    blocks: Option<&BlockCache>,
    values: Option<&ValueCache>,
) -> Result<Segment> {
    let segment =
        Segment::new(source, blocks, FileKind::Segment).map_err(wrong_kind_as_corruption)?;
    Ok(match values {
        Some(cache) => segment.with_cache(cache),
        None => segment,
    })
}

pub(super) fn not_a_store(path: &Path) -> Error {
    Error::WrongKind { path: path.to_owned(), expected: "store", found: None }
}

pub(super) fn corrupt(path: PathBuf, check: &str) -> Error {
    Error::Damaged { path, part: "the file".into(), offset: 0, check: check.into() }
}

/// In a store, a file's name says what it must be, so a file of another kind is corruption.
pub(super) fn wrong_kind_as_corruption(error: Error) -> Error {
    match error {
        Error::WrongKind { path, expected, .. } => {
            corrupt(path, &format!("it is not a {expected}"))
        }
        error => error,
    }
}
