//! [`Snapshot`]: an immutable view of a store at one commit. Point lookups and verification.

use std::collections::HashSet;
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use smallvec::SmallVec;
use trieseg_storage::FileSystem;

use super::directory::corrupt;
use super::manifest::Identity;
use super::options::MergeOperator;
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
    pub origin: Origin,
    pub identity: Identity,
    pub merge_operator: Option<MergeOperator>,
    /// From the oldest to the newest.
    pub runs: Vec<SortedRun>,
    /// Present if the snapshot has ranks.
    pub ranking: Option<Ranking>,
    /// `None` for a lone segment, and before a store's first commit.
    pub manifest: Option<ManifestInfo>,
}

/// Where a snapshot's files are.
#[derive(Clone)]
pub(super) struct Origin {
    pub path: PathBuf,
    /// `None` unless they were opened by their paths, in a store's directory.
    pub file_system: Option<Arc<dyn FileSystem>>,
}

#[derive(Clone, Copy)]
pub(super) struct ManifestInfo {
    pub bytes: u64,
    pub next_number: u64,
}

impl Snapshot {
    pub(super) fn new(
        origin: Origin,
        identity: Identity,
        merge_operator: Option<MergeOperator>,
        runs: Vec<SortedRun>,
        manifest: Option<ManifestInfo>,
    ) -> Self {
        let ranking = Ranking::of(&runs);
        Self(Arc::new(Contents { origin, identity, merge_operator, runs, ranking, manifest }))
    }

    /// The same store after another commit.
    pub(super) fn with_runs(&self, runs: Vec<SortedRun>, manifest: ManifestInfo) -> Self {
        let Contents { origin, identity, merge_operator, .. } = &*self.0;
        Self::new(origin.clone(), identity.clone(), merge_operator.clone(), runs, Some(manifest))
    }

    /// The kind of value that the store has for each key.
    pub fn value_kind(&self) -> ValueKind {
        self.0.identity.value_kind
    }

    /// The name of the store's [merge operator](crate::store::StoreOptions::combine), if it has one.
    pub fn combine_name(&self) -> Option<&str> {
        self.0.identity.merge_operator.as_deref()
    }

    /// Whether `key` is live: put, and not deleted since.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        run::is_live(&[&self.0.runs], key.as_ref())
    }

    /// The value of `key`, or `None` if the key is not live.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Value>> {
        self.value_in(&[&self.0.runs], key.as_ref())
    }

    /// The value of `key` in `stacked`, which are lists of this store's runs.
    pub(super) fn value_in(&self, stacked: &[&[SortedRun]], key: &[u8]) -> Result<Option<Value>> {
        let mut entries = SmallVec::<[_; 4]>::new();
        run::find_live(stacked, key, |member, rank| {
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
        let Contents { identity, merge_operator, origin, .. } = &*self.0;
        let Some((newest, read)) = entries.next_back() else { return Ok(None) };
        let mut older = entries.peekable();
        if identity.merge_operator.is_none()
            || newest.role == Role::Entries && older.peek().is_none()
        {
            return read().map(Some);
        }
        let values =
            older.chain([(newest, read)]).flat_map(|(member, read)| member.operands(read()));
        let merge_operator =
            merge_operator.as_ref().ok_or_else(|| wrong_merge_operator(identity, &origin.path))?;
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
        let bytes = self.0.manifest.map_or(0, |manifest| manifest.bytes);
        let manifest = Sizes { file: bytes, other: bytes, ..Sizes::default() };
        self.members().try_fold(manifest, |sum, member| Ok(sum.plus(member.segment.sizes()?)))
    }

    /// Runs [`Segment::verify`] on every segment, and checks each against the manifest.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_, _| ())
    }

    /// [`verify`](Self::verify), calling `progress(keys done, total keys)` periodically.
    pub fn verify_with_progress(&self, mut progress: impl FnMut(u64, u64)) -> Result<()> {
        let (mut done, total) = (0, run::key_count(self.members()));
        for RunMember { segment, record, .. } in self.members() {
            segment.verify_with_progress(|keys, _| progress(done + keys, total))?;
            if record.has_bounds && SegmentRecord::of(segment, record.number)? != **record {
                let path = segment.path().to_owned();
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

pub(super) fn wrong_merge_operator(identity: &Identity, path: &Path) -> Error {
    Error::WrongCombine { path: path.to_owned(), expected: identity.merge_operator.clone() }
}

/// A view of one segment, as if it were a compacted store. So code that takes a snapshot serves both,
/// and can choose between them at run time. The conversion reads nothing.
///
/// ```
/// use trieseg::store::Snapshot;
/// use trieseg::{Result, Segment};
///
/// fn open(path: &std::path::Path) -> Result<Snapshot> {
///     if path.is_dir() { Snapshot::open(path) } else { Segment::open(path).map(Snapshot::from) }
/// }
/// ```
impl From<Segment> for Snapshot {
    fn from(segment: Segment) -> Self {
        let identity = Identity { id: 0, value_kind: segment.value_kind(), merge_operator: None };
        let (path, record) = (segment.path().to_owned(), SegmentRecord::without_bounds(&segment));
        let member = RunMember { segment, record: Arc::new(record), role: Role::Entries };
        let origin = Origin { path, file_system: None };
        Self::new(origin, identity, None, vec![SortedRun::of_entries(vec![member])], None)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Snapshot");
        fields
            .field("path", &self.0.origin.path)
            .field("layers", &self.layer_count())
            .finish_non_exhaustive()
    }
}
