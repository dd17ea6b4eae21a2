//! Finds the ranks of many keys in their blocks, for any format.

use super::{KeyBlock, KeyTables, format2};
use crate::cpu::{Bytes, Kernel};

/// Some queries, and the places for their answers. An answer is stored by the time of `finish`.
pub(crate) struct RankBatch<'a>(format2::Pipeline<'a>);

impl<'a> RankBatch<'a> {
    /// `ascend` says that the queries will come in order.
    pub(in crate::segment) fn new(ranks: &'a mut [Option<u64>], ascend: bool) -> Self {
        Self(format2::Pipeline::new(ranks, ascend))
    }

    /// Adds `queries`, which the index has led to `block`, each with the place of its answer. `None` if
    /// this block or an earlier one is malformed.
    #[inline(always)]
    pub(in crate::segment) fn add(
        &mut self,
        kernel: impl Kernel,
        (block, first_rank): (KeyBlock<'a>, u64),
        queries: impl Iterator<Item = (Bytes<'a>, usize)>,
    ) -> Option<()> {
        if let KeyTables::Format2(tables) = block.tables {
            return self.0.add(kernel, (format2::Block::new(block, tables)?, first_rank), queries);
        }
        for (query, index) in queries {
            let found = block.locate(kernel, query)?.search::<false>(kernel, query)?;
            *self.0.ranks().get_mut(index)? = found.ok().map(|rank| first_rank + rank as u64);
        }
        Some(())
    }

    #[inline(always)]
    pub(in crate::segment) fn finish(self, kernel: impl Kernel) -> Option<()> {
        self.0.finish(kernel)
    }
}
