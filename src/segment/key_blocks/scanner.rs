//! The scan of a key block in ascending order, for any format.

use std::ops::Range;

use super::{KeyBlock, KeyTables, format1, format2};
use crate::budget::Reservation;
use crate::cpu::{Cpu, Kernel};

/// A position in a key block, with the key there. It keeps its buffers from block to block, and may
/// keep a decoded form of the partition's dictionary.
#[expect(clippy::large_enum_variant, reason = "a step through a box would be slower")]
pub(crate) enum BlockScanner<'a> {
    Format1(format1::Scanner<'a>),
    Format2(format2::Scanner<'a>),
}

impl<'a> BlockScanner<'a> {
    pub(in crate::segment) fn new() -> Self {
        Self::Format1(format1::Scanner::default())
    }

    /// Moves to the first of `ranks`, which are the keys that the caller expects to read of
    /// `block`. Returns the rank up to which it can then advance. With a `budget`, the dictionary is
    /// decoded only if the memory for that can be reserved.
    #[inline(always)]
    pub(in crate::segment) fn seek(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock<'a>,
        ranks: Range<usize>,
        budget: Option<&mut Reservation>,
    ) -> Option<usize> {
        if let (Self::Format1(_), KeyTables::Format2(_)) = (&self, block.tables) {
            *self = Self::Format2(format2::Scanner::default());
        }
        match (self, block.tables) {
            (Self::Format1(scanner), KeyTables::Format1(dictionary)) => {
                scanner.seek(kernel, block, *dictionary, ranks, budget).map(|()| block.len)
            }
            (Self::Format2(scanner), KeyTables::Format2(tables)) => {
                scanner.seek(kernel, format2::Block::new(block, tables)?, ranks.start, budget)
            }
            // All blocks of a segment have one format.
            _ => None,
        }
    }

    /// Moves to the next key, which must be within reach of the last seek. Returns the length of
    /// the prefix that it shares with the previous key.
    #[inline(always)]
    pub(in crate::segment) fn advance(&mut self, cpu: Cpu) -> Option<usize> {
        match self {
            Self::Format1(scanner) => scanner.advance(cpu),
            Self::Format2(scanner) => scanner.advance(cpu),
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
