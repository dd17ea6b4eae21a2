//! Batch lookups.
//!
//! A single lookup is a chain of dependent cache misses. Here the blocks of a whole group of keys
//! are prefetched before any is searched, and keys are sorted by partition, which keeps its
//! dictionary in the CPU cache. If the file is read by ranges, the tables, the Bloom filter pages and
//! the blocks that the keys need are each asked for together first.

use smallvec::SmallVec;

use super::block::BlockPin;
use super::file::{PartitionPin, SegmentFile};
use super::lookup::Segment;
use super::partition::BlockKind;
use crate::bloom::KeyHash;
use crate::cpu::{Bytes, Cpu, Kernel, SLACK, dispatch};
use crate::error::Result;
use crate::segment::layout::sections::HAS_FILTER;

/// Lookups in flight at once: enough to overlap their cache misses, and few enough that their
/// blocks fit in the L1 cache.
const GROUP: usize = 12;
/// How many keys are sorted by partition at a time.
const WINDOW: usize = 4096;
/// A batch that is read by ranges takes its keys in several rounds, so that each holds only about
/// this many bytes of tables that were not cached.
const MAX_NEW_TABLE_BYTES: usize = 16 << 20;

/// One key of the current window, and the position of its answer in the result.
#[derive(Clone, Copy, Default)]
struct Query<'a> {
    padded: &'a [u8],
    result_index: usize,
    partition: usize,
}

impl Query<'_> {
    #[inline(always)]
    fn hash(&self) -> KeyHash {
        KeyHash::of(self.padded.split_at(self.padded.len() - SLACK).0)
    }
}

impl Segment {
    /// The rank of each of `keys`, in their order. For a dozen keys or more, it is faster than
    /// calling [`rank`](Self::rank) for each. A segment that is [read by ranges](Self::from_reader)
    /// asks for the blocks of up to 4,096 keys together.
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
        let mut queries = Vec::with_capacity(ends.len());
        dispatch!(self.cpu, |kernel| {
            let mut start = 0;
            for (result_index, &end) in (first..).zip(ends) {
                let padded = padded.get(start..end).unwrap_or_default();
                let partition = self.inner.locate_partition(kernel, Bytes::new(padded));
                queries.push(Query { padded, result_index, partition });
                start = end;
            }
        });
        if self.inner.is_in_memory() {
            let passing = passing(&self.inner, self.cpu, queries)?;
            return rank_all(&self.inner, self.cpu, &by_partition(&passing), ranks);
        }
        queries.sort_by_key(|query| query.partition);
        while !queries.is_empty() {
            let (file, round) = self.fetch_round(&mut queries)?;
            rank_all(&file, self.cpu, &round, ranks)?;
        }
        Ok(())
    }

    /// Takes some of the sorted `queries` from their front. Returns those that pass the Bloom filter,
    /// and a copy of the file that has pinned all that they need.
    fn fetch_round<'a>(
        &self,
        queries: &mut Vec<Query<'a>>,
    ) -> Result<(SegmentFile, Vec<Query<'a>>)> {
        let (mut file, mut pin) = (SegmentFile::clone(&self.inner), None);
        let mut numbers = Vec::from_iter(queries.iter().map(|query| query.partition));
        numbers.dedup();
        let end = numbers.get(file.pin_partitions(&numbers, MAX_NEW_TABLE_BYTES)?);
        let len = queries.partition_point(|query| end.is_none_or(|&end| query.partition < end));
        let round = Vec::from_iter(queries.drain(..len));
        let mut extents = Vec::new();
        for query in round.iter().filter(|_| self.has_filter()) {
            extents.extend(file.partition(query.partition, &mut pin)?.filter_page(query.hash()));
        }
        file.fetcher.pin_blocks(std::mem::take(&mut extents))?;
        let round = passing(&file, self.cpu, round)?;
        for query in &round {
            let partition = file.partition(query.partition, &mut pin)?;
            let number =
                dispatch!(self.cpu, |kernel| partition.locate(kernel, Bytes::new(query.padded)));
            extents.push(partition.block(BlockKind::Keys, number).valid_extent(file.source())?);
        }
        file.fetcher.pin_blocks(extents)?;
        Ok((file, round))
    }
}

/// The `queries` that pass the Bloom filter, if there is one.
fn passing<'a>(inner: &SegmentFile, cpu: Cpu, queries: Vec<Query<'a>>) -> Result<Vec<Query<'a>>> {
    if inner.features & HAS_FILTER == 0 {
        return Ok(queries);
    }
    let (mut passing, mut pins) = (Vec::with_capacity(queries.len()), [const { None }; GROUP]);
    dispatch!(cpu, |kernel| {
        for group in queries.chunks(GROUP) {
            let mut probes = SmallVec::<[_; GROUP]>::new();
            for (query, pin) in group.iter().zip(&mut pins) {
                let (key, partition) = (query.hash(), inner.partition(query.partition, pin)?);
                partition.prefetch_bucket(kernel, key);
                probes.push((query, partition, key));
            }
            for (query, partition, key) in probes {
                if partition.may_hold(&inner.fetcher, key)? {
                    passing.push(*query);
                }
            }
        }
        Ok(passing)
    })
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

fn rank_all(
    inner: &SegmentFile,
    cpu: Cpu,
    queries: &[Query],
    ranks: &mut [Option<u64>],
) -> Result<()> {
    let mut pins = [const { (None, None) }; GROUP];
    dispatch!(cpu, |kernel| {
        for group in queries.chunks(GROUP) {
            rank_group(inner, kernel, group, &mut pins, ranks)?;
        }
        Ok(())
    })
}

#[inline(always)]
fn rank_group<K: Kernel>(
    inner: &SegmentFile,
    kernel: K,
    group: &[Query],
    pins: &mut [(PartitionPin, BlockPin); GROUP],
    ranks: &mut [Option<u64>],
) -> Result<()> {
    let source = inner.source();
    let mut blocks = SmallVec::<[_; GROUP]>::new();
    for (query, (partition_pin, block_pin)) in group.iter().zip(pins) {
        let partition = inner.partition(query.partition, partition_pin)?;
        let number = partition.locate(kernel, Bytes::new(query.padded));
        let block = partition.block(BlockKind::Keys, number);
        let bytes = block.read(&inner.fetcher, block_pin)?;
        block.prefetch(kernel, bytes);
        blocks.push((block, bytes));
    }
    let mut tries = SmallVec::<[_; GROUP]>::new();
    for (query, (block, bytes)) in group.iter().zip(&blocks) {
        let trie = block.keys(source, *bytes)?.locate(kernel, Bytes::new(query.padded));
        tries.push(trie.ok_or_else(|| block.malformed(source))?);
    }
    for ((query, (block, _)), trie) in group.iter().zip(&blocks).zip(&tries) {
        let found = trie.search::<false>(kernel, Bytes::new(query.padded));
        let found = found.ok_or_else(|| block.malformed(source))?.ok();
        if let Some(rank) = ranks.get_mut(query.result_index) {
            *rank = found.map(|rank| block.first_rank + rank as u64);
        }
    }
    Ok(())
}
