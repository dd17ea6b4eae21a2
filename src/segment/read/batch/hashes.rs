//! Hashes a window of keys.

#![expect(clippy::indexing_slicing, reason = "the window has an answer for each query")]

use super::group::{Pins, Visit};
use super::window::{KeyQuery, Window, locate_blocks};
use crate::cpu::{Kernel, dispatch};
use crate::error::Result;
use crate::fast_hash;
use crate::keys::KeyHash;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;

/// Lookups in flight at once: enough to overlap their cache misses.
const GROUP: usize = 32;

impl Segment {
    pub(super) fn hash_window(&self, window: &Window, ranks: &mut [u64]) -> Result<()> {
        if ranks.is_empty() {
            return Ok(());
        }
        self.require_hash()?;
        let mut queries = window.queries();
        let ascend = queries.is_sorted_by_key(KeyQuery::key);
        self.locate_partitions(&mut queries, ascend);
        self.in_rounds(queries, |segment, queries| {
            let (mut fast, mut hollow, mut pin) = (Vec::new(), Vec::new(), None);
            for queries in queries.chunk_by(|a, b| a.partition == b.partition) {
                let partition = segment.inner.partition(queries[0].partition, &mut pin)?;
                match partition.blocks(BlockKind::FastHash).count {
                    0 => hollow.extend_from_slice(queries),
                    blocks => fast.extend(queries.iter().map(|query| {
                        let key = KeyHash::of(query.key());
                        query.with(key, fast_hash::block_of(key, blocks))
                    })),
                }
            }
            let (pinned, mut pins) =
                (segment.with_blocks(BlockKind::FastHash, &fast)?, Pins::new(GROUP));
            dispatch!(self.cpu, |kernel| {
                for group in fast.chunks(GROUP) {
                    let visits = pins.visit((&pinned.inner, BlockKind::FastHash), group, |_| ())?;
                    probe_group(kernel, &visits, ranks);
                }
                locate_blocks(kernel, &segment.inner, &mut hollow, ascend)
            })?;
            let pinned = segment.with_blocks(BlockKind::Hash, &hollow)?;
            hollow.chunks(GROUP).try_for_each(|group| {
                dispatch!(self.cpu, |kernel| pinned.walk_group(kernel, group, &mut pins, ranks))
            })
        })
    }

    #[inline(always)]
    fn walk_group(
        &self,
        kernel: impl Kernel,
        group: &[KeyQuery],
        pins: &mut Pins,
        ranks: &mut [u64],
    ) -> Result<()> {
        let visits = pins.visit(
            (&self.inner, BlockKind::Hash),
            group,
            #[inline(always)]
            |visit| visit.prefetch_start(kernel),
        )?;
        let mut tries = Vec::with_capacity(group.len());
        for Visit { block, bytes, queries } in &visits {
            for query in *queries {
                tries.push((block, query, block.locate_hash(kernel, *bytes, query.padded())));
            }
        }
        for (block, query, trie) in tries {
            let rank = trie.and_then(
                #[inline(always)]
                |trie| trie.rank(kernel, query.padded()),
            );
            let rank = rank.ok_or_else(|| block.malformed(self.source()))?;
            ranks[query.index] = block.first_rank + rank as u64;
        }
        Ok(())
    }
}

#[inline(always)]
fn probe_group(kernel: impl Kernel, visits: &[Visit<KeyHash>], ranks: &mut [u64]) {
    let mut probes = smallvec::SmallVec::<[_; GROUP]>::new();
    for Visit { block, bytes, queries } in visits {
        for query in *queries {
            let probe = block.probe(*bytes, query.wanted);
            kernel.prefetch(probe.pilot(), 0);
            probes.push((block, query.index, probe, 0));
        }
    }
    for (_, _, probe, slot) in &mut probes {
        *slot = probe.slot();
        kernel.prefetch(probe.block(), *slot / 8);
    }
    for (block, index, probe, slot) in &probes {
        ranks[*index] = block.clamped_rank(probe.rank(*slot));
    }
}
