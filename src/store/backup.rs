//! Backups: a snapshot's segments and a manifest that lists them, in a new directory.
//!
//! It needs nothing from the writer. A segment never changes, and the snapshot keeps it readable even
//! after a compaction has removed it. The steps are those of a commit, with the manifest last.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use trieseg_storage as storage;

use super::directory::{StoreDirectory, StoreFiles};
use super::file_name::FileName;
use super::manifest::Manifest;
use super::options::StoreOptions;
use super::run::{self, RunMember, SegmentRecord, SortedRun};
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::segment::Summary;

impl Snapshot {
    /// Saves this snapshot as a store of its own in the directory `path`, which is created if it is
    /// missing and must not hold a store. The original's writer can go on meanwhile, in any process.
    /// The summary counts all entries and tombstones.
    ///
    /// Segments are hard-linked where that is possible, and otherwise copied. Links take no time and
    /// no space, but share the original's bytes: only a backup on another disk survives the loss of
    /// this one. Neither way verifies the data; [`verify`](Self::verify) does.
    ///
    /// The backup is durable when this returns. If it is cut short, it has no manifest, and does not
    /// open.
    ///
    /// ```
    /// # use trieseg::store::{Snapshot, Store, StoreOptions};
    /// # let directory = tempfile::tempdir()?;
    /// # let (live, saved) = (directory.path().join("visited"), directory.path().join("saved"));
    /// let store = Store::open(live, StoreOptions::default())?;
    /// let mut batch = store.batch()?;
    /// batch.add("https://example.org/")?;
    /// batch.commit()?;
    ///
    /// store.snapshot().backup(&saved)?;
    /// assert!(Snapshot::open(&saved)?.contains("https://example.org/")?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<Summary> {
        self.back_up_to(path.as_ref())
    }

    fn back_up_to(&self, path: &Path) -> Result<Summary> {
        let mut options = StoreOptions::default();
        if let Some(file_system) = &self.0.origin.file_system {
            options.segments.file_system = Arc::clone(file_system);
        }
        let directory = StoreDirectory::new(path, &options)?;
        let existed = directory.exists();
        let lock = directory.create_and_lock_if_free()?.ok_or_else(|| {
            let reason = "it already holds a store, or a backup that was cut short";
            storage::Error::io("back up to", path)(io::Error::new(ErrorKind::AlreadyExists, reason))
        })?;
        // An error in cleaning up is ignored, so that the original one is reported.
        let filled =
            self.fill(&directory).inspect_err(|_| _ = directory.remove_store(self.0.identity.id));
        drop(lock);
        filled.inspect_err(|_| _ = (!existed).then(|| directory.remove_if_empty()))
    }

    fn fill(&self, directory: &StoreDirectory) -> Result<Summary> {
        directory.remove_leftovers(self.0.identity.id, &Default::default())?;
        directory.fsync_parent()?;
        let runs = self.runs_with_bounds()?;
        for member in runs.iter().flat_map(SortedRun::members) {
            let name = self.0.identity.name_of(member.record.number, member.role);
            if !self.link(member, directory, name)? {
                directory.write_copy(name, &member.segment)?.publish()?;
            }
        }
        directory.fsync()?;
        let number = self.0.manifest.map_or(1, |manifest| manifest.next_number);
        let manifest = Manifest::listing(self.0.identity.clone(), number, &runs);
        let manifest_bytes = directory.write_manifest(number, &manifest)?.publish()?;
        let segments = run::summary_of(&runs);
        Ok(Summary { file_bytes: segments.file_bytes + manifest_bytes, ..segments })
    }

    /// The runs as a manifest can list them. The view of a lone segment lacks its first and last keys.
    fn runs_with_bounds(&self) -> Result<Vec<SortedRun>> {
        let with_bounds = |_, member: &RunMember| {
            let record = match member.record.has_bounds {
                true => Arc::clone(&member.record),
                false => Arc::new(SegmentRecord::of(&member.segment, member.record.number)?),
            };
            Ok(RunMember { record, ..member.clone() })
        };
        let has_keys = |run: &&SortedRun| run::key_count(run.members()) > 0;
        self.0.runs.iter().filter(has_keys).map(|run| run.try_map(with_bounds)).collect()
    }

    /// Hard-links `member` as `name`. Returns `false` if it must be copied: it is remote, on another
    /// file system, or no longer at its path.
    fn link(&self, member: &RunMember, directory: &StoreDirectory, name: FileName) -> Result<bool> {
        if self.0.origin.file_system.is_none() || !directory.link(member.segment.path(), name)? {
            return Ok(false);
        }
        // The store's directory may have been replaced since the snapshot was opened.
        let linked = directory.open_segment(name).ok().flatten();
        if linked.is_some_and(|linked| linked.identity() == member.segment.identity()) {
            return Ok(true);
        }
        directory.remove(name).map(|()| false)
    }
}
