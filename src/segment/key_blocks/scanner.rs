//! The scan of a key block in ascending order, for any format.

use std::ops::Range;

use super::{KeyBlock, KeyTables, format1, format2};
use crate::budget::Reservation;
use crate::cpu::{Cpu, Kernel};
use crate::small_trie::SmallTrie;
use crate::tails::TailedTrie;
use crate::trie::Trie;

/// A position in a key block, with the key there. It keeps its buffers from block to block, and may
/// keep a decoded form of the partition's dictionary. It borrows nothing: the caller keeps the
/// [`ScannedTrie`] that a seek returns.
#[expect(clippy::large_enum_variant, reason = "a step through a box would be slower")]
pub(crate) enum BlockScanner {
    Format1(format1::Scanner),
    Format2(format2::Scanner),
}

/// The trie of a block that a [`BlockScanner`] is in.
pub(crate) enum ScannedTrie<'a> {
    Format1(Trie<'a>),
    Plain(SmallTrie<'a>),
    Tailed(TailedTrie<'a>),
}

impl BlockScanner {
    pub(in crate::segment) fn new() -> Self {
        Self::Format1(format1::Scanner::default())
    }

    /// Moves to the first of `ranks`, which are the keys that the caller expects to read of
    /// `block`. Returns the trie there, and the rank at which that ends. With a `budget`, the
    /// dictionary is decoded only if the memory for that can be reserved.
    #[inline(always)]
    pub(in crate::segment) fn seek<'a>(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock<'a>,
        ranks: Range<usize>,
        budget: Option<&mut Reservation>,
    ) -> Option<(ScannedTrie<'a>, usize)> {
        if let (Self::Format1(_), KeyTables::Format2(_)) = (&self, block.tables) {
            *self = Self::Format2(format2::Scanner::default());
        }
        match (self, block.tables) {
            (Self::Format1(scanner), KeyTables::Format1(dictionary)) => {
                let trie = scanner.seek(kernel, block, *dictionary, ranks, budget)?;
                Some((ScannedTrie::Format1(trie), block.len))
            }
            (Self::Format2(scanner), KeyTables::Format2(tables)) => {
                scanner.seek(kernel, format2::Block::new(block, tables)?, ranks.start, budget)
            }
            // All blocks of a segment have one format.
            _ => None,
        }
    }

    /// Moves to the next key of `trie`, which the last seek returned and which must have one. Returns
    /// the length of the prefix that it shares with the previous key.
    #[inline(always)]
    pub(in crate::segment) fn advance(&mut self, cpu: Cpu, trie: &ScannedTrie) -> Option<usize> {
        match (self, trie) {
            (Self::Format2(scanner), ScannedTrie::Plain(trie)) => scanner.advance_plain(cpu, trie),
            (Self::Format2(scanner), ScannedTrie::Tailed(trie)) => {
                scanner.advance_tailed(cpu, trie)
            }
            (Self::Format1(scanner), ScannedTrie::Format1(trie)) => scanner.advance(cpu, trie),
            _ => None,
        }
    }

    #[inline(always)]
    pub(in crate::segment) fn key(&self) -> &[u8] {
        match self {
            Self::Format1(scanner) => scanner.key(),
            Self::Format2(scanner) => scanner.key(),
        }
    }

    /// Frees the decoded dictionary. It must be called before seeking into another partition.
    pub(in crate::segment) fn leave_partition(&mut self) {
        match self {
            Self::Format1(scanner) => scanner.leave_partition(),
            Self::Format2(scanner) => scanner.leave_partition(),
        }
    }

    /// Frees the buffers that a long key has grown. The scanner must seek before it is read again.
    pub(in crate::segment) fn free_key_buffers(&mut self) {
        match self {
            Self::Format1(scanner) => scanner.free_key_buffers(),
            Self::Format2(scanner) => scanner.free_key_buffers(),
        }
    }
}

/// The most memory that a scanner reserves, in a segment of format `version`, `keys` keys and `size` bytes.
pub(crate) fn max_scan_memory(version: u16, keys: u64, size: usize) -> usize {
    if version == 1 { format1::max_scan_memory(keys) } else { format2::max_scan_memory(size) }
}
