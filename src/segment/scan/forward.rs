//! Scans a range of ranks in ascending order. It finds each key block in turn, and lets a
//! `BlockScanner` step through it.

use std::ops::Range;

use trieseg_storage::ReadAhead;

use crate::budget::Reservation;
use crate::cpu::{Kernel, dispatch};
use crate::error::{Error, Result};
use crate::keys::shared_len;
use crate::segment::key_blocks::BlockScanner;
use crate::segment::read::block::Block;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;

/// A scan under a memory budget frees its buffers after a key longer than this.
const LONG_KEY: usize = 16 << 10;

pub(crate) struct ForwardScan<'a> {
    pub segment: &'a Segment,
    /// The ranks still to come.
    pub ranks: Range<u64>,
    block: Option<Block<'a>>,
    /// `scanner` can step to any rank below this without another seek.
    block_end: u64,
    scanner: BlockScanner<'a>,
    /// The length of the prefix that the key shares with the previous key.
    pub shared: usize,
    /// The last key of the previous block, kept to compute `shared`.
    previous: Vec<u8>,
    ahead: ReadAhead,
    /// Limits the memory that the scanner uses only for speed.
    pub budget: Option<Reservation>,
    /// The length of the first key that was read in this block.
    first_len: usize,
}

impl<'a> ForwardScan<'a> {
    pub(crate) fn new(segment: &'a Segment, ranks: Range<u64>) -> Self {
        Self {
            segment,
            ranks,
            block: None,
            block_end: 0,
            scanner: BlockScanner::new(),
            shared: 0,
            previous: Vec::new(),
            ahead: ReadAhead::default(),
            budget: None,
            first_len: 0,
        }
    }

    pub(crate) fn restart(&mut self, ranks: Range<u64>) {
        (self.ranks, self.block_end) = (ranks, 0);
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.scanner.key()
    }

    /// Moves to the next key, if there is one. After an error, the next call retries the same key.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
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

    /// Moves to the next key of the block. Returns `false` if the block is malformed.
    #[inline(always)]
    fn step(&mut self) -> bool {
        self.scanner.advance(self.segment.cpu).map(|shared| self.shared = shared).is_some()
    }

    #[cold]
    fn malformed(&mut self) -> Error {
        let inner = &self.segment.inner;
        self.block_end = 0;
        self.block.map_or_else(|| inner.bad_rows(), |block| block.malformed(&inner.source))
    }

    #[inline(never)]
    fn enter_block(&mut self) -> Result<()> {
        self.previous.clear();
        self.previous.extend_from_slice(self.scanner.key());
        // A very long key fills its block, so it is either the block's first key or its last.
        let frees_buffers =
            self.budget.is_some() && self.previous.len().max(self.first_len) > LONG_KEY;
        if frees_buffers {
            self.scanner.free_key_buffers();
        }
        dispatch!(self.segment.cpu, |kernel| self.seek_in_block(kernel))?;
        self.shared = shared_len(&self.previous, self.scanner.key());
        self.first_len = self.scanner.key().len();
        if frees_buffers {
            self.previous = Vec::new();
        }
        Ok(())
    }

    #[inline(always)]
    fn seek_in_block(&mut self, kernel: impl Kernel) -> Result<()> {
        let inner = &*self.segment.inner;
        let (source, file) = (&inner.source, inner.file());
        let block = match self.block.filter(|block| block.ranks().contains(&self.ranks.start)) {
            Some(block) => block,
            None => {
                let block = inner.block_of(BlockKind::Keys, file, self.ranks.start)?;
                block.record_read(&mut self.ahead, source);
                block.prefetch_rank(kernel, file, self.ranks.start);
                block
            }
        };
        let keys = block.keys(source, file)?;
        if self
            .block
            .replace(block)
            .is_none_or(|last| last.partition.number != block.partition.number)
        {
            self.scanner.leave_partition();
            self.budget.iter_mut().for_each(Reservation::release);
        }
        let end = self.ranks.end.min(block.ranks().end);
        let [first, last] = [self.ranks.start, end].map(|rank| (rank - block.first_rank) as usize);
        let sought = self.scanner.seek(kernel, keys, first..last, self.budget.as_mut());
        let reach = sought.ok_or_else(|| block.malformed(source))?;
        self.block_end = end.min(block.first_rank + reach as u64);
        Ok(())
    }
}
