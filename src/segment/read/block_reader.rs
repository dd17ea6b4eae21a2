//! Reads the blocks of a scan, with read-ahead.
//!
//! For a mapped file, that is advice to the kernel. For a file that is read by ranges, the first
//! block goes through the cache like that of a lookup. Later ones are read in windows that grow with
//! the scan, and that bypass the cache, so that a scan does not evict what lookups need. A file that
//! pins its blocks has no read-ahead.

use std::ops::Range;

use trieseg_storage::{MAX_WINDOW, Piece, ReadAhead};

use super::block::{Block, BlockPin};
use super::fetcher::Fetcher;
use crate::error::Result;

/// The least that is read ahead by ranges. A smaller read would take as long.
pub(crate) const MIN_WINDOW: usize = 32 << 10;
/// A window is this many times what the scan has passed.
const GROWTH: usize = 8;

pub(crate) struct BlockReader {
    /// No block outside these ranks is read ahead.
    bounds: Range<u64>,
    pub max_window: usize,
    mapped: ReadAhead,
    /// The offsets and the ranks of the last block.
    last: Option<(Range<usize>, Range<u64>)>,
    /// The bytes that the scan has passed since it last jumped.
    scanned: usize,
    /// The offsets and the bytes of the last window, which after a jump is one block.
    window: Option<(Range<usize>, Piece)>,
}

impl Default for BlockReader {
    fn default() -> Self {
        Self::within(0..u64::MAX)
    }
}

impl BlockReader {
    pub(crate) fn within(bounds: Range<u64>) -> Self {
        let mapped = ReadAhead::default();
        Self { bounds, max_window: MAX_WINDOW, mapped, last: None, scanned: 0, window: None }
    }

    /// Frees the window.
    pub(crate) fn release(&mut self) {
        self.window = None;
    }

    /// Makes `block` ready for [`Block::bytes_in`], and returns what that needs. After an error, the
    /// same call asks for the same ranges.
    #[inline(always)]
    pub(crate) fn read(&mut self, fetcher: &Fetcher, block: Block) -> Result<BlockPin> {
        if !block.is_held() {
            return self.fetch(fetcher, block);
        }
        self.mapped.record_read(&fetcher.source, block.extent().start, block.extent().len);
        block.read(fetcher, &mut None).map(|_| None)
    }

    /// [`read`](Self::read) that verifies a held block every time. That is cheap next to
    /// decompressing it.
    pub(crate) fn read_and_verify(&mut self, fetcher: &Fetcher, block: Block) -> Result<BlockPin> {
        if !block.is_held() {
            return self.fetch(fetcher, block);
        }
        self.mapped.record_read(&fetcher.source, block.extent().start, block.extent().len);
        block.load(fetcher)
    }

    #[inline(always)]
    fn fetch(&mut self, fetcher: &Fetcher, block: Block) -> Result<BlockPin> {
        match block.pinned() {
            Some(piece) => Ok(Some(piece.clone())),
            None if fetcher.source.pins() => block.load(fetcher),
            None => self.read_ahead(fetcher, block).map(Some),
        }
    }

    #[inline(never)]
    fn read_ahead(&mut self, fetcher: &Fetcher, block: Block) -> Result<Piece> {
        let extent = block.valid_extent(&fetcher.source)?;
        let (range, ranks) = (extent.range(), block.ranks());
        let (scanned, is_backward) = match &self.last {
            Some((last, _)) if *last == range => (self.scanned, false),
            // Neighbours in two partitions are far apart in the file.
            Some((last, last_ranks))
                if last.start.abs_diff(range.start) < MIN_WINDOW
                    || last_ranks.end == ranks.start
                    || last_ranks.start == ranks.end =>
            {
                (self.scanned.saturating_add(last.len().max(1)), range.start < last.start)
            }
            _ => (0, false),
        };
        let piece = if let Some(piece) = self.in_window(fetcher, block)? {
            piece
        } else if scanned == 0 {
            let piece = fetcher.block(extent, block.name())?;
            self.window = Some((range.clone(), piece.clone()));
            piece
        } else if let Some(piece) = fetcher.cached_block(extent) {
            piece
        } else {
            let window = self.next_window(block, scanned, is_backward);
            self.window = None;
            self.window = Some((window.clone(), fetcher.source.piece(window)?));
            self.in_window(fetcher, block)?.ok_or_else(|| block.malformed(&fetcher.source))?
        };
        (self.last, self.scanned) = (Some((range, ranks)), scanned);
        Ok(piece)
    }

    /// The verified bytes of `block`, if the window has them. A window with a corrupt block is dropped,
    /// so that a retry reads it again.
    fn in_window(&mut self, fetcher: &Fetcher, block: Block) -> Result<Option<Piece>> {
        let (extent, range) = (block.extent(), block.extent().range());
        let piece = match &self.window {
            Some((window, piece)) if window.start <= range.start && range.end <= window.end => {
                piece.skip(range.start - window.start)
            }
            _ => return Ok(None),
        };
        fetcher.verify(extent, &piece, block.name()).inspect_err(|_| self.window = None)?;
        Ok(Some(piece))
    }

    /// The offsets of `block`, and of what follows it in the scan, its partition and `bounds`.
    fn next_window(&self, block: Block, scanned: usize, is_backward: bool) -> Range<usize> {
        let len = scanned.saturating_mul(GROWTH).max(MIN_WINDOW).min(self.max_window);
        let (partition, Range { start, end }) = (block.partition, block.extent().range());
        let section = partition.blocks(block.kind).section.range();
        let bound = |rank| Some(partition.block_of(block.kind, rank)?.extent().range());
        if is_backward {
            let limit = bound(self.bounds.start).map_or(0, |first| first.start).max(section.start);
            start.min(end.saturating_sub(len).max(limit))..end
        } else {
            let limit = bound(self.bounds.end.wrapping_sub(1)).map_or(usize::MAX, |last| last.end);
            start..end.max(start.saturating_add(len).min(limit).min(section.end))
        }
    }
}
