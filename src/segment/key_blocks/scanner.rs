//! The scan of a key block in ascending order, for any format.

use std::ops::Range;

use super::{KeyBlock, KeyFormat, format1};
use crate::budget::Reservation;
use crate::cpu::Kernel;

/// A position in a key block, with the key there. It keeps its buffers from block to block, and may
/// keep a decoded form of the partition's dictionary.
pub(crate) enum BlockScanner<'a> {
    Format1(format1::Scanner<'a>),
}

impl<'a> BlockScanner<'a> {
    pub(in crate::segment) fn new() -> Self {
        Self::Format1(format1::Scanner::default())
    }

    /// Moves to the first of `ranks`, which are the keys that the caller expects to read of
    /// `block`. With a `budget`, the dictionary is decoded only if the memory for that can be
    /// reserved.
    #[inline(always)]
    pub(in crate::segment) fn seek(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock<'a>,
        ranks: Range<usize>,
        budget: Option<&mut Reservation>,
    ) -> Option<()> {
        match (self, block.format) {
            (Self::Format1(scanner), KeyFormat::Format1(dictionary)) => {
                scanner.seek(kernel, block, dictionary, ranks, budget)
            }
        }
    }

    /// Moves to the next key, which must be in the same block. Returns the length of the prefix
    /// that it shares with the previous key.
    #[inline(always)]
    pub(in crate::segment) fn advance(&mut self, kernel: impl Kernel) -> Option<usize> {
        match self {
            Self::Format1(scanner) => scanner.advance(kernel),
        }
    }

    #[inline(always)]
    pub(in crate::segment) fn key(&self) -> &[u8] {
        match self {
            Self::Format1(scanner) => scanner.key(),
        }
    }

    /// Frees the decoded dictionary. It must be called before seeking into another partition.
    pub(in crate::segment) fn leave_partition(&mut self) {
        match self {
            Self::Format1(scanner) => scanner.leave_partition(),
        }
    }

    /// Frees the buffers that a long key has grown. The scanner must seek before it is read again.
    pub(in crate::segment) fn free_key_buffers(&mut self) {
        match self {
            Self::Format1(scanner) => scanner.free_key_buffers(),
        }
    }
}

/// The most memory that a scanner reserves, in a segment of `keys` keys.
pub(crate) fn max_scan_memory(keys: u64) -> usize {
    format1::max_scan_memory(keys)
}
