//! Sorted runs, and point lookups across them. A run is what one commit or one compaction adds to a
//! store.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::segment::{Candidate, find_in_each};
use crate::{KeyRange, Result, Segment};

/// The manifest's record of one segment. A store's segments are never empty, so each has a first
/// and a last key.
#[derive(PartialEq, Eq)]
pub(super) struct Record {
    pub number: u64,
    pub file_bytes: u64,
    pub checksum: u32,
    pub first: Vec<u8>,
    pub last: Vec<u8>,
}

impl Record {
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
pub(super) struct Member {
    pub segment: Segment,
    pub record: Arc<Record>,
    /// Whether its keys are tombstones.
    pub deletes: bool,
}

impl Candidate for Member {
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
pub(super) struct Layer<M = Member> {
    pub deletions: Vec<M>,
    pub entries: Vec<M>,
}

impl Layer {
    /// From the oldest to the newest.
    pub(super) fn members(&self) -> impl Iterator<Item = &Member> {
        self.deletions.iter().chain(&self.entries)
    }
}

/// The only one of the ascending `members` that can hold `key`.
#[inline(always)]
fn candidate<'a>(members: &'a [Member], key: &[u8]) -> Option<&'a Member> {
    // The last segment's bounds are not compared, because probing its Bloom filter is faster.
    let others = members.split_last()?.1;
    members.get(others.partition_point(|member| &member.record.last[..] < key))
}

/// Calls `found` for each entry of `key` that no tombstone hides, newest first, until it returns
/// `Break`.
#[inline]
pub(super) fn find_live<'a>(
    layers: &'a [Layer],
    key: &[u8],
    mut found: impl FnMut(&'a Segment, u64) -> ControlFlow<()>,
) -> Result<()> {
    let (mut layers, mut deletions) = (layers.iter(), &[][..]);
    let next = || loop {
        if let Some(member) = candidate(std::mem::take(&mut deletions), key) {
            return Some(member);
        }
        let layer = layers.next_back()?;
        deletions = &layer.deletions;
        if let Some(member) = candidate(&layer.entries, key) {
            return Some(member);
        }
    };
    find_in_each(next, key, |member, rank| {
        if member.deletes { ControlFlow::Break(()) } else { found(&member.segment, rank) }
    })
}

/// Whether `key` has an entry that no tombstone hides.
pub(super) fn is_live(layers: &[Layer], key: &[u8]) -> Result<bool> {
    let mut is_live = false;
    find_live(layers, key, |_, _| {
        is_live = true;
        ControlFlow::Break(())
    })?;
    Ok(is_live)
}

/// Whether any of `layers` is known to have a tombstone for `key`.
pub(super) fn has_tombstone(layers: &[Layer], key: &[u8]) -> bool {
    let mut candidates = layers.iter().filter_map(|layer| candidate(&layer.deletions, key));
    candidates.any(|member| matches!(member.segment.rank(key), Ok(Some(_))))
}

pub(super) fn key_count<'a>(members: impl Iterator<Item = &'a Member>) -> u64 {
    members.map(|member| member.segment.len()).fold(0, u64::saturating_add)
}
