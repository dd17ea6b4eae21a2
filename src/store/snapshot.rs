//! [`Snapshot`]: an immutable view of a store at one commit. Opening, point lookups and
//! verification.

use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use smallvec::SmallVec;

use super::directory::{StoreDirectory, corrupt};
use super::manifest::{Identity, Manifest};
use super::options::{MergeOperator, StoreOptions};
use super::ranks::Ranking;
use super::run::{self, RunMember, SegmentRecord, SortedRun};
use crate::error::{Error, Result};
use crate::segment::{Segment, Sizes};
use crate::values::{Group, Value, ValueKind, combine_in_groups};

/// The contents of a store at one moment. Later commits and compactions do not change it, even when
/// they remove its files; their disk space is freed when the snapshot is dropped.
///
/// It is cheap to clone, and any number of threads can query it at once.
#[derive(Clone)]
pub struct Snapshot(pub(super) Arc<Contents>);

pub(super) struct Contents {
    pub directory: StoreDirectory,
    pub identity: Identity,
    pub merge_operator: Option<MergeOperator>,
    /// From the oldest to the newest.
    pub runs: Vec<SortedRun>,
    /// Present if the snapshot has ranks.
    pub ranking: Option<Ranking>,
    manifest_bytes: u64,
}

impl Snapshot {
    /// Opens the store at `path` read-only, as of its last commit. It takes no lock and writes
    /// nothing, so another process can be writing or compacting meanwhile. Open it again to see
    /// later commits.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &StoreOptions::default())
    }

    /// [`open`](Self::open), with the merge operator, the kind of value and the cache of `options`.
    pub fn open_with(path: impl AsRef<Path>, options: &StoreOptions) -> Result<Self> {
        let directory = StoreDirectory::new(path.as_ref(), options)?;
        Ok(Self::load(&directory, options)?.ok_or_else(|| directory.not_a_store())?.0)
    }

    /// [`open`](Self::open) for a tool that inspects any store, and so cannot have its merge operator.
    ///
    /// Everything works except reading the value of a key that has several operands, which fails with
    /// [`Error::WrongCombine`]. After a full compaction no key has several.
    pub fn open_without_combine(path: impl AsRef<Path>) -> Result<Self> {
        let directory = StoreDirectory::new(path.as_ref(), &StoreOptions::default())?;
        Ok(Self::load_if(&directory, None, |_| Ok(()))?.ok_or_else(|| directory.not_a_store())?.0)
    }

    /// Opens the store in `directory`, if there is one, and returns it with its next file number.
    pub(super) fn load(
        directory: &StoreDirectory,
        options: &StoreOptions,
    ) -> Result<Option<(Self, u64)>> {
        let check = |identity: &Identity| check_options(identity, options, &directory.path);
        Self::load_if(directory, options.merge_operator.clone(), check)
    }

    fn load_if(
        directory: &StoreDirectory,
        merge_operator: Option<MergeOperator>,
        check: impl Fn(&Identity) -> Result<()>,
    ) -> Result<Option<(Self, u64)>> {
        // Another process may compact a segment away while we open it, and then we retry with the
        // new manifest. Open segments are kept across retries, so that each retry is faster.
        let (mut opened, mut missed) = (HashMap::new(), None);
        loop {
            let Some((manifest, bytes)) = directory.read_manifest()? else { return Ok(None) };
            check(&manifest.identity)?;
            match open_runs(directory, &manifest, &mut opened)? {
                Ok(runs) => {
                    let snapshot = Self::new(
                        directory.clone(),
                        manifest.identity,
                        merge_operator,
                        runs,
                        bytes,
                    );
                    return Ok(Some((snapshot, manifest.next_number)));
                }
                // A file is removed only after the manifest drops it, so one that is missing twice
                // is lost.
                Err(path) if missed.as_ref() == Some(&path) => {
                    return Err(corrupt(path, "it is missing"));
                }
                Err(path) => missed = Some(path),
            }
        }
    }

    pub(super) fn new(
        directory: StoreDirectory,
        identity: Identity,
        merge_operator: Option<MergeOperator>,
        runs: Vec<SortedRun>,
        manifest_bytes: u64,
    ) -> Self {
        let ranking = Ranking::of(&runs);
        Self(Arc::new(Contents {
            directory,
            identity,
            merge_operator,
            runs,
            ranking,
            manifest_bytes,
        }))
    }

    /// The kind of value that the store has for each key.
    pub fn value_kind(&self) -> ValueKind {
        self.0.identity.value_kind
    }

    /// The name of the store's [merge operator](StoreOptions::combine), if it has one.
    pub fn combine_name(&self) -> Option<&str> {
        self.0.identity.merge_operator.as_deref()
    }

    /// Whether `key` is live: put, and not deleted since.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        run::is_live(&self.0.runs, key.as_ref())
    }

    /// The value of `key`, or `None` if the key is not live.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Value>> {
        self.value_of(key.as_ref())
    }

    fn value_of(&self, key: &[u8]) -> Result<Option<Value>> {
        let mut entries = SmallVec::<[_; 4]>::new();
        run::find_live(&self.0.runs, key, |segment, rank| {
            entries.push((segment, rank));
            if self.0.identity.merge_operator.is_some() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        let values = entries
            .iter()
            .rev()
            .map(|(segment, rank)| Ok(segment.value(*rank)?.unwrap_or_default()));
        self.resolve(key, values)
    }

    /// Makes a key's value from the `values` of its live entries, oldest first: the newest, or the
    /// result of the merge operator.
    pub(super) fn resolve(
        &self,
        key: &[u8],
        mut values: impl DoubleEndedIterator<Item = Result<Value>> + ExactSizeIterator,
    ) -> Result<Option<Value>> {
        let Contents { identity, merge_operator, directory, .. } = &*self.0;
        if values.len() < 2 || identity.merge_operator.is_none() {
            return values.next_back().transpose();
        }
        let merge_operator = merge_operator
            .as_ref()
            .ok_or_else(|| wrong_merge_operator(identity, &directory.path))?;
        let apply = |group: Group<Value>| merge_operator.apply(self.value_kind(), key, &group);
        combine_in_groups(values, apply).map(Some)
    }

    /// The number of sorted runs (runs), which is how many a lookup may have to probe. Each
    /// commit adds one, and compaction merges them.
    pub fn layer_count(&self) -> usize {
        self.0.runs.len()
    }

    /// Measures all files of the store, including entries that are no longer live.
    pub fn sizes(&self) -> Result<Sizes> {
        let manifest =
            Sizes { file: self.0.manifest_bytes, other: self.0.manifest_bytes, ..Sizes::default() };
        self.members().try_fold(manifest, |sum, member| Ok(sum.plus(member.segment.sizes()?)))
    }

    /// Runs [`Segment::verify`] on every segment, and checks each against the manifest.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_, _| ())
    }

    /// [`verify`](Self::verify), calling `progress(keys done, total keys)` periodically.
    pub fn verify_with_progress(&self, mut progress: impl FnMut(u64, u64)) -> Result<()> {
        let (mut done, total) = (0, run::key_count(self.members()));
        for RunMember { segment, record, holds_tombstones } in self.members() {
            segment.verify_with_progress(|keys, _| progress(done + keys, total))?;
            if SegmentRecord::of(segment, record.number)? != **record {
                let path = self
                    .0
                    .directory
                    .path_of(self.0.identity.name_of(record.number, *holds_tombstones));
                return Err(corrupt(path, "its keys are not those that the manifest records"));
            }
            done += segment.len();
        }
        Ok(())
    }

    /// From the oldest to the newest.
    pub(super) fn members(&self) -> impl Iterator<Item = &RunMember> {
        self.0.runs.iter().flat_map(SortedRun::members)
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
    match options.segments.values {
        Some(found) if found != identity.value_kind => {
            Err(Error::wrong_value_kind(identity.value_kind, found))
        }
        _ => Ok(()),
    }
}

fn wrong_merge_operator(identity: &Identity, path: &Path) -> Error {
    Error::WrongCombine { path: path.to_owned(), expected: identity.merge_operator.clone() }
}

/// Opens the runs of `manifest`. The inner error is the path of a missing segment.
fn open_runs(
    directory: &StoreDirectory,
    manifest: &Manifest,
    opened: &mut HashMap<u64, Segment>,
) -> Result<Result<Vec<SortedRun>, std::path::PathBuf>> {
    let mut runs = Vec::new();
    for listed in &manifest.runs {
        let mut run = SortedRun { tombstones: Vec::new(), entries: Vec::new() };
        for (records, members, holds_tombstones) in [
            (&listed.tombstones, &mut run.tombstones, true),
            (&listed.entries, &mut run.entries, false),
        ] {
            for record in records {
                let name = manifest.identity.name_of(record.number, holds_tombstones);
                let known = opened.get(&record.number).cloned().map(Ok);
                let Some(segment) =
                    known.or_else(|| directory.open_segment(name).transpose()).transpose()?
                else {
                    return Ok(Err(directory.path_of(name)));
                };
                manifest.identity.check_segment(&segment, record, holds_tombstones)?;
                if segment.is_empty() {
                    return Err(segment.malformed("a store has no empty segments"));
                }
                opened.insert(record.number, segment.clone());
                members.push(RunMember { segment, record: Arc::clone(record), holds_tombstones });
            }
        }
        runs.push(run);
    }
    Ok(Ok(runs))
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Snapshot");
        fields
            .field("path", &self.0.directory.path)
            .field("runs", &self.layer_count())
            .finish_non_exhaustive()
    }
}
