//! Finds the ranks of a group of keys in their blocks, for any format.

use super::{KeyBlock, KeyTables, format2};
use crate::cpu::{Bytes, Kernel};

/// The most queries in a group.
pub(crate) const MAX_GROUP: usize = crate::small_trie::MAX_SEARCHES;

/// Calls `each` with the rank of each query in turn. Each of `blocks` comes with its first rank, and
/// with the queries that the index has led to it. `ascend` says that those are in order.
#[inline(always)]
pub(crate) fn rank_group<'a>(
    kernel: impl Kernel,
    blocks: &[(KeyBlock<'a>, u64, impl Iterator<Item = Bytes<'a>> + Clone)],
    ascend: bool,
    mut each: impl FnMut(Option<u64>),
) -> Option<()> {
    let mut opened = Vec::with_capacity(blocks.len());
    for (block, first_rank, queries) in blocks {
        match block.tables {
            KeyTables::Format2(tables) => opened.push(format2::Block::new(*block, tables)?),
            KeyTables::Format1(_) => {
                for query in queries.clone() {
                    let found = block.locate(kernel, query)?.search::<false>(kernel, query)?;
                    each(found.ok().map(|rank| first_rank + rank as u64));
                }
            }
        }
    }
    // All blocks of a segment have one format, so now either all are done or none is.
    let mut batch = format2::Batch::with_capacity(MAX_GROUP);
    for (block, (_, first_rank, queries)) in opened.iter().zip(blocks) {
        batch.add(kernel, (block, *first_rank), queries.clone(), ascend)?;
    }
    batch.finish(kernel, each)
}
