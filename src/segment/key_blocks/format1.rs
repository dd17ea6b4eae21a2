//! Key blocks of format 1. Each is a path-decomposed `trie`, whose shape is stored as parentheses
//! (DFUDS, the depth-first unary degree sequence). Its `labels` are compressed with a dictionary of
//! words that the whole partition shares.

use std::ops::Range;

use super::KeyBlock;
use crate::budget::Reservation;
use crate::cpu::Kernel;
use crate::keys::{SortedKeys, shared_len};
use crate::labels::{DecodedWords, Dictionary, Encoder, TrainingParams};
use crate::segment::effort::Effort;
use crate::trie::{Decomposition, Scan, Trie};

/// The memory that one word of a decoded dictionary takes.
const MEMORY_PER_WORD: usize = 32;

#[inline(always)]
pub(super) fn trie(block: KeyBlock<'_>, dictionary: Dictionary) -> Option<Trie<'_>> {
    Trie::new(block.file, block.start, block.len, dictionary)
}

/// Checks that the labels and the tree agree, by comparing a scan, which follows only the labels'
/// forks, with key by rank, which follows only the tree.
#[inline(always)]
pub(super) fn check(kernel: impl Kernel, block: KeyBlock, dictionary: Dictionary) -> Option<()> {
    let (trie, mut scan, mut key) = (trie(block, dictionary)?, Scan::default(), Vec::new());
    trie.seek(kernel, 0, &mut scan)?;
    for rank in 1..block.len {
        trie.advance(kernel, &mut scan)?;
        key = trie.key(kernel, rank, key).filter(|key| key == scan.key())?;
    }
    Some(())
}

/// Trains a partition's dictionary, and then writes its blocks one by one.
pub(super) struct BlockEncoder {
    labels: Encoder,
    tries: std::vec::IntoIter<Decomposition>,
}

impl BlockEncoder {
    pub(super) fn new(blocks: Vec<SortedKeys>, separators: &[Vec<u8>], effort: Effort) -> Self {
        let training = match effort {
            Effort::Fast => TrainingParams::FAST,
            Effort::Default => TrainingParams::DEFAULT,
            Effort::Best => TrainingParams::BEST,
        };
        let symbols = blocks.iter().map(|block| block.suffixes().len() + block.len() + 1).sum();
        let mut labels = Vec::with_capacity(symbols);
        let tries = Vec::from_iter(blocks.into_iter().enumerate().map(|(number, block)| {
            // Every query that reaches a block has the common prefix of the two separators around
            // it, so a lookup can skip that. The first and the last block cannot rely on this:
            // their outer separators belong to the segment, and change when a merge copies the
            // partition.
            let common_len = match separators.get(number..number + 2) {
                Some([before, after]) if number > 0 => shared_len(before, after),
                _ => 0,
            };
            Decomposition::new(&block, common_len, &mut labels)
        }));
        Self { labels: Encoder::new(&labels, training), tries: tries.into_iter() }
    }

    pub(super) fn write_next(&mut self, out: &mut Vec<u8>) {
        if let Some(trie) = self.tries.next() {
            trie.write(&mut self.labels, out);
        }
    }

    pub(super) fn dictionary(&self) -> &[u8] {
        self.labels.dictionary()
    }
}

/// Scans the blocks of a partition. A long scan decodes the dictionary once, which halves its work.
#[derive(Default)]
pub(crate) struct Scanner<'a> {
    trie: Option<Trie<'a>>,
    scan: Scan,
    /// How many keys of this partition the scan has covered.
    keys_covered: usize,
}

impl<'a> Scanner<'a> {
    #[inline(always)]
    pub(super) fn seek(
        &mut self,
        kernel: impl Kernel,
        block: KeyBlock<'a>,
        dictionary: Dictionary,
        ranks: Range<usize>,
        budget: Option<&mut Reservation>,
    ) -> Option<()> {
        self.trie.insert(trie(block, dictionary)?).seek(kernel, ranks.start, &mut self.scan)?;
        // Decoding a word costs about as much as reading a key. So the dictionary is decoded only
        // after the scan has read as many keys as it has words, and a short scan never pays for it.
        let words = dictionary.code_count();
        if self.keys_covered > words
            && self.scan.words.is_empty()
            && budget.is_none_or(|budget| budget.try_reserve(MEMORY_PER_WORD * words))
        {
            self.scan.words.fill(kernel, block.file, &dictionary);
        }
        self.keys_covered = self.keys_covered.saturating_add(ranks.len());
        Some(())
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, kernel: impl Kernel) -> Option<usize> {
        self.trie.as_ref()?.advance(kernel, &mut self.scan)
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
