//! Reads the keys or the values of a batch of ranks.

#![expect(clippy::indexing_slicing, reason = "there is an answer for each query")]

use super::group::{Pins, Visit};
use super::window::{Query, WINDOW};
use crate::cpu::{Kernel, dispatch};
use crate::error::Result;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;
use crate::segment::read::values::ValueReader;
use crate::values::Value;

/// Lookups in flight at once: enough to overlap their cache misses.
const GROUP: usize = 16;

impl Segment {
    /// The key of each of `ranks`.
    pub(super) fn keys_of(&self, ranks: Vec<u64>) -> Result<Vec<Option<Vec<u8>>>> {
        let (mut keys, mut key) = (vec![None; ranks.len()], Vec::new());
        self.for_each_group(BlockKind::Keys, &ranks, |segment, visits| {
            dispatch!(self.cpu, |kernel| {
                for Visit { block, bytes, queries } in visits {
                    for query in *queries {
                        block.key_into(
                            kernel,
                            (segment.source(), *bytes),
                            query.wanted,
                            &mut key,
                        )?;
                        keys[query.index] = Some(key.clone());
                    }
                }
                Ok(())
            })
        })?;
        Ok(keys)
    }

    /// The value of each of `ranks`. The segment must have values.
    pub(crate) fn values_of(&self, ranks: Vec<u64>) -> Result<Vec<Option<Value>>> {
        let mut values = vec![None; ranks.len()];
        self.for_each_group(BlockKind::Values, &ranks, |segment, visits| {
            for visit in visits {
                let mut reader = ValueReader::default();
                for query in visit.queries {
                    values[query.index] = Some(reader.read(segment, query.wanted)?);
                }
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// Calls `each` with the prefetched blocks of those `ranks` that exist, a group at a time. It gets
    /// a segment that has the blocks in memory.
    fn for_each_group(
        &self,
        kind: BlockKind,
        ranks: &[u64],
        mut each: impl FnMut(&Self, &[Visit<u64>]) -> Result<()>,
    ) -> Result<()> {
        let mut queries =
            (0..).zip(ranks).filter(|&(_, &rank)| rank < self.len()).map(|(index, &rank)| Query {
                wanted: rank,
                index,
                partition: self.inner.partition_number(rank),
                block: 0,
            });
        let mut pins = Pins::new(GROUP);
        while let window = Vec::from_iter(queries.by_ref().take(WINDOW))
            && !window.is_empty()
        {
            self.in_rounds(window, |segment, mut queries| {
                segment.locate_ranks(kind, &mut queries)?;
                let segment = segment.with_blocks(kind, &queries)?;
                queries.chunks(GROUP).try_for_each(|group| {
                    let visits = dispatch!(self.cpu, |kernel| {
                        pins.visit((&segment.inner, kind), group, |visit| prefetch(kernel, visit))
                    });
                    each(&segment, &visits?)
                })
            })?;
        }
        Ok(())
    }

    /// Sets the block of each of `queries`. Ascending ranks are mostly in that of the one before.
    fn locate_ranks(&self, kind: BlockKind, queries: &mut [Query<u64>]) -> Result<()> {
        let (mut pin, mut number, mut ranks) = (None, 0, 0..0);
        for query in queries {
            if !ranks.contains(&query.wanted) {
                let block = self.inner.block_of(kind, query.wanted, &mut pin)?;
                (number, ranks) = (block.number, block.ranks());
            }
            query.block = number;
        }
        Ok(())
    }
}

#[inline(always)]
fn prefetch(kernel: impl Kernel, Visit { block, bytes, queries }: &Visit<u64>) {
    match (block.kind, queries) {
        (BlockKind::Keys, [first, ..]) => block.prefetch_rank(kernel, *bytes, first.wanted),
        _ => block.prefetch(kernel, *bytes),
    }
}
