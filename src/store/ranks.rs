//! Queries by rank on a whole store. They need segments that do not overlap and hold no tombstones,
//! so that a key's rank is its rank in its segment plus the lengths of the segments before it.

use std::ops::Range;

use super::run::{Role, RunMember, SortedRun};
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::range::KeyRange;
use crate::segment::Segment;
use crate::values::Value;

/// All segments in key order, each with the rank of its first key.
pub(super) struct Ranking(Vec<(u64, RunMember)>);

impl Ranking {
    /// `None` if some key may be in two segments, or some segment has tombstones or unmerged
    /// operands.
    pub(super) fn of(runs: &[SortedRun]) -> Option<Self> {
        let mut members: Vec<_> = runs.iter().flat_map(SortedRun::members).collect();
        members.sort_by_key(|member| &member.record.first);
        if members.iter().any(|member| member.role != Role::Entries)
            || !members.is_sorted_by(|before, after| before.record.last < after.record.first)
        {
            return None;
        }
        let mut end = 0_u64;
        let ranked = members.into_iter().map(|member| {
            let first = end;
            end = end.checked_add(member.segment.len())?;
            Some((first, member.clone()))
        });
        ranked.collect::<Option<_>>().map(Self)
    }

    fn len(&self) -> u64 {
        self.0.last().map_or(0, |(first, member)| first + member.segment.len())
    }

    /// The last segment that begins at or before `key`, or else the first.
    fn by_key(&self, key: &[u8]) -> Option<(u64, &Segment)> {
        self.before(self.0.partition_point(|(_, member)| &member.record.first[..] <= key))
    }

    fn by_rank(&self, rank: u64) -> Option<(u64, &Segment)> {
        self.before(self.0.partition_point(|&(first, _)| first <= rank))
    }

    fn before(&self, place: usize) -> Option<(u64, &Segment)> {
        self.0.get(place.saturating_sub(1)).map(|(first, member)| (*first, &member.segment))
    }

    fn lower_bound(&self, key: &[u8]) -> Result<u64> {
        self.by_key(key).map_or(Ok(0), |(first, segment)| Ok(first + segment.lower_bound(key)?))
    }
}

/// The queries by rank fail with [`Error::NoRanks`] unless the snapshot [has
/// ranks](Self::has_ranks).
impl Snapshot {
    /// Whether the snapshot can answer queries by rank: its segments do not overlap, and hold only
    /// entries. That is so after [`Store::compact_all`](crate::store::Store::compact_all) succeeds.
    pub fn has_ranks(&self) -> bool {
        self.0.ranking.is_some()
    }

    fn ranking(&self) -> Result<&Ranking> {
        self.0.ranking.as_ref().ok_or_else(|| Error::NoRanks { path: self.0.origin.path.clone() })
    }

    /// As [`Segment::rank`].
    pub fn rank(&self, key: impl AsRef<[u8]>) -> Result<Option<u64>> {
        let Some((first, segment)) = self.ranking()?.by_key(key.as_ref()) else { return Ok(None) };
        Ok(segment.rank(key)?.map(|rank| first + rank))
    }

    /// As [`Segment::hash`].
    pub fn hash(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        let found = self.ranking()?.by_key(key.as_ref());
        let (first, segment) =
            found.ok_or_else(|| Error::NoHash { path: self.0.origin.path.clone() })?;
        Ok(first + segment.hash(key)?)
    }

    /// As [`Segment::key_into`].
    pub fn key_into(&self, rank: u64, buffer: &mut Vec<u8>) -> Result<bool> {
        let Some((first, segment)) = self.ranking()?.by_rank(rank) else {
            buffer.clear();
            return Ok(false);
        };
        segment.key_into(rank - first, buffer)
    }

    /// As [`Segment::key`].
    pub fn key(&self, rank: u64) -> Result<Option<Vec<u8>>> {
        self.ranking()?.by_rank(rank).map_or(Ok(None), |(first, segment)| segment.key(rank - first))
    }

    /// As [`Segment::value`].
    pub fn value(&self, rank: u64) -> Result<Option<Value>> {
        self.ranking()?
            .by_rank(rank)
            .map_or(Ok(None), |(first, segment)| segment.value(rank - first))
    }

    /// As [`Segment::ranks`].
    pub fn ranks(&self, range: impl Into<KeyRange>) -> Result<Range<u64>> {
        let ranking = self.ranking()?;
        range.into().ranks(ranking.len(), |key| ranking.lower_bound(key))
    }
}
