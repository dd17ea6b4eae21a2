//! Sorted runs, and point lookups across them. A run is what one commit or one compaction adds to a
//! store.

use std::mem::take;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::Result;
use crate::range::KeyRange;
use crate::segment::{Candidate, Segment, Summary, find_in_each};
use crate::values::{Value, ValueKind, operands_in};

/// The manifest's record of one segment. A store's segments are never empty, so each has a first
/// and a last key.
#[derive(PartialEq, Eq)]
pub(super) struct SegmentRecord {
    pub number: u64,
    pub file_bytes: u64,
    pub checksum: u32,
    pub first: Vec<u8>,
    pub last: Vec<u8>,
    /// Whether `first` and `last` are known. They are not for a segment outside any store.
    pub has_bounds: bool,
}

impl SegmentRecord {
    pub(super) fn of(segment: &Segment, number: u64) -> Result<Self> {
        let first = segment.key(0)?.unwrap_or_default();
        let last = segment.key(segment.len().wrapping_sub(1))?.unwrap_or_default();
        Ok(Self { number, first, last, has_bounds: true, ..Self::without_bounds(segment) })
    }

    /// It reads nothing.
    pub(super) fn without_bounds(segment: &Segment) -> Self {
        let ((file_bytes, checksum), (first, last)) = (segment.identity(), Default::default());
        Self { number: 0, file_bytes, checksum, first, last, has_bounds: false }
    }

    pub(super) fn covers(&self, key: &[u8]) -> bool {
        !self.has_bounds || (&self.first[..]..=&self.last[..]).contains(&key)
    }

    pub(super) fn overlaps(&self, range: &KeyRange) -> bool {
        !self.has_bounds
            || range.start() <= &self.last[..]
                && range.end().is_none_or(|end| &self.first[..] < end)
    }
}

/// What the keys of a store's segment stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Tombstones,
    Entries,
    /// Entries on which the merge operator failed. Each value is a list of the key's operands.
    Operands,
}

impl Role {
    /// The kind of value of such a segment, in a store whose entries have `kind`.
    pub(super) fn value_kind(self, kind: ValueKind) -> ValueKind {
        match self {
            Self::Tombstones => ValueKind::None,
            Self::Entries => kind,
            Self::Operands => ValueKind::Bytes,
        }
    }
}

/// An open segment that belongs to a sorted run.
#[derive(Clone)]
pub(super) struct RunMember {
    pub segment: Segment,
    pub record: Arc<SegmentRecord>,
    pub role: Role,
}

impl RunMember {
    /// The merge operator's operands in a value that is `stored` in this segment.
    pub(super) fn operands(&self, stored: Result<Value>) -> impl Iterator<Item = Result<Value>> {
        let is_list = self.role == Role::Operands;
        operands_in(stored, is_list, |check| self.segment.malformed(check)).into_iter()
    }
}

impl Candidate for RunMember {
    #[inline(always)]
    fn segment(&self) -> &Segment {
        &self.segment
    }

    fn covers(&self, key: &[u8]) -> bool {
        self.record.covers(key)
    }
}

/// A sorted run: one list of segments for each [`Role`]. In each list, the segments ascend and do
/// not overlap. The tombstones count as oldest, so a key that also has an entry hides its older
/// values and has a new one.
#[derive(Clone)]
pub(super) struct SortedRun<M = RunMember> {
    pub tombstones: Vec<M>,
    pub entries: Vec<M>,
    /// Empty unless the merge operator has failed.
    pub operands: Vec<M>,
}

/// Tells a run from the others, while commits and compactions change its index. It is the number of
/// the run's first segment.
pub(super) type RunId = u64;

impl SortedRun {
    pub(super) fn id(&self) -> RunId {
        self.members().next().map_or(RunId::MAX, |member| member.record.number)
    }
}

impl<M> SortedRun<M> {
    pub(super) fn of_entries(entries: Vec<M>) -> Self {
        Self { tombstones: Vec::new(), entries, operands: Vec::new() }
    }

    /// From the oldest to the newest.
    pub(super) fn lists(&self) -> [(Role, &[M]); 3] {
        [
            (Role::Tombstones, &self.tombstones),
            (Role::Entries, &self.entries),
            (Role::Operands, &self.operands),
        ]
    }

    /// From the oldest to the newest.
    pub(super) fn members(&self) -> impl DoubleEndedIterator<Item = &M> {
        self.tombstones.iter().chain(&self.entries).chain(&self.operands)
    }

    /// The same run with each segment converted by `convert`.
    pub(super) fn try_map<T, E>(
        &self,
        mut convert: impl FnMut(Role, &M) -> Result<T, E>,
    ) -> Result<SortedRun<T>, E> {
        let mut list = |role, list: &[M]| {
            list.iter().map(|member| convert(role, member)).collect::<Result<_, E>>()
        };
        Ok(SortedRun {
            tombstones: list(Role::Tombstones, &self.tombstones)?,
            entries: list(Role::Entries, &self.entries)?,
            operands: list(Role::Operands, &self.operands)?,
        })
    }
}

/// The only one of the ascending `members` that can hold `key`.
#[inline(always)]
fn candidate<'a>(members: &'a [RunMember], key: &[u8]) -> Option<&'a RunMember> {
    // The last segment's bounds are not compared, because probing its Bloom filter is faster.
    let others = members.split_last()?.1;
    members.get(others.partition_point(|member| &member.record.last[..] < key))
}

/// Calls `found` for each entry of `key` that no tombstone hides, newest first, until it returns
/// `Break`. `stacked` are lists of runs, from the oldest to the newest.
#[inline]
pub(super) fn find_live<'a>(
    mut stacked: &[&'a [SortedRun]],
    key: &[u8],
    mut found: impl FnMut(&'a RunMember, u64) -> ControlFlow<()>,
) -> Result<()> {
    let (mut runs, mut tombstones, mut entries) = ([].iter(), &[][..], &[][..]);
    // Goes through the lists from the newest to the oldest, and leaves each empty once it is asked.
    let next = || loop {
        if let Some(member) = candidate(take(&mut entries), key) {
            return Some(member);
        }
        if let Some(member) = candidate(take(&mut tombstones), key) {
            return Some(member);
        }
        let Some(run) = runs.next_back() else {
            runs = stacked.split_off_last()?.iter();
            continue;
        };
        tombstones = &run.tombstones;
        let newest = if run.operands.is_empty() {
            &run.entries
        } else {
            entries = &run.entries;
            &run.operands
        };
        if let Some(member) = candidate(newest, key) {
            return Some(member);
        }
    };
    find_in_each(next, key, |member, rank| {
        if member.role == Role::Tombstones { ControlFlow::Break(()) } else { found(member, rank) }
    })
}

/// Whether `key` has an entry that no tombstone hides.
pub(super) fn is_live(stacked: &[&[SortedRun]], key: &[u8]) -> Result<bool> {
    let mut is_live = false;
    find_live(stacked, key, |_, _| {
        is_live = true;
        ControlFlow::Break(())
    })?;
    Ok(is_live)
}

/// The keys and file bytes of `runs`, tombstones included.
pub(super) fn summary_of(runs: &[SortedRun]) -> Summary {
    let members = || runs.iter().flat_map(SortedRun::members);
    let file_bytes = members().map(|member| member.record.file_bytes).sum();
    Summary { keys: key_count(members()), file_bytes }
}

pub(super) fn key_count<'a>(members: impl Iterator<Item = &'a RunMember>) -> u64 {
    members.map(|member| member.segment.len()).fold(0, u64::saturating_add)
}
