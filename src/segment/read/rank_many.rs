//! Batch lookups.
//!
//! A single lookup is a chain of dependent cache misses. Here the blocks of a whole group of keys
//! are prefetched before any is searched, and keys are sorted by partition, which keeps its
//! dictionary in the CPU cache.

use smallvec::SmallVec;

use super::file::SegmentFile;
use super::lookup::Segment;
use super::partition::BlockKind;
use crate::bloom::KeyHash;
use crate::cpu::{Bytes, Kernel, SLACK, dispatch};
use crate::error::Result;

/// Lookups in flight at once: enough to overlap their cache misses, and few enough that their
/// blocks fit in the L1 cache.
const GROUP: usize = 12;
/// How many keys are sorted by partition at a time.
const WINDOW: usize = 4096;

/// One key of the current window, and the position of its answer in the result.
#[derive(Clone, Copy, Default)]
struct Query<'a> {
    padded: &'a [u8],
    result_index: usize,
    partition: usize,
}

impl Segment {
    /// The rank of each of `keys`, in their order. For a dozen keys or more, it is faster than
    /// calling [`rank`](Self::rank) for each.
    pub fn rank_many<K: AsRef<[u8]>>(
        &self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<Option<u64>>> {
        let mut keys = keys.into_iter();
        let mut ranks = Vec::with_capacity(keys.size_hint().0);
        let (mut padded, mut ends) = (Vec::new(), Vec::new());
        loop {
            for key in keys.by_ref().take(WINDOW) {
                padded.extend_from_slice(key.as_ref());
                padded.extend_from_slice(&[0; SLACK]);
                ends.push(padded.len());
            }
            self.rank_window(&padded, &ends, &mut ranks)?;
            if ends.len() < WINDOW {
                return Ok(ranks);
            }
            padded.clear();
            ends.clear();
        }
    }

    /// Appends the ranks of the keys in `padded`. Each key is followed by `SLACK` zeros, and `ends`
    /// has the offset after those.
    fn rank_window(
        &self,
        padded: &[u8],
        ends: &[usize],
        ranks: &mut Vec<Option<u64>>,
    ) -> Result<()> {
        let first = ranks.len();
        ranks.resize(first + ends.len(), None);
        if self.is_empty() {
            return Ok(());
        }
        dispatch!(self.cpu, |kernel| {
            let (mut queries, mut start) = (Vec::with_capacity(ends.len()), 0);
            for (result_index, &end) in (first..).zip(ends) {
                let padded = padded.get(start..end).unwrap_or_default();
                let partition = self.inner.locate_partition(kernel, Bytes::new(padded));
                queries.push(Query { padded, result_index, partition });
                start = end;
            }
            if self.has_filter() {
                queries = passing(&self.inner, kernel, &queries)?;
            }
            for group in by_partition(&queries).chunks(GROUP) {
                rank_group(&self.inner, kernel, group, ranks)?;
            }
            Ok(())
        })
    }
}

/// The `queries` that pass the Bloom filter.
#[inline(always)]
fn passing<'a>(
    inner: &SegmentFile,
    kernel: impl Kernel,
    queries: &[Query<'a>],
) -> Result<Vec<Query<'a>>> {
    let mut passing = Vec::with_capacity(queries.len());
    for group in queries.chunks(GROUP) {
        let mut probes = SmallVec::<[_; GROUP]>::new();
        for query in group {
            let key = KeyHash::of(query.padded.split_at(query.padded.len() - SLACK).0);
            let partition = inner.partition(query.partition)?;
            partition.prefetch_bucket(kernel, inner.file(), key);
            probes.push((query, partition, key));
        }
        for (query, partition, key) in probes {
            if partition.may_hold(&inner.source, inner.file(), key)? {
                passing.push(*query);
            }
        }
    }
    Ok(passing)
}

/// Groups `queries` by partition, with a counting sort on the low eight bits of its number. With
/// over 256 partitions, a window has too few keys in each for grouping to help.
#[expect(clippy::indexing_slicing, reason = "a counting sort fills exactly its own length")]
fn by_partition<'a>(queries: &[Query<'a>]) -> Vec<Query<'a>> {
    const BUCKETS: usize = 256;
    let mut next = [0_u16; BUCKETS];
    queries.iter().for_each(|query| next[query.partition % BUCKETS] += 1);
    let mut total = 0;
    for next in &mut next {
        (*next, total) = (total, total + *next);
    }
    let mut sorted = vec![Query::default(); queries.len()];
    for query in queries {
        let next = &mut next[query.partition % BUCKETS];
        sorted[usize::from(*next)] = *query;
        *next += 1;
    }
    sorted
}

#[inline(always)]
fn rank_group<K: Kernel>(
    inner: &SegmentFile,
    kernel: K,
    group: &[Query],
    ranks: &mut [Option<u64>],
) -> Result<()> {
    let (source, file) = (&inner.source, inner.file());
    let mut blocks = SmallVec::<[_; GROUP]>::new();
    for query in group {
        let partition = inner.partition(query.partition)?;
        let block = partition.block(
            BlockKind::Keys,
            file,
            partition.locate(kernel, file, Bytes::new(query.padded)),
        );
        block.prefetch(kernel, file);
        blocks.push(block);
    }
    let mut tries = SmallVec::<[_; GROUP]>::new();
    for (query, block) in group.iter().zip(&blocks) {
        let trie = block.keys(source, file)?.locate(kernel, Bytes::new(query.padded));
        tries.push(trie.ok_or_else(|| block.malformed(source))?);
    }
    for ((query, block), trie) in group.iter().zip(&blocks).zip(&tries) {
        let found = trie.search::<false>(kernel, Bytes::new(query.padded));
        let found = found.ok_or_else(|| block.malformed(source))?.ok();
        if let Some(rank) = ranks.get_mut(query.result_index) {
            *rank = found.map(|rank| block.first_rank + rank as u64);
        }
    }
    Ok(())
}
