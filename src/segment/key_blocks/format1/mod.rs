//! Key blocks of format 1. Each is a path-decomposed `trie`, whose shape is stored as parentheses
//! (DFUDS, the depth-first unary degree sequence). Its `labels` are compressed with a dictionary of
//! words that the whole partition shares.

#[cfg(any(test, feature = "_fuzzing"))]
mod write;

#[cfg(any(test, feature = "_fuzzing"))]
pub(super) use write::encode;

use std::ops::Range;

use super::KeyBlock;
use crate::budget::Reservation;
use crate::cpu::{Cpu, Kernel, dispatch};
use crate::labels::{DecodedWords, Dictionary};
use crate::segment::layout::sections::BLOCK_KEYS;
use crate::trie::{Scan, Trie};

/// The memory that one word of a decoded dictionary takes.
const MEMORY_PER_WORD: usize = 32;

#[inline(always)]
pub(super) fn trie(block: KeyBlock<'_>, dictionary: Dictionary) -> Option<Trie<'_>> {
    // Validated blocks never exceed `BLOCK_KEYS`. Clamping lets the compiler drop the code paths for
    // large tries.
    Trie::new(block.bytes, block.len.min(BLOCK_KEYS), dictionary, block.held)
}

/// Scans the blocks of a partition. A long scan decodes the dictionary once, which halves its work.
#[derive(Default)]
pub(crate) struct Scanner {
    scan: Scan,
    /// How many keys of this partition the scan has covered.
    keys_covered: usize,
}

impl Scanner {
    #[inline(always)]
    pub(super) fn seek<'a>(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock<'a>,
        dictionary: Dictionary,
        ranks: Range<usize>,
        budget: Option<&mut Reservation>,
    ) -> Option<Trie<'a>> {
        let trie = trie(block, dictionary)?;
        trie.seek(kernel, ranks.start, &mut self.scan)?;
        // Decoding a word costs about as much as reading a key. So the dictionary is decoded only
        // after the scan has read as many keys as it has words, and a short scan never pays for it.
        let words = dictionary.code_count();
        if self.keys_covered > words
            && self.scan.words.is_empty()
            && budget.is_none_or(|budget| budget.try_reserve(MEMORY_PER_WORD * words))
        {
            self.scan.words.fill(kernel, block.held, &dictionary);
        }
        self.keys_covered = self.keys_covered.saturating_add(ranks.len());
        Some(trie)
    }

    pub(super) fn advance(&mut self, cpu: Cpu, trie: &Trie) -> Option<usize> {
        dispatch!(cpu, |kernel| trie.advance(kernel, &mut self.scan))
    }

    #[inline(always)]
    pub(super) fn key(&self) -> &[u8] {
        self.scan.key()
    }

    pub(super) fn leave_partition(&mut self) {
        (self.scan.words, self.keys_covered) = (DecodedWords::default(), 0);
    }

    pub(super) fn free_key_buffers(&mut self) {
        self.scan.words = std::mem::take(&mut self.scan).words;
    }
}

/// The most memory for decoded words. Two-byte codes allow at most 2^16 words, and a scan decodes
/// no more words than it has read keys.
pub(super) fn max_scan_memory(keys: u64) -> usize {
    MEMORY_PER_WORD * keys.min(1 << 16) as usize
}
