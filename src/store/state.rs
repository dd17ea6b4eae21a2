//! The state that a store's writer shares with its batches and compactions: opening and recovery,
//! and the commit protocol.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use parking_lot::{Mutex, RwLock};

use super::corrupt_segments::CorruptSegments;
use super::directory::{StoreDirectory, StoreFiles, not_a_store};
use super::file_name::FileName;
use super::manifest::{Identity, Manifest};
use super::options::StoreOptions;
use super::run::SortedRun;
use super::snapshot::Snapshot;
use crate::error::{Error, Result};

pub(super) struct StoreState {
    pub directory: StoreDirectory,
    pub identity: Identity,
    pub options: StoreOptions,
    /// The lock is held only to clone or to replace the snapshot, so readers never wait for I/O.
    current: RwLock<Snapshot>,
    /// Serialises commits. It holds the `next_number` of the manifest on disk, so that a commit can
    /// detect that the manifest was replaced. `None` before the first manifest.
    committing: Mutex<Option<u64>>,
    /// Only one compaction runs at a time.
    pub compacting: Mutex<()>,
    pub corrupt_segments: CorruptSegments,
    next_number: AtomicU64,
    needs_reopening: AtomicBool,
    pub is_closing: AtomicBool,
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
        let Some((snapshot, next_number)) = Snapshot::load(&directory, &options)? else {
            let state = Self::empty(directory, options, lock)?;
            return state.commit(&mut Vec::new(), |_| ()).map(|()| state);
        };
        // The last writer may have died before its manifest was durable. Without this fsync, a
        // power loss could bring back the previous manifest, which needs the files that are removed
        // next.
        directory.fsync()?;
        let listed = snapshot.members().map(|member| member.record.number).collect();
        directory.remove_leftovers(snapshot.0.identity.id, &listed)?;
        Ok(Self::new(directory, snapshot, Some(next_number), options, lock))
    }

    /// Creates a store that has no manifest until its first commit. Returns `None` if `path`
    /// already holds a store's files.
    pub(super) fn create_uncommitted(path: &Path, options: StoreOptions) -> Result<Option<Self>> {
        let directory = StoreDirectory::new(path, &options)?;
        let is_free = || match directory.read_manifest() {
            Ok(manifest) => Ok(manifest.is_none()),
            Err(error) => error.into_corruption().map(|_| false),
        };
        directory.create()?;
        // Asked again under the lock, since another writer may have come first.
        match is_free()?.then(|| directory.lock()).transpose()? {
            Some(lock) if is_free()? => Self::empty(directory, options, lock).map(Some),
            _ => Ok(None),
        }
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
        let snapshot = Snapshot::new(
            directory.path.clone(),
            identity,
            options.merge_operator.clone(),
            Vec::new(),
            0,
        );
        Ok(Self::new(directory, snapshot, None, options, lock))
    }

    fn new(
        directory: StoreDirectory,
        snapshot: Snapshot,
        next_number: Option<u64>,
        mut options: StoreOptions,
        lock: Box<dyn Send + Sync>,
    ) -> Self {
        options.segments = options.segments.values(snapshot.value_kind()).filter(true);
        Self {
            directory,
            identity: snapshot.0.identity.clone(),
            options,
            current: RwLock::new(snapshot),
            committing: Mutex::new(next_number),
            compacting: Mutex::new(()),
            corrupt_segments: CorruptSegments::default(),
            next_number: AtomicU64::new(next_number.unwrap_or(0)),
            needs_reopening: AtomicBool::new(false),
            is_closing: AtomicBool::new(false),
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

    /// Applies `change` to the runs, and commits the result durably.
    ///
    /// `new_files` names the fsynced segments that the change adds. It is cleared as soon as a
    /// manifest on disk may list them, so that the caller does not remove them after an error.
    pub(super) fn commit(
        &self,
        new_files: &mut Vec<FileName>,
        change: impl FnOnce(&mut Vec<SortedRun>),
    ) -> Result<()> {
        let mut recorded = self.committing.lock();
        self.check_writable()?;
        // The lock cannot stop someone from replacing the whole directory, so check that the
        // manifest is still ours.
        if let Some(recorded) = *recorded {
            let on_disk = self.directory.read_manifest()?;
            let on_disk = on_disk.map(|(manifest, _)| (manifest.identity.id, manifest.next_number));
            if on_disk != Some((self.identity.id, recorded)) {
                self.refuse_writes();
                return self.check_writable();
            }
        }
        if !new_files.is_empty() {
            self.directory.fsync().inspect_err(|_| self.refuse_writes())?;
        }
        let mut runs = self.snapshot().0.runs.clone();
        change(&mut runs);
        runs.retain(|run| run.members().next().is_some());

        let mut file =
            self.directory.create_file(FileName::NewManifest { number: self.new_number() })?;
        let listed = runs.iter().map(|run| run.try_map(|_, member| Ok(Arc::clone(&member.record))));
        let (identity, next_number) = (self.identity.clone(), self.next_number.load(SeqCst));
        let manifest = Manifest { identity, next_number, runs: listed.collect::<Result<_>>()? };
        file.append(&manifest.to_bytes())?;
        new_files.clear();
        let bytes = file.publish().inspect_err(|_| self.refuse_writes())?;

        *recorded = Some(next_number);
        let merge_operator = self.options.merge_operator.clone();
        let snapshot = Snapshot::new(
            self.directory.path.clone(),
            manifest.identity,
            merge_operator,
            runs,
            bytes,
        );
        // The old snapshot is dropped after the lock is released, because dropping it may unmap
        // files.
        let _old = std::mem::replace(&mut *self.current.write(), snapshot);
        Ok(())
    }
}
