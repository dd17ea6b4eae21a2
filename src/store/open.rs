//! Opens a [`Snapshot`]: reads the manifest, and opens the segments that it lists.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::ReadAt;

use super::directory::{StoreDirectory, StoreFiles, corrupt, not_a_store};
use super::manifest::{Identity, Manifest};
use super::options::{MergeOperator, StoreOptions};
use super::readers::StoreReaders;
use super::run::{RunMember, SegmentRecord, SortedRun};
use super::snapshot::{ManifestInfo, Origin, Snapshot, wrong_merge_operator};
use crate::error::{Error, Result};
use crate::segment::{BlockCache, Segment};

impl Snapshot {
    /// Opens the store at `path` read-only, as of its last commit. It takes no lock and writes
    /// nothing, so another process can be writing or compacting meanwhile. Open it again to see
    /// later commits.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &StoreOptions::default())
    }

    /// [`open`](Self::open), with the merge operator, the kind of value and the cache of `options`.
    pub fn open_with(path: impl AsRef<Path>, options: &StoreOptions) -> Result<Self> {
        Self::read(&StoreDirectory::new(path.as_ref(), options)?, options)
    }

    /// [`open_with`](Self::open_with) for a store whose files are read by ranges, through `cache`.
    ///
    /// `open` is given the name of each file within the store, and must fail with
    /// [`io::ErrorKind::NotFound`] if there is none. Errors call the store `name`. If a compaction
    /// removes a file that a reader can then no longer read, queries fail until the store is opened
    /// again.
    ///
    /// ```no_run
    /// use std::path::Path;
    ///
    /// use trieseg::io::{BlockCache, FileRange};
    /// use trieseg::store::{Snapshot, StoreOptions};
    ///
    /// let (store, cache) = (Path::new("visited"), BlockCache::new(64 << 20));
    /// let open = |file: &str| Ok(FileRange::open(store.join(file))?);
    /// let snapshot = Snapshot::from_readers(store, open, &cache, &StoreOptions::default())?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn from_readers<R: ReadAt + 'static>(
        name: impl AsRef<Path>,
        open: impl Fn(&str) -> io::Result<R>,
        cache: &BlockCache,
        options: &StoreOptions,
    ) -> Result<Self> {
        let open = &|file: &str| Ok(Arc::new(open(file)?) as Arc<dyn ReadAt>);
        let values = options.cache.as_ref();
        Self::read(&StoreReaders { path: name.as_ref(), open, blocks: cache, values }, options)
    }

    fn read(files: &impl StoreFiles, options: &StoreOptions) -> Result<Self> {
        let loaded = if options.checks_merge_operator || options.merge_operator.is_some() {
            Self::load(files, options)?
        } else {
            Self::load_if(files, None, |identity| check_value_kind(identity, options))?
        };
        loaded.ok_or_else(|| not_a_store(files.path()))
    }

    /// Opens the store in `files`, if there is one.
    pub(super) fn load(files: &impl StoreFiles, options: &StoreOptions) -> Result<Option<Self>> {
        let check = |identity: &Identity| check_options(identity, options, files.path());
        Self::load_if(files, options.merge_operator.clone(), check)
    }

    fn load_if(
        files: &impl StoreFiles,
        merge_operator: Option<MergeOperator>,
        check: impl Fn(&Identity) -> Result<()>,
    ) -> Result<Option<Self>> {
        // Another process may compact a segment away while we open it, and then we retry with the
        // new manifest. Open segments are kept across retries, so that each retry is faster.
        let (mut opened, mut missed) = (HashMap::new(), None);
        loop {
            let Some((manifest, bytes)) = files.read_manifest()? else { return Ok(None) };
            check(&manifest.identity)?;
            match open_runs(files, &manifest, &mut opened) {
                Ok(runs) => {
                    let origin =
                        Origin { path: files.path().to_owned(), file_system: files.file_system() };
                    let info = Some(ManifestInfo { bytes, next_number: manifest.next_number });
                    return Ok(Some(Self::new(
                        origin,
                        manifest.identity,
                        merge_operator,
                        runs,
                        info,
                    )));
                }
                // A file is removed only after the manifest drops it, so one that is missing twice
                // is lost.
                Err(OpenFailure::Missing(path)) if missed.as_ref() == Some(&path) => {
                    return Err(corrupt(path, "it is missing"));
                }
                Err(OpenFailure::Missing(path)) => missed = Some(path),
                Err(OpenFailure::Other(error)) => return Err(error),
            }
        }
    }
}

pub(super) fn check_options(
    identity: &Identity,
    options: &StoreOptions,
    path: &Path,
) -> Result<()> {
    if options.merge_operator.as_ref().map(|merge_operator| &merge_operator.name)
        != identity.merge_operator.as_ref()
    {
        return Err(wrong_merge_operator(identity, path));
    }
    check_value_kind(identity, options)
}

fn check_value_kind(identity: &Identity, options: &StoreOptions) -> Result<()> {
    match options.segments.values {
        Some(found) if found != identity.value_kind => {
            Err(Error::wrong_value_kind(identity.value_kind, found))
        }
        _ => Ok(()),
    }
}

enum OpenFailure {
    Missing(PathBuf),
    Other(Error),
}

/// Opens the runs of `manifest`. `opened` has the segments that are open already, and gets the
/// others.
fn open_runs(
    files: &impl StoreFiles,
    manifest: &Manifest,
    opened: &mut HashMap<u64, Segment>,
) -> Result<Vec<SortedRun>, OpenFailure> {
    let mut open = |role, record: &Arc<SegmentRecord>| {
        let name = manifest.identity.name_of(record.number, role);
        let segment = match opened.get(&record.number) {
            Some(segment) => Some(segment.clone()),
            None => files.open_segment(name).map_err(OpenFailure::Other)?,
        };
        let segment =
            segment.ok_or_else(|| OpenFailure::Missing(files.path().join(name.text())))?;
        manifest.identity.check_segment(&segment, record, role).map_err(OpenFailure::Other)?;
        if segment.is_empty() {
            return Err(OpenFailure::Other(segment.malformed("a store has no empty segments")));
        }
        opened.insert(record.number, segment.clone());
        Ok(RunMember { segment, record: Arc::clone(record), role })
    };
    manifest.runs.iter().map(|run| run.try_map(&mut open)).collect()
}
