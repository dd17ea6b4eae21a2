//! Finds the ranks of many keys in blocks of format 2, in a pipeline.
//!
//! A query waits in a queue after each prefetch, while those before it are searched. So the cache
//! misses of some queries overlap the work on others.

use std::collections::VecDeque;

use super::Block;
use crate::codes::Dictionary;
use crate::cpu::{Bytes, Kernel};
use crate::keys::shared_len;
use crate::segment::layout::trie_table::{TableCursor, TriePlace};
use crate::small_trie::{SmallTrie, Trail};
use crate::tails::{Pattern, TailProbe, TailedTrie};

/// How many queries wait for their tries, and how many for the rows of their tails.
const TRIES_AHEAD: usize = 4;
const ROWS_AHEAD: usize = 2;

/// A query whose trie has been found.
#[derive(Clone, Copy)]
struct Query<'a> {
    key: Bytes<'a>,
    /// The place of its answer.
    index: usize,
    /// The rank in the segment of the trie's first key, and its number of keys.
    first_rank: u64,
    keys: usize,
}

enum Trie<'a> {
    /// With the bytes that the query shares with the one before, if that is lesser and in this trie.
    Plain(SmallTrie<'a>, Option<usize>),
    Tailed((Dictionary<'a>, &'a [Pattern]), TriePlace<'a>),
}

pub(in crate::segment) struct Pipeline<'a> {
    ranks: &'a mut [Option<u64>],
    ascend: bool,
    located: VecDeque<(Query<'a>, Trie<'a>)>,
    probed: VecDeque<(Query<'a>, TailedTrie<'a>, Result<TailProbe<'a>, usize>)>,
    trail: Trail,
}

impl<'a> Pipeline<'a> {
    /// It stores the answers in `ranks`. If the queries `ascend`, each resumes from the one before.
    pub(in crate::segment) fn new(ranks: &'a mut [Option<u64>], ascend: bool) -> Self {
        let located = VecDeque::with_capacity(TRIES_AHEAD + 1);
        Self { ranks, ascend, located, probed: VecDeque::new(), trail: Trail::default() }
    }

    pub(in crate::segment) fn ranks(&mut self) -> &mut [Option<u64>] {
        self.ranks
    }

    /// Adds `queries`, which the index has led to `block`, each with the place of its answer.
    #[inline(always)]
    pub(in crate::segment) fn add(
        &mut self,
        kernel: impl Kernel,
        (block, first_rank): (Block<'a>, u64),
        queries: impl Iterator<Item = (Bytes<'a>, usize)>,
    ) -> Option<()> {
        let mut last: Option<(TableCursor, Bytes)> = None;
        for (key, index) in queries {
            let (start, shared) = match last {
                Some((cursor, last)) if self.ascend => {
                    let shared = shared_len(last.as_slice(), key.as_slice()).min(last.end());
                    (cursor.rewound_to(shared), Some(shared))
                }
                _ => (block.table.start(kernel, key), None),
            };
            let cursor = block.table.locate_from(kernel, start, key);
            last = Some((cursor, key));
            let place = block.place(kernel, cursor.number)?;
            let first_rank = first_rank + place.ranks.start as u64;
            let query = Query { key, index, first_rank, keys: place.ranks.len() };
            let trie = match place.has_tails {
                true => Trie::Tailed((block.dictionary, block.patterns), place),
                false => {
                    let shared = shared.filter(|_| cursor.number == start.number);
                    Trie::Plain(block.small_trie(&place)?, shared)
                }
            };
            self.located.push_back((query, trie));
            if self.located.len() > TRIES_AHEAD {
                self.advance(kernel, ROWS_AHEAD)?;
            }
        }
        Some(())
    }

    /// Answers the queries that are left.
    #[inline(always)]
    pub(in crate::segment) fn finish(mut self, kernel: impl Kernel) -> Option<()> {
        while self.located.len() + self.probed.len() > 0 {
            self.advance(kernel, 0)?;
        }
        Some(())
    }

    /// Searches the first trie that waits, and then the first rows if more than `rows_ahead` wait. It
    /// is out of line so that the search has all the registers, and so must enable the kernel's CPU
    /// features again.
    #[inline(never)]
    fn advance(&mut self, kernel: impl Kernel, rows_ahead: usize) -> Option<()> {
        kernel.enter(
            #[inline(always)]
            || {
                match self.located.front() {
                    Some(&(ref query, Trie::Plain(trie, shared))) => {
                        let rank =
                            trie.resume(kernel, query.key.rewound(), shared, &mut self.trail)?;
                        query.answer(rank, self.ranks)?;
                    }
                    Some(&(query, Trie::Tailed(tables, ref place))) => {
                        let (bytes, size) = (place.bytes, place.size);
                        let trie =
                            TailedTrie::new(tables, bytes, size, query.keys, place.stem_len)?;
                        self.probed.push_back((
                            query,
                            trie,
                            trie.begin_search(kernel, query.key, false)?,
                        ));
                    }
                    None => {}
                }
                self.located.pop_front();
                if self.probed.len() > rows_ahead {
                    let (query, trie, probe) = self.probed.front()?;
                    query
                        .answer(trie.finish_search(kernel, query.key, *probe)?.ok(), self.ranks)?;
                    self.probed.pop_front();
                }
                Some(())
            },
        )
    }
}

impl Query<'_> {
    /// Stores the answer for a `rank` in the trie.
    #[inline(always)]
    fn answer(&self, rank: Option<usize>, ranks: &mut [Option<u64>]) -> Option<()> {
        *ranks.get_mut(self.index)? = rank.map(|rank| self.first_rank + rank as u64);
        (rank.unwrap_or(0) < self.keys).then_some(())
    }
}
