//! Gets the blocks of a group of queries into the CPU cache together.

use std::borrow::Cow;

use trieseg_storage::Extent;

use super::window::Query;
use crate::cpu::{Bytes, Kernel};
use crate::error::Result;
use crate::segment::read::block::{Block, BlockPin};
use crate::segment::read::file::{PartitionPin, SegmentFile};
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{BlockKind, Partition};

/// Keeps the blocks of one group in memory, if they are read by ranges.
pub(super) struct Pins(Vec<(PartitionPin, BlockPin)>);

/// A verified block, and neighbouring queries that need it.
pub(super) struct Visit<'a, T> {
    pub block: Block<'a>,
    pub bytes: Bytes<'a>,
    pub queries: &'a [Query<T>],
}

impl Pins {
    /// For groups of up to `len` queries.
    pub(super) fn new(len: usize) -> Self {
        Self(vec![(None, None); len])
    }

    /// Reads the blocks of `group`, and calls `prefetch` for each.
    #[inline(always)]
    pub(super) fn visit<'a, T>(
        &'a mut self,
        (file, kind): (&'a SegmentFile, BlockKind),
        group: &'a [Query<T>],
        prefetch: impl Fn(&Visit<'a, T>),
    ) -> Result<Vec<Visit<'a, T>>> {
        let mut visits = Vec::with_capacity(group.len());
        let by_block = group.chunk_by(|a, b| (a.block == b.block) & (a.partition == b.partition));
        for (queries, (partition_pin, block_pin)) in by_block.zip(&mut self.0) {
            let [first, ..] = queries else { continue };
            let block = file.partition(first.partition, partition_pin)?.block(kind, first.block);
            let visit = Visit { block, bytes: block.read(&file.fetcher, block_pin)?, queries };
            prefetch(&visit);
            visits.push(visit);
        }
        Ok(visits)
    }
}

impl<T> Visit<'_, T> {
    /// Prefetches the table of tries at the start of a block of format 2, or all of one of format 1.
    #[inline(always)]
    pub(super) fn prefetch_start(&self, kernel: impl Kernel) {
        match self.block.partition.version {
            1 => self.block.prefetch(kernel, self.bytes),
            _ => (0..4).for_each(|line| kernel.prefetch(self.bytes, 64 * line)),
        }
    }
}

impl Segment {
    /// The same segment, with the `extent` that each of `queries` needs in memory. If it is read by
    /// ranges, those are asked for together.
    pub(super) fn with_pinned<T>(
        &self,
        queries: &[Query<T>],
        extent: impl Fn(&Partition, &Query<T>) -> Result<Option<Extent>>,
    ) -> Result<Cow<'_, Self>> {
        if !self.inner.fetcher.has_cache() {
            return Ok(Cow::Borrowed(self));
        }
        let (mut extents, mut pin, mut pinned) = (Vec::new(), None, Ok(()));
        for query in queries {
            extents.extend(extent(self.inner.partition(query.partition, &mut pin)?, query)?);
        }
        let segment = self.with_file(|file| pinned = file.fetcher.pin_blocks(extents));
        pinned.map(|()| Cow::Owned(segment))
    }

    /// The same segment, with the block of each of `queries` in memory.
    pub(super) fn with_blocks<T>(
        &self,
        kind: BlockKind,
        queries: &[Query<T>],
    ) -> Result<Cow<'_, Self>> {
        self.with_pinned(queries, |partition, query| {
            partition.block(kind, query.block).valid_extent(self.source()).map(Some)
        })
    }
}
