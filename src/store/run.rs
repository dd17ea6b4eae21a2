//! Sorted runs, and point lookups across them. A run is what one commit or one compaction adds to a
//! store.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::Result;
use crate::range::KeyRange;
use crate::segment::{Candidate, Segment, find_in_each};

/// The manifest's record of one segment. A store's segments are never empty, so each has a first
/// and a last key.
#[derive(PartialEq, Eq)]
pub(super) struct SegmentRecord {
    pub number: u64,
    pub file_bytes: u64,
    pub checksum: u32,
    pub first: Vec<u8>,
    pub last: Vec<u8>,
}

impl SegmentRecord {
    pub(super) fn of(segment: &Segment, number: u64) -> Result<Self> {
        let (file, checksum) = segment.stored();
        let first = segment.key(0)?.unwrap_or_default();
        let last = segment.key(segment.len().wrapping_sub(1))?.unwrap_or_default();
        Ok(Self { number, file_bytes: file.len() as u64, checksum, first, last })
    }

    pub(super) fn covers(&self, key: &[u8]) -> bool {
        (&self.first[..]..=&self.last[..]).contains(&key)
    }

    pub(super) fn overlaps(&self, range: &KeyRange) -> bool {
        range.start() <= &self.last[..] && range.end().is_none_or(|end| &self.first[..] < end)
    }
}

/// An open segment that belongs to a sorted run.
#[derive(Clone)]
pub(super) struct RunMember {
    pub segment: Segment,
    pub record: Arc<SegmentRecord>,
    /// Whether its keys are tombstones.
    pub holds_tombstones: bool,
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

/// A sorted run: two lists of segments. In each, the segments ascend and do not overlap. The
/// tombstones count as older than the entries, so a key in both lists hides its older values and
/// has a new one.
#[derive(Clone)]
pub(super) struct SortedRun<M = RunMember> {
    pub tombstones: Vec<M>,
    pub entries: Vec<M>,
}

impl SortedRun {
    /// From the oldest to the newest.
    pub(super) fn members(&self) -> impl Iterator<Item = &RunMember> {
        self.tombstones.iter().chain(&self.entries)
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
/// `Break`.
#[inline]
pub(super) fn find_live<'a>(
    runs: &'a [SortedRun],
    key: &[u8],
    mut found: impl FnMut(&'a Segment, u64) -> ControlFlow<()>,
) -> Result<()> {
    let (mut runs, mut tombstones) = (runs.iter(), &[][..]);
    let next = || loop {
        if let Some(member) = candidate(std::mem::take(&mut tombstones), key) {
            return Some(member);
        }
        let run = runs.next_back()?;
        tombstones = &run.tombstones;
        if let Some(member) = candidate(&run.entries, key) {
            return Some(member);
        }
    };
    find_in_each(next, key, |member, rank| {
        if member.holds_tombstones { ControlFlow::Break(()) } else { found(&member.segment, rank) }
    })
}

/// Whether `key` has an entry that no tombstone hides.
pub(super) fn is_live(runs: &[SortedRun], key: &[u8]) -> Result<bool> {
    let mut is_live = false;
    find_live(runs, key, |_, _| {
        is_live = true;
        ControlFlow::Break(())
    })?;
    Ok(is_live)
}

/// Whether any of `runs` is known to have a tombstone for `key`.
pub(super) fn has_tombstone(runs: &[SortedRun], key: &[u8]) -> bool {
    let mut candidates = runs.iter().filter_map(|run| candidate(&run.tombstones, key));
    candidates.any(|member| matches!(member.segment.rank(key), Ok(Some(_))))
}

pub(super) fn key_count<'a>(members: impl Iterator<Item = &'a RunMember>) -> u64 {
    members.map(|member| member.segment.len()).fold(0, u64::saturating_add)
}
