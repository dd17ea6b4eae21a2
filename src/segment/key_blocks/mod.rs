//! The interface between a segment and the format of its key blocks.
//!
//! The rest of the segment locates a block and verifies its checksum. Only this module knows what
//! is inside. It has six operations on a block: rank, lower bound, key by rank, scan, search and
//! check. Each matches on the format once, and then runs that format's code to the end. To add a
//! format, add a module beside `format1`, and a variant to each enum here.
//!
//! Ranks in this module are relative to the block. An operation returns `None` if the block is
//! malformed, and never panics.

mod encoding;
mod format1;
mod scanner;
mod searcher;

pub(super) use encoding::EncodedKeys;
pub(crate) use encoding::KeyEncoding;
pub(super) use scanner::{BlockScanner, max_scan_memory};
pub(super) use searcher::BlockSearcher;

use std::ops::Range;

use crate::cpu::{Bytes, Kernel};
use crate::labels::Dictionary;

/// The format of a partition's key blocks, with the dictionary that they share.
#[derive(Clone, Copy)]
pub(crate) enum KeyFormat {
    Format1(Dictionary),
}

impl KeyFormat {
    /// `dictionary` is where the partition's dictionary section lies in `file`.
    pub(super) fn new(file: Bytes, dictionary: Range<usize>) -> Self {
        Self::Format1(Dictionary::new(file, dictionary))
    }
}

/// A key block whose checksum has been verified.
#[derive(Clone, Copy)]
pub(crate) struct KeyBlock<'a> {
    pub format: KeyFormat,
    pub file: Bytes<'a>,
    /// Its offset in `file`.
    pub start: usize,
    /// Its number of keys.
    pub len: usize,
}

impl KeyBlock<'_> {
    /// The rank of `query`, or `Some(None)` if it is absent. The index must have led `query` to
    /// this block.
    #[inline(always)]
    pub(super) fn rank(self, kernel: impl Kernel, query: Bytes) -> Option<Option<usize>> {
        match self.format {
            KeyFormat::Format1(dictionary) => {
                Some(format1::trie(self, dictionary)?.search::<false>(kernel, query)?.ok())
            }
        }
    }

    /// As [`rank`](Self::rank), but an absent `query` gives `Err` with the number of lesser keys.
    #[inline(always)]
    pub(super) fn lower_bound(
        self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Result<usize, usize>> {
        match self.format {
            KeyFormat::Format1(dictionary) => {
                format1::trie(self, dictionary)?.search::<true>(kernel, query)
            }
        }
    }

    /// The key of `rank`, which must be less than `len`. It reuses the memory of `buffer`.
    #[inline(always)]
    pub(super) fn key(self, kernel: impl Kernel, rank: usize, buffer: Vec<u8>) -> Option<Vec<u8>> {
        match self.format {
            KeyFormat::Format1(dictionary) => {
                format1::trie(self, dictionary)?.key(kernel, rank, buffer)
            }
        }
    }

    /// Checks that the structures within the block agree with each other.
    #[inline(always)]
    pub(super) fn check(self, kernel: impl Kernel) -> Option<()> {
        match self.format {
            KeyFormat::Format1(dictionary) => format1::check(kernel, self, dictionary),
        }
    }
}
