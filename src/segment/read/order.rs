//! Queries that use the order of the keys: bounds, ranges, floor, ceiling and prefixes. All are
//! built on lower bound and key by rank.

use std::ops::Range;

use super::lookup::Segment;
use crate::error::Result;
use crate::keys::shared_len;
use crate::range::KeyRange;
use crate::segment::scan::entry::OwnedEntry;

/// The queries that give an [`OwnedEntry`] read its value too. A cursor reads one only on request.
impl Segment {
    /// The number of keys less than `key`, which is the rank of the first that is not.
    pub fn lower_bound(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        Ok(self.search_key(key.as_ref())?.unwrap_or_else(|lesser| lesser))
    }

    /// The ranks of the keys in `range`. It takes two lookups, and no scan.
    pub fn ranks(&self, range: impl Into<KeyRange>) -> Result<Range<u64>> {
        range.into().ranks(self.len(), |key| self.lower_bound(key))
    }

    /// The number of keys in `range`. It takes two lookups, and no scan.
    pub fn count(&self, range: impl Into<KeyRange>) -> Result<u64> {
        self.ranks(range).map(|ranks| ranks.end - ranks.start)
    }

    /// Splits the ranks of `range` into `count` parts whose lengths differ by at most one.
    /// [`slice`](Self::slice) makes a cursor of each.
    pub fn shards(&self, range: impl Into<KeyRange>, count: usize) -> Result<Vec<Range<u64>>> {
        let Range { start, end } = self.ranks(range)?;
        let cut = move |part: usize| {
            start + (u128::from(end - start) * part as u128 / count as u128) as u64
        };
        Ok((0..count).map(|part| cut(part)..cut(part + 1)).collect())
    }

    /// The entry with the least key.
    pub fn first(&self) -> Result<Option<OwnedEntry>> {
        self.entry(0)
    }

    /// The entry with the greatest key.
    pub fn last(&self) -> Result<Option<OwnedEntry>> {
        self.entry(self.len().wrapping_sub(1))
    }

    /// The entry with the greatest key that is at most `key`.
    pub fn floor(&self, key: impl AsRef<[u8]>) -> Result<Option<OwnedEntry>> {
        self.floor_rank(key.as_ref())?.map_or(Ok(None), |rank| self.entry(rank))
    }

    /// The entry with the least key that is at least `key`.
    pub fn ceiling(&self, key: impl AsRef<[u8]>) -> Result<Option<OwnedEntry>> {
        self.entry(self.lower_bound(key)?)
    }

    /// The entry with the longest key that `query` begins with.
    pub fn longest_prefix_of(&self, query: impl AsRef<[u8]>) -> Result<Option<OwnedEntry>> {
        self.longest_prefix(query.as_ref())?.map_or(Ok(None), |(rank, _)| self.entry(rank))
    }

    /// The entries of all keys that `query` begins with, the shortest first.
    pub fn prefixes_of(&self, query: impl AsRef<[u8]>) -> Result<Vec<OwnedEntry>> {
        let (mut entries, mut rest) = (Vec::new(), Some(query.as_ref()));
        while let Some(query) = rest
            && let Some((rank, prefix)) = self.longest_prefix(query)?
        {
            entries.extend(self.entry(rank)?);
            rest = prefix.split_last().map(|(_, shorter)| shorter);
        }
        entries.reverse();
        Ok(entries)
    }

    fn entry(&self, rank: u64) -> Result<Option<OwnedEntry>> {
        let found = self.key(rank)?.zip(self.value(rank)?);
        Ok(found.map(|(key, value)| OwnedEntry { key, rank, value }))
    }

    fn floor_rank(&self, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.search_key(key)?.map_or_else(|lesser| lesser.checked_sub(1), Some))
    }

    /// The rank and the bytes of the longest key that is a prefix of `query`.
    ///
    /// Every such key is also a prefix of the query's floor. So if the floor is not itself a
    /// prefix, the query is shortened to what it shares with its floor, and the search repeats.
    fn longest_prefix<'q>(&self, mut query: &'q [u8]) -> Result<Option<(u64, &'q [u8])>> {
        let mut floor = Vec::new();
        while let Some(rank) = self.floor_rank(query)? {
            self.key_into(rank, &mut floor)?;
            let (shared, rest) = query.split_at(shared_len(&floor, query));
            if shared.len() == floor.len() {
                return Ok(Some((rank, shared)));
            }
            if rest.is_empty() {
                return Err(self.inner.index_order_error());
            }
            query = shared;
        }
        Ok(None)
    }
}
