//! Scans the tries of format 2.

use super::Block;
use crate::budget::Reservation;
use crate::codes::DecodedWords;
use crate::cpu::{Cpu, Kernel};
use crate::segment::key_blocks::ScannedTrie;
use crate::small_trie::{Scan, SmallTrie};
use crate::tails::{TailScan, TailedTrie};

/// A writer's dictionaries are smaller than this. It bounds the memory for any other.
const MAX_DECODED_WORDS: usize = 1 << 16;

/// The most memory for the decoded words of a file of `size` bytes. A word takes at least two.
pub(in crate::segment::key_blocks) fn max_scan_memory(size: usize) -> usize {
    DecodedWords::memory(MAX_DECODED_WORDS.min(size / 2))
}

#[derive(Default)]
pub(crate) struct Scanner {
    scan: Scan,
    /// Whether the current key is that of `tail_scan`.
    has_tail: bool,
    /// It is allocated for the first trie with tails.
    tail_scan: Option<Box<TailScan>>,
    /// The size of the tries of this partition that the scan has entered.
    bytes_covered: usize,
}

impl Scanner {
    /// Moves to the key of `rank`. Returns its trie, and the rank at which that ends.
    #[inline(always)]
    pub(in crate::segment::key_blocks) fn seek<'a>(
        &mut self,
        kernel: impl Kernel,
        block: Block<'a>,
        rank: usize,
        budget: Option<&mut Reservation>,
    ) -> Option<(ScannedTrie<'a>, usize)> {
        let place = block.locate_rank(kernel, rank, &mut self.scan.key)?;
        // Decoding a word costs about what it saves on one code, and a code takes about two bytes.
        // So a short scan never pays for it.
        let words = block.dictionary.word_count();
        if self.bytes_covered / 2 > words
            && (1..=MAX_DECODED_WORDS).contains(&words)
            && self.scan.words.is_none()
            && budget.is_none_or(|budget| budget.try_reserve(DecodedWords::memory(words)))
        {
            self.scan.words = Some(DecodedWords::new(block.dictionary));
        }
        let rank = rank - place.ranks.start;
        self.has_tail = place.has_tails;
        let trie = if place.has_tails {
            let (stem, scan) = (self.scan.key.as_slice(), self.tail_scan.get_or_insert_default());
            let trie = block.tailed_trie(&place)?;
            trie.seek(kernel, stem, rank, scan)?;
            ScannedTrie::Tailed(trie)
        } else {
            self.bytes_covered = self.bytes_covered.saturating_add(place.size);
            let trie = block.small_trie(&place)?;
            trie.seek(kernel.cpu(), rank, &mut self.scan)?;
            ScannedTrie::Plain(trie)
        };
        Some((trie, place.ranks.end))
    }

    #[inline(always)]
    pub(in crate::segment::key_blocks) fn advance_plain(
        &mut self,
        cpu: Cpu,
        trie: &SmallTrie,
    ) -> Option<usize> {
        trie.advance(cpu, &mut self.scan)
    }

    #[inline(always)]
    pub(in crate::segment::key_blocks) fn advance_tailed(
        &mut self,
        cpu: Cpu,
        trie: &TailedTrie,
    ) -> Option<usize> {
        trie.advance(cpu, self.tail_scan.as_mut()?)
    }

    pub(in crate::segment::key_blocks) fn leave_partition(&mut self) {
        (self.scan.words, self.bytes_covered) = (None, 0);
    }

    pub(in crate::segment::key_blocks) fn free_key_buffers(&mut self) {
        (self.scan.key, self.tail_scan) = Default::default();
    }

    #[inline(always)]
    pub(in crate::segment::key_blocks) fn key(&self) -> &[u8] {
        match &self.tail_scan {
            Some(scan) if self.has_tail => scan.key.as_slice(),
            _ => self.scan.key.as_slice(),
        }
    }
}
