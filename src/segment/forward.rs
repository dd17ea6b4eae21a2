//! Keys in ascending order, from block to block.

use std::ops::Range;

use trieseg_storage::ReadAhead;

use super::Segment;
use super::block::Block;
use super::partition::Content;
use crate::budget::Reservation;
use crate::cpu::{Kernel, dispatch};
use crate::keys::shared_len;
use crate::labels::DecodedWords;
use crate::trie::{Scan, Trie};
use crate::{Error, Result};

/// The memory of one word in the decoded dictionary of a long scan.
pub(super) const MEMORY_PER_WORD: usize = 32;
/// A scan under a budget does not keep the buffers that a longer key has needed.
const LONG_KEY: usize = 16 << 10;

pub(super) struct Forward<'a> {
    pub segment: &'a Segment,
    /// The ranks still to come.
    pub ranks: Range<u64>,
    block: Option<(Block<'a>, Trie<'a>)>,
    /// `scan` can step on to any rank below this.
    block_end: u64,
    scan: Scan,
    /// The bytes that the key shares with the one before it.
    pub shared: usize,
    previous: Vec<u8>,
    /// The keys in the blocks of this partition that have been entered.
    entered: usize,
    ahead: ReadAhead,
    /// If there is one, the dictionary is decoded only if its memory can be reserved.
    pub budget: Option<Reservation>,
    /// The length of the first key that was read in this block.
    first_len: usize,
}

impl<'a> Forward<'a> {
    pub(super) fn new(segment: &'a Segment, ranks: Range<u64>) -> Self {
        let (scan, previous, ahead) = Default::default();
        Self {
            segment,
            ranks,
            block: None,
            block_end: 0,
            scan,
            shared: 0,
            previous,
            entered: 0,
            ahead,
            budget: None,
            first_len: 0,
        }
    }

    pub(super) fn restart(&mut self, ranks: Range<u64>) {
        (self.ranks, self.block_end) = (ranks, 0);
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(super) fn key(&self) -> &[u8] {
        self.scan.key()
    }

    /// Moves to the next key, if there is one. After an error, it tries the same key again.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool> {
        if self.ranks.start < self.block_end {
            if !self.step() {
                return Err(self.malformed());
            }
        } else if self.ranks.is_empty() {
            return Ok(false);
        } else {
            self.enter_block()?;
        }
        self.ranks.start += 1;
        Ok(true)
    }

    /// Moves to the next key of the block, unless that is malformed.
    fn step(&mut self) -> bool {
        dispatch!(self.segment.cpu, |kernel| {
            let Some((_, trie)) = &self.block else { return false };
            let Some(shared) = trie.advance(kernel, &mut self.scan) else { return false };
            self.shared = shared;
            true
        })
    }

    #[cold]
    fn malformed(&mut self) -> Error {
        let opened = &self.segment.opened;
        self.block_end = 0;
        self.block.map_or_else(|| opened.bad_rows(), |(block, _)| block.malformed(&opened.source))
    }

    #[inline(never)]
    fn enter_block(&mut self) -> Result<()> {
        self.previous.clear();
        self.previous.extend_from_slice(self.scan.key());
        // A very long key is the first of its block or else the last, as it fills the block.
        let frees_buffers =
            self.budget.is_some() && self.previous.len().max(self.first_len) > LONG_KEY;
        if frees_buffers {
            self.scan.words = std::mem::take(&mut self.scan).words;
        }
        dispatch!(self.segment.cpu, |kernel| self.seek_in_block(kernel))?;
        self.shared = shared_len(&self.previous, self.scan.key());
        self.first_len = self.scan.key().len();
        if frees_buffers {
            self.previous = Vec::new();
        }
        Ok(())
    }

    #[inline(always)]
    fn seek_in_block(&mut self, kernel: impl Kernel) -> Result<()> {
        let opened = &*self.segment.opened;
        let (source, file) = (&opened.source, opened.file());
        let block = opened.block_of(Content::Keys, file, self.ranks.start)?;
        block.note_in(&mut self.ahead, source);
        block.prefetch(kernel, file);
        let trie = block.trie(source, file)?;
        trie.seek(kernel, (self.ranks.start - block.first_rank) as usize, &mut self.scan)
            .ok_or_else(|| block.malformed(source))?;

        let partition = block.partition;
        if self.block.is_none_or(|(last, _)| last.partition.number != partition.number) {
            self.scan.words = DecodedWords::default();
            self.budget.iter_mut().for_each(Reservation::release);
            self.entered = 0;
        }
        // Unpacking a word costs what reading one does. A scan that has come this far is likely to
        // go on, and a short one never pays for it.
        let words = partition.dictionary.code_count();
        if self.entered > words
            && self.scan.words.is_empty()
            && self.budget.as_mut().is_none_or(|budget| budget.try_reserve(MEMORY_PER_WORD * words))
        {
            self.scan.words.fill(kernel, file, &partition.dictionary);
        }
        self.block_end = self.ranks.end.min(block.ranks().end);
        self.entered = self.entered.saturating_add((self.block_end - self.ranks.start) as usize);
        self.block = Some((block, trie));
        Ok(())
    }
}
