//! Scans a range of ranks in ascending order. It finds each key block in turn, and lets a
//! `BlockScanner` step through it.

use std::ops::Range;
use std::sync::Arc;

use crate::budget::Reservation;
use crate::cpu::{Cpu, dispatch};
use crate::error::{Error, Result};
use crate::keys::{PaddedKey, shared_len};
use crate::segment::key_blocks::{BlockScanner, ScannedTrie};
use crate::segment::read::block::BlockPin;
use crate::segment::read::block_reader::BlockReader;
use crate::segment::read::file::{PartitionPin, SegmentFile};
use crate::segment::read::partition::{BlockKind, Partition};

/// A scan under a memory budget frees its buffers after a key longer than this.
const LONG_KEY: usize = 16 << 10;

type CurrentTrie<'a> = Option<ScannedTrie<'a>>;

self_cell::self_cell!(
    /// The trie that the scan is in, with the partition and the block that it borrows from. So the
    /// scan itself borrows nothing, and the cache can evict either.
    struct PinnedTrie {
        owner: (Arc<Partition>, BlockPin),
        #[covariant]
        dependent: CurrentTrie,
    }
);

/// Each method must be given the same file.
pub(crate) struct ForwardScan {
    cpu: Cpu,
    /// The ranks still to come.
    pub ranks: Range<u64>,
    trie: Option<PinnedTrie>,
    /// The number and the ranks of the block of `trie`.
    block: (usize, Range<u64>),
    /// `scanner` can step to any rank below this without another seek.
    trie_end: u64,
    scanner: BlockScanner,
    /// The length of the prefix that the key shares with the previous key.
    pub shared: usize,
    /// The last key of the previous trie, kept to compute `shared`.
    previous: Vec<u8>,
    partition: PartitionPin,
    pub blocks: BlockReader,
    /// Limits the memory that the scanner uses only for speed.
    pub budget: Option<Reservation>,
    /// The length of the first key that was read in this trie.
    first_len: usize,
}

impl ForwardScan {
    pub(crate) fn new(cpu: Cpu, ranks: Range<u64>) -> Self {
        Self {
            cpu,
            blocks: BlockReader::within(ranks.clone()),
            ranks,
            trie: None,
            block: (0, 0..0),
            trie_end: 0,
            scanner: BlockScanner::new(),
            shared: 0,
            previous: Vec::new(),
            partition: None,
            budget: None,
            first_len: 0,
        }
    }

    pub(crate) fn restart(&mut self, ranks: Range<u64>) {
        (self.ranks, self.trie_end) = (ranks, 0);
    }

    /// Frees its buffers, its decoded dictionary, and what it has read by ranges.
    pub(crate) fn release(&mut self) {
        (self.trie, self.block, self.trie_end, self.partition) = (None, (0, 0..0), 0, None);
        (self.scanner, self.previous) = (BlockScanner::new(), Vec::new());
        self.blocks.release();
        self.budget.iter_mut().for_each(Reservation::release);
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.scanner.key()
    }

    /// Moves to the next key, if there is one. After an error, the next call retries the same key.
    #[inline]
    pub(crate) fn advance(&mut self, file: &SegmentFile) -> Result<bool> {
        if self.ranks.start < self.trie_end {
            if self.step().is_none() {
                return Err(self.malformed(file));
            }
        } else if self.ranks.is_empty() {
            return Ok(false);
        } else {
            self.enter_trie(file)?;
        }
        self.ranks.start += 1;
        Ok(true)
    }

    /// Moves to the next key of the trie. `None` if the block is malformed.
    #[inline(always)]
    fn step(&mut self) -> Option<()> {
        let trie = self.trie.as_ref()?.borrow_dependent().as_ref()?;
        self.shared = self.scanner.advance(self.cpu, trie)?;
        Some(())
    }

    #[cold]
    fn malformed(&mut self, file: &SegmentFile) -> Error {
        self.trie_end = 0;
        let Some(trie) = &self.trie else { return file.bad_rows() };
        trie.borrow_owner().0.block(BlockKind::Keys, self.block.0).malformed(file.source())
    }

    #[inline(never)]
    fn enter_trie(&mut self, file: &SegmentFile) -> Result<()> {
        if !self.block.1.contains(&self.ranks.start) {
            self.enter_block(file)?;
        }
        self.previous.clear();
        self.previous.extend_from_slice(self.scanner.key());
        // A very long key fills its block, so it is either the block's first key or its last.
        let frees_buffers =
            self.budget.is_some() && self.previous.len().max(self.first_len) > LONG_KEY;
        if frees_buffers {
            self.scanner.free_key_buffers();
        }
        self.seek_in_block(file)?;
        self.shared = shared_len(&self.previous, self.scanner.key());
        self.first_len = self.scanner.key().len();
        if frees_buffers {
            self.previous = Vec::new();
        }
        Ok(())
    }

    fn enter_block(&mut self, file: &SegmentFile) -> Result<()> {
        let rank = self.ranks.start;
        let partition = file.partition_of(rank, &mut self.partition)?;
        let block = partition.block_of(BlockKind::Keys, rank).ok_or_else(|| file.bad_rows())?;
        let piece = self.blocks.read(&file.fetcher, block)?;
        dispatch!(self.cpu, |kernel| {
            block.prefetch_rank(kernel, block.bytes_in(piece.as_ref()), rank);
        });
        self.block = (block.number, block.ranks());
        let last = self.trie.as_ref().map(PinnedTrie::borrow_owner);
        if last.is_none_or(|(last, _)| last.number != partition.number) {
            self.scanner.leave_partition();
            self.budget.iter_mut().for_each(Reservation::release);
        }
        if piece.is_some() || last.is_none_or(|(last, _)| !Arc::ptr_eq(last, partition)) {
            self.trie = Some(PinnedTrie::new((Arc::clone(partition), piece), |_| None));
        }
        Ok(())
    }

    fn seek_in_block(&mut self, file: &SegmentFile) -> Result<()> {
        let Some(pinned) = &mut self.trie else { return Err(file.bad_rows()) };
        pinned.with_dependent_mut(|(partition, piece), current| {
            let block = partition.block(BlockKind::Keys, self.block.0);
            let keys = block.keys(file.source(), block.bytes_in(piece.as_ref()))?;
            let end = self.ranks.end.min(block.ranks().end);
            let [first, last] =
                [self.ranks.start, end].map(|rank| (rank - block.first_rank) as usize);
            let reach = dispatch!(self.cpu, |kernel| {
                let (trie, reach) =
                    self.scanner.seek(kernel, keys, first..last, self.budget.as_mut())?;
                *current = Some(trie);
                Some(reach)
            });
            let reach = reach.ok_or_else(|| block.malformed(file.source()))?;
            self.trie_end = end.min(block.first_rank + reach as u64);
            Ok(())
        })
    }

    /// `Ok` with the rank of `key`, or `Err` with the number of lesser keys. The block is read as the
    /// scan's own are, so a series of short seeks reads ahead. `file` must not be empty.
    pub(crate) fn search(&mut self, file: &SegmentFile, key: &[u8]) -> Result<Result<u64, u64>> {
        let mut padded = PaddedKey::new();
        let query = padded.fill(key);
        dispatch!(self.cpu, |kernel| {
            let partition =
                file.partition(file.locate_partition(kernel, query), &mut self.partition)?;
            let block = partition.block(BlockKind::Keys, partition.locate(kernel, query));
            let piece = self.blocks.read(&file.fetcher, block)?;
            let keys = block.keys(file.source(), block.bytes_in(piece.as_ref()))?;
            let found = keys.locate(kernel, query).and_then(|it| it.search::<true>(kernel, query));
            let in_file = |rank| block.first_rank + rank as u64;
            Ok(found.ok_or_else(|| block.malformed(file.source()))?.map(in_file).map_err(in_file))
        })
    }

    /// The first rank of the block that holds `rank`.
    pub(crate) fn start_of_block(&mut self, file: &SegmentFile, rank: u64) -> Result<u64> {
        Ok(file.block_of(BlockKind::Keys, rank, &mut self.partition)?.first_rank)
    }
}
