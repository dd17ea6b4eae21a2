//! The state that a store's writer shares with its batches and compactions: opening and recovery,
//! and the commit protocol.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use parking_lot::{Mutex, RwLock};

use super::claims::Claims;
use super::commit_queue::{CommitFailure, CommitQueue, Edit};
use super::corrupt_segments::CorruptSegments;
use super::directory::{StoreDirectory, StoreFiles, not_a_store};
use super::file_name::FileName;
use super::manifest::{Identity, Manifest};
use super::options::StoreOptions;
use super::snapshot::{ManifestInfo, Origin, Snapshot};
use crate::error::{Error, Result};

pub(super) struct StoreState {
    pub directory: StoreDirectory,
    pub identity: Identity,
    pub options: StoreOptions,
    /// The lock is held only to clone or to replace the snapshot, so readers never wait for I/O.
    current: RwLock<Snapshot>,
    pub commits: CommitQueue,
    pub claims: Claims,
    /// Held during a full compaction, so that only one thread at a time asks to claim all runs.
    pub compacting_all: Mutex<()>,
    pub corrupt_segments: CorruptSegments,
    next_number: AtomicU64,
    needs_reopening: AtomicBool,
    _lock: Box<dyn Send + Sync>,
}

impl StoreState {
    pub(super) fn open(path: &Path, options: StoreOptions) -> Result<Self> {
        let directory = StoreDirectory::new(path, &options)?;
        if options.create {
            directory.create()?;
        }
        // Checked before locking, so that no lock file is created in a directory that is refused.
        if directory.read_manifest()?.is_none() && !options.create {
            return Err(not_a_store(&directory.path));
        }
        let lock = directory.lock()?;
        let Some(snapshot) = Snapshot::load(&directory, &options)? else {
            let state = Self::empty(directory, options, lock)?;
            return state.commit(&mut Vec::new(), Edit::append(Vec::new())).map(|()| state);
        };
        // The last writer may have died before its manifest was durable. Without this fsync, a
        // power loss could bring back the previous manifest, which needs the files that are removed
        // next.
        directory.fsync()?;
        let listed = snapshot.members().map(|member| member.record.number).collect();
        directory.remove_leftovers(snapshot.0.identity.id, &listed)?;
        Ok(Self::new(directory, snapshot, options, lock))
    }

    /// Creates a store that has no manifest until its first commit. Returns `None` if `path`
    /// already holds a store's files.
    pub(super) fn create_uncommitted(path: &Path, options: StoreOptions) -> Result<Option<Self>> {
        let directory = StoreDirectory::new(path, &options)?;
        let lock = directory.create_and_lock_if_free()?;
        lock.map(|lock| Self::empty(directory, options, lock)).transpose()
    }

    fn empty(
        directory: StoreDirectory,
        options: StoreOptions,
        lock: Box<dyn Send + Sync>,
    ) -> Result<Self> {
        let identity = Identity {
            id: RandomState::new().hash_one(&directory.path),
            value_kind: options.segments.values.unwrap_or_default(),
            merge_operator: options
                .merge_operator
                .as_ref()
                .map(|merge_operator| merge_operator.name.clone()),
        };
        directory.remove_leftovers(identity.id, &HashSet::new())?;
        directory.fsync_parent()?;
        let origin = Origin { path: directory.path.clone(), file_system: directory.file_system() };
        let snapshot =
            Snapshot::new(origin, identity, options.merge_operator.clone(), Vec::new(), None);
        Ok(Self::new(directory, snapshot, options, lock))
    }

    fn new(
        directory: StoreDirectory,
        snapshot: Snapshot,
        mut options: StoreOptions,
        lock: Box<dyn Send + Sync>,
    ) -> Self {
        options.segments = options.segments.values(snapshot.value_kind()).filter(true);
        Self {
            directory,
            identity: snapshot.0.identity.clone(),
            options,
            next_number: AtomicU64::new(snapshot.0.manifest.map_or(0, |it| it.next_number)),
            current: RwLock::new(snapshot),
            commits: CommitQueue::default(),
            claims: Claims::default(),
            compacting_all: Mutex::new(()),
            corrupt_segments: CorruptSegments::default(),
            needs_reopening: AtomicBool::new(false),
            _lock: lock,
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        self.current.read().clone()
    }

    pub(super) fn new_number(&self) -> u64 {
        self.next_number.fetch_add(1, SeqCst)
    }

    pub(super) fn check_writable(&self) -> Result<()> {
        match self.needs_reopening.load(SeqCst) {
            true => Err(Error::NeedsReopening { path: self.directory.path.clone() }),
            false => Ok(()),
        }
    }

    /// Called after a failed fsync: the OS may have dropped the dirty pages, and will not report
    /// that again.
    pub(super) fn refuse_writes(&self) {
        self.needs_reopening.store(true, SeqCst);
    }

    /// Applies `edit` to the runs, and commits the result durably.
    ///
    /// `new_files` names the fsynced segments that the edit adds. It is cleared if a manifest on disk
    /// may list them, so that the caller does not remove them after an error.
    pub(super) fn commit(&self, new_files: &mut Vec<FileName>, edit: Edit) -> Result<()> {
        let result = match self.commits.commit(edit, |edits| self.write_manifest(edits)) {
            Ok(()) => Ok(()),
            Err(CommitFailure::NotWritten(error)) => return Err(error),
            Err(CommitFailure::InDoubt(Some(error))) => Err(error),
            Err(CommitFailure::InDoubt(None)) => self.check_writable(),
        };
        new_files.clear();
        result
    }

    /// Makes `edits` durable and visible. One thread at a time calls it.
    fn write_manifest(&self, edits: &[&Edit]) -> Result<(), CommitFailure> {
        let old = self.snapshot();
        let mut runs = old.0.runs.clone();
        edits.iter().for_each(|edit| edit.apply(&mut runs));
        let prepare = || {
            self.check_manifest_is(old.0.manifest)?;
            if edits.iter().any(|edit| !edit.added.is_empty()) {
                self.directory.fsync().inspect_err(|_| self.refuse_writes())?;
            }
            let (number, next_number) = (self.new_number(), self.next_number.load(SeqCst));
            let manifest = Manifest::listing(self.identity.clone(), next_number, &runs);
            Ok((self.directory.write_manifest(number, &manifest)?, next_number))
        };
        let (file, next_number) = prepare().map_err(CommitFailure::NotWritten)?;
        let bytes = file.publish().map_err(|error| {
            self.refuse_writes();
            CommitFailure::InDoubt(Some(error.into()))
        })?;
        // `old` outlives the lock, because dropping it may unmap files.
        let new = old.with_runs(runs, ManifestInfo { bytes, next_number });
        *self.current.write() = new;
        Ok(())
    }

    /// The lock cannot stop someone from replacing the whole directory, so this checks that the
    /// manifest is still the `expected` one, and that the store takes writes.
    fn check_manifest_is(&self, expected: Option<ManifestInfo>) -> Result<()> {
        self.check_writable()?;
        let Some(expected) = expected else { return Ok(()) };
        let on_disk = self.directory.read_manifest()?;
        let on_disk = on_disk.map(|(manifest, _)| (manifest.identity.id, manifest.next_number));
        if on_disk != Some((self.identity.id, expected.next_number)) {
            self.refuse_writes();
        }
        self.check_writable()
    }
}
