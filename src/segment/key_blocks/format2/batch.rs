//! Finds the ranks of a group of keys in blocks of format 2, in stages.

use super::Block;
use crate::cpu::{Bytes, Kernel};
use crate::keys::shared_len;
use crate::segment::layout::trie_table::{TableCursor, TriePlace};
use crate::small_trie::Searches;
use crate::tails::TailedTrie;

/// A query whose trie has been found.
struct Located<'a> {
    block: &'a Block<'a>,
    first_rank: u64,
    place: TriePlace<'a>,
    query: Bytes<'a>,
}

pub(in crate::segment) struct Batch<'a> {
    located: Vec<Located<'a>>,
}

impl<'a> Batch<'a> {
    pub(in crate::segment) fn with_capacity(capacity: usize) -> Self {
        Self { located: Vec::with_capacity(capacity) }
    }

    /// Finds and prefetches the tries of `queries`, which the index has led to `block`. If they
    /// `ascend`, each search of the block's table resumes from the one before.
    #[inline(always)]
    pub(in crate::segment) fn add<'q: 'a>(
        &mut self,
        kernel: impl Kernel,
        (block, first_rank): (&'a Block<'a>, u64),
        queries: impl Iterator<Item = Bytes<'q>>,
        ascend: bool,
    ) -> Option<()> {
        let mut last: Option<(TableCursor, Bytes)> = None;
        for query in queries {
            let start = match last {
                Some((cursor, last)) if ascend => {
                    cursor.rewound_to(shared_len(last.as_slice(), query.as_slice()))
                }
                _ => block.table.start(kernel, query),
            };
            let cursor = block.table.locate_from(kernel, start, query);
            let place = block.place(kernel, cursor.number)?;
            self.located.push(Located { block, first_rank, place, query });
            last = Some((cursor, query));
        }
        Some(())
    }

    /// Calls `each` with the rank of each query, in the order in which they were added.
    #[inline(always)]
    pub(in crate::segment) fn finish(
        self,
        kernel: impl Kernel,
        mut each: impl FnMut(Option<u64>),
    ) -> Option<()> {
        let mut searches = Searches::with_capacity(self.located.len());
        let mut tailed = Vec::<TailedTrie>::new();
        for Located { block, place, query, .. } in &self.located {
            if place.has_tails {
                tailed.reserve(self.located.len() - tailed.len());
                searches.push(tailed.push_mut(block.tailed_trie(place)?).heads, *query);
            } else {
                searches.push(block.small_trie(place)?, *query);
            }
        }
        searches.run(kernel)?;
        let mut tailed = tailed.iter();
        for (Located { first_rank, place, query, .. }, found) in
            self.located.iter().zip(searches.results())
        {
            let rank = match place.has_tails {
                true => tailed.next()?.rank_after_head(kernel, *query, found)?,
                false => found.filter(|&(_, len)| len == query.end()).map(|(rank, _)| rank),
            };
            if rank.unwrap_or(0) >= place.ranks.len() {
                return None;
            }
            each(rank.map(|rank| first_rank + (place.ranks.start + rank) as u64));
        }
        Some(())
    }
}
