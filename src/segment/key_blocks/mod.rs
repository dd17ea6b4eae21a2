//! The interface between a segment and the format of its key blocks and hash blocks.
//!
//! The rest of the segment locates a block and verifies its checksum. Only this module knows what
//! is inside. It offers rank, lower bound, key by rank, scan, search, check and hash. Each matches
//! on the format, and then runs that format's code.
//!
//! Ranks in this module are relative to the block. An operation returns `None` if the block is
//! malformed, and never panics.

mod batch;
mod encoding;
mod format1;
mod format2;
mod hash;
mod scanner;
mod searcher;

pub(super) use batch::RankBatch;
pub(super) use encoding::{BlockParams, EncodedKeys, encode};
pub(super) use hash::HashTrie;
pub(super) use scanner::{BlockScanner, ScannedTrie, max_scan_memory};
pub(super) use searcher::BlockSearcher;

use super::layout::sections::BLOCK_KEYS;
use super::layout::trie_table::{MAX_TRIES, TriePlace};
use crate::cpu::{Bytes, Cpu, Kernel, dispatch};
use crate::labels::Dictionary;
use crate::small_trie::MAX_TRIE_KEYS;
use crate::trie::Trie;

/// The most keys in a key block or a hash block of format `version`.
pub(super) fn max_block_keys(version: u16) -> usize {
    if version == 1 { BLOCK_KEYS } else { MAX_TRIES * MAX_TRIE_KEYS }
}

/// What the key blocks of a partition share. It also tells their format.
pub(crate) enum KeyTables {
    Format1(Dictionary),
    Format2(format2::Tables),
}

impl KeyTables {
    /// Reads the verified sections of a partition. `offset` is where `dictionary` lies among the
    /// bytes that the partition holds.
    pub(super) fn read(
        version: u16,
        (dictionary, offset): (&[u8], usize),
        patterns: &[u8],
    ) -> Option<Self> {
        match version {
            1 => Some(Self::Format1(Dictionary::new(dictionary, offset))),
            _ => format2::Tables::read(dictionary, offset, patterns).map(Self::Format2),
        }
    }

    /// The memory that it has allocated.
    pub(super) fn memory(&self) -> usize {
        match self {
            Self::Format1(_) => 0,
            Self::Format2(tables) => tables.memory(),
        }
    }
}

/// A key block whose checksum has been verified.
#[derive(Clone, Copy)]
pub(crate) struct KeyBlock<'a> {
    pub tables: &'a KeyTables,
    /// The bytes that its partition holds, among which is the dictionary.
    pub held: Bytes<'a>,
    /// Its own bytes, and their number.
    pub bytes: Bytes<'a>,
    pub size: usize,
    /// Its number of keys.
    pub len: usize,
}

/// The only trie of a block that can hold a query.
pub(super) enum KeyTrie<'a> {
    Format1(Trie<'a>),
    Format2(format2::Block<'a>, TriePlace<'a>),
}

impl<'a> KeyBlock<'a> {
    /// Finds the trie for `query`, and prefetches it. The index must have led `query` to this block.
    #[inline(always)]
    pub(super) fn locate(self, kernel: impl Kernel, query: Bytes) -> Option<KeyTrie<'a>> {
        match self.tables {
            KeyTables::Format1(dictionary) => {
                format1::trie(self, *dictionary).map(KeyTrie::Format1)
            }
            KeyTables::Format2(tables) => {
                let block = format2::Block::new(self, tables)?;
                Some(KeyTrie::Format2(block, block.locate(kernel, query)?))
            }
        }
    }

    /// The key of `rank`, which must be less than `len`. It reuses the memory of `buffer`.
    #[inline(always)]
    pub(super) fn key(self, kernel: impl Kernel, rank: usize, buffer: Vec<u8>) -> Option<Vec<u8>> {
        match self.tables {
            KeyTables::Format1(dictionary) => {
                format1::trie(self, *dictionary)?.key(kernel, rank, buffer)
            }
            KeyTables::Format2(tables) => {
                format2::Block::new(self, tables)?.key(kernel, rank, buffer)
            }
        }
    }

    /// Checks that a scan and key by rank agree, as each reads parts that the other does not.
    pub(super) fn check(self, cpu: Cpu) -> Option<()> {
        if let KeyTables::Format2(tables) = self.tables {
            format2::Block::new(self, tables)?.check_tries()?;
        }
        let (mut scanner, mut key, mut place) = (BlockScanner::new(), Vec::new(), None);
        for rank in 0..self.len {
            match &place {
                Some((trie, end)) if rank < *end => _ = scanner.advance(cpu, trie)?,
                _ => {
                    let ranks = rank..rank + 1;
                    place = Some(dispatch!(cpu, |kernel| scanner.seek(kernel, self, ranks, None))?);
                }
            }
            key = dispatch!(cpu, |kernel| self.key(kernel, rank, key))
                .filter(|key| key == scanner.key())?;
        }
        Some(())
    }
}

impl KeyTrie<'_> {
    /// The rank of its first key.
    #[inline(always)]
    pub(super) fn first_rank(&self) -> usize {
        match self {
            Self::Format1(_) => 0,
            Self::Format2(_, place) => place.ranks.start,
        }
    }

    /// `Ok` with the rank of `query`. If it is absent, `Err` with the number of lesser keys, which is
    /// only computed with `BOUND`.
    #[inline(always)]
    pub(super) fn search<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Result<usize, usize>> {
        match self {
            Self::Format1(trie) => trie.search::<BOUND>(kernel, query),
            Self::Format2(block, place) => block.search(kernel, place, query, BOUND),
        }
    }
}
