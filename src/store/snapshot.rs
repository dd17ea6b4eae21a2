//! [`Snapshot`]: an immutable view of a store at one commit. Opening, point lookups and
//! verification.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use smallvec::SmallVec;

use super::directory::{StoreDirectory, corrupt};
use super::manifest::{Identity, Manifest};
use super::options::{MergeOperator, StoreOptions};
use super::ranks::Ranking;
use super::run::{self, Role, RunMember, SegmentRecord, SortedRun};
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

    /// [`open`](Self::open) for a tool that inspects any store, and so cannot have its merge
    /// operator.
    ///
    /// Everything works except reading the value of a key that has several operands, which fails
    /// with [`Error::WrongCombine`]. After a successful full compaction no key has several.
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
            match open_runs(directory, &manifest, &mut opened) {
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
                Err(OpenFailure::Missing(path)) if missed.as_ref() == Some(&path) => {
                    return Err(corrupt(path, "it is missing"));
                }
                Err(OpenFailure::Missing(path)) => missed = Some(path),
                Err(OpenFailure::Other(error)) => return Err(error),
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
        run::find_live(&self.0.runs, key, |member, rank| {
            entries.push((member, rank));
            if self.0.identity.merge_operator.is_some() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        let entries = entries.into_iter().rev().map(|(member, rank)| {
            (member, move || Ok(member.segment.value(rank)?.unwrap_or_default()))
        });
        self.resolve(key, entries)
    }

    /// The value of a key with these live `entries`, oldest first: the newest value, or the result
    /// of the merge operator. Each entry is its segment, and a function that reads its value.
    pub(super) fn resolve<'a>(
        &self,
        key: &[u8],
        mut entries: impl DoubleEndedIterator<Item = (&'a RunMember, impl FnOnce() -> Result<Value>)>,
    ) -> Result<Option<Value>> {
        let Contents { identity, merge_operator, directory, .. } = &*self.0;
        let Some((newest, read)) = entries.next_back() else { return Ok(None) };
        let mut older = entries.peekable();
        if identity.merge_operator.is_none()
            || newest.role == Role::Entries && older.peek().is_none()
        {
            return read().map(Some);
        }
        let values =
            older.chain([(newest, read)]).flat_map(|(member, read)| member.operands(read()));
        let merge_operator = merge_operator
            .as_ref()
            .ok_or_else(|| wrong_merge_operator(identity, &directory.path))?;
        let apply = |group: Group<Value>| merge_operator.apply(self.value_kind(), key, &group);
        combine_in_groups(values, apply).map(Some)
    }

    /// The errors of up to `limit` keys whose operands a compaction had to leave unmerged.
    pub(super) fn operator_failures(&self, limit: usize) -> Vec<Error> {
        let lists = self.0.runs.iter().flat_map(|run| &run.operands);
        let keys = lists.flat_map(|member| {
            (0..member.segment.len()).map_while(|rank| member.segment.key(rank).ok().flatten())
        });
        let mut seen = HashSet::new();
        let errors =
            keys.filter(|key| seen.insert(key.clone())).filter_map(|key| self.get(key).err());
        errors.filter(|error| matches!(error, Error::Combine { .. })).take(limit).collect()
    }

    /// The number of sorted runs (layers), which is how many a lookup may have to probe. Each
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
        for RunMember { segment, record, role } in self.members() {
            segment.verify_with_progress(|keys, _| progress(done + keys, total))?;
            if SegmentRecord::of(segment, record.number)? != **record {
                let path = self.0.directory.path_of(self.0.identity.name_of(record.number, *role));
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

enum OpenFailure {
    Missing(PathBuf),
    Other(Error),
}

/// Opens the runs of `manifest`. `opened` has the segments that are open already, and gets the
/// others.
fn open_runs(
    directory: &StoreDirectory,
    manifest: &Manifest,
    opened: &mut HashMap<u64, Segment>,
) -> Result<Vec<SortedRun>, OpenFailure> {
    let mut open = |role, record: &Arc<SegmentRecord>| {
        let name = manifest.identity.name_of(record.number, role);
        let segment = match opened.get(&record.number) {
            Some(segment) => Some(segment.clone()),
            None => directory.open_segment(name).map_err(OpenFailure::Other)?,
        };
        let segment = segment.ok_or_else(|| OpenFailure::Missing(directory.path_of(name)))?;
        manifest.identity.check_segment(&segment, record, role).map_err(OpenFailure::Other)?;
        if segment.is_empty() {
            return Err(OpenFailure::Other(segment.malformed("a store has no empty segments")));
        }
        opened.insert(record.number, segment.clone());
        Ok(RunMember { segment, record: Arc::clone(record), role })
    };
    manifest.runs.iter().map(|run| run.try_map(&mut open)).collect()
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Snapshot");
        fields
            .field("path", &self.0.directory.path)
            .field("layers", &self.layer_count())
            .finish_non_exhaustive()
    }
}
