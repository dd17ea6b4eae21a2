//! Finds the ranks of a window of keys.

#![expect(clippy::indexing_slicing, reason = "the window has an answer for each query")]

use smallvec::SmallVec;

use super::group::{Pins, Visit};
use super::window::{KeyQuery, Window, locate_blocks};
use crate::cpu::{Kernel, dispatch};
use crate::error::Result;
use crate::keys::KeyHash;
use crate::segment::key_blocks::RankBatch;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;

/// How many Bloom filter buckets are prefetched before any is read.
const FILTER_GROUP: usize = 16;
/// Queries whose blocks are found together. The pipeline that searches them drains after each group.
const GROUP: usize = 128;
/// How many blocks are prefetched ahead of the one that is searched.
const BLOCKS_AHEAD: usize = 4;

impl Segment {
    pub(super) fn rank_window(&self, window: &Window, ranks: &mut [Option<u64>]) -> Result<()> {
        let queries = window.queries();
        let ascend = queries.is_sorted_by_key(KeyQuery::key);
        let hashes = if self.has_filter() { window.hashes() } else { Vec::new() };
        self.rank_queries(queries, ascend, &hashes, ranks)
    }

    /// `hashes` and `ranks` are by the index of a query. Only a Bloom filter needs the hashes.
    pub(super) fn rank_queries(
        &self,
        mut queries: Vec<KeyQuery>,
        ascend: bool,
        hashes: &[KeyHash],
        ranks: &mut [Option<u64>],
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        self.locate_partitions(&mut queries, ascend);
        self.in_rounds(queries, |segment, queries| {
            let mut queries = segment.passing(queries, hashes)?;
            dispatch!(self.cpu, |kernel| locate_blocks(
                kernel,
                &segment.inner,
                &mut queries,
                ascend
            ))?;
            let segment = segment.with_blocks(BlockKind::Keys, &queries)?;
            let mut pins = Pins::new(queries.len().min(GROUP));
            queries.chunks(GROUP).try_for_each(|group| {
                dispatch!(self.cpu, |kernel| segment.rank_group(
                    kernel,
                    (group, ascend),
                    &mut pins,
                    ranks
                ))
            })
        })
    }

    /// The `queries` that pass the Bloom filter, if there is one.
    fn passing<'a>(
        &self,
        queries: Vec<KeyQuery<'a>>,
        hashes: &[KeyHash],
    ) -> Result<Vec<KeyQuery<'a>>> {
        if !self.has_filter() {
            return Ok(queries);
        }
        let segment = self.with_pinned(&queries, |partition, query| {
            Ok(partition.filter_page(hashes[query.index]))
        })?;
        let (file, mut pins) = (&*segment.inner, [const { None }; FILTER_GROUP]);
        let mut passing = Vec::with_capacity(queries.len());
        dispatch!(self.cpu, |kernel| {
            for group in queries.chunks(FILTER_GROUP) {
                let mut probes = SmallVec::<[_; FILTER_GROUP]>::new();
                for (query, pin) in group.iter().zip(&mut pins) {
                    let (key, partition) =
                        (hashes[query.index], file.partition(query.partition, pin)?);
                    partition.prefetch_bucket(kernel, key);
                    probes.push((query, partition, key));
                }
                for (query, partition, key) in probes {
                    if partition.may_hold(&file.fetcher, key)? {
                        passing.push(*query);
                    }
                }
            }
            Ok(passing)
        })
    }

    #[inline(always)]
    fn rank_group(
        &self,
        kernel: impl Kernel,
        (group, ascend): (&[KeyQuery], bool),
        pins: &mut Pins,
        ranks: &mut [Option<u64>],
    ) -> Result<()> {
        let visits = pins.visit((&self.inner, BlockKind::Keys), group, |_| ())?;
        let (mut batch, mut ahead) = (RankBatch::new(ranks, ascend), visits.iter());
        ahead.by_ref().take(BLOCKS_AHEAD).for_each(|visit| visit.prefetch_start(kernel));
        for Visit { block, bytes, queries } in &visits {
            if let Some(visit) = ahead.next() {
                visit.prefetch_start(kernel);
            }
            let keys = (block.keys(self.source(), *bytes)?, block.first_rank);
            if batch.add(kernel, keys, queries.iter().map(|it| (it.padded(), it.index))).is_none() {
                return self.rank_singly(group, ranks);
            }
        }
        batch.finish(kernel).map_or_else(|| self.rank_singly(group, ranks), Ok)
    }

    /// For a group in which some block is malformed. A single lookup says which.
    #[cold]
    fn rank_singly(&self, group: &[KeyQuery], ranks: &mut [Option<u64>]) -> Result<()> {
        group
            .iter()
            .try_for_each(|query| self.rank(query.key()).map(|rank| ranks[query.index] = rank))
    }
}
