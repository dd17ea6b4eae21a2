//! Reads a segment's values, which are addressed by rank, and its metadata.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use trieseg_storage::{self as storage, Piece};

use super::block::Block;
use super::block_reader::BlockReader;
use super::fetcher::Fetcher;
use super::file::PartitionPin;
use super::lookup::Segment;
use super::partition::BlockKind;
use crate::cpu::dispatch;
use crate::error::{Error, Result};
use crate::values::compressed::Failure;
use crate::values::{BlockId, CodedBlock, Value, ValueBuffer, ValueCache, ValueKind, columns};

impl Segment {
    /// The kind of value that the segment stores for each key.
    pub fn value_kind(&self) -> ValueKind {
        self.inner.value_kind
    }

    /// Makes this handle keep decompressed value blocks in `cache`, instead of the process-wide
    /// cache.
    #[must_use]
    pub fn with_cache(self, cache: &ValueCache) -> Self {
        Self { cache: Some(cache.clone()), ..self }
    }

    /// The value of `key`, or `None` if the key is not in the segment.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Value>> {
        self.value_of(key.as_ref())
    }

    fn value_of(&self, key: &[u8]) -> Result<Option<Value>> {
        let rank = match self.value_kind() {
            ValueKind::Columns(_) => self.rank_if_passes::<true>(key, self.key_hash(key)),
            _ => self.rank(key),
        };
        rank?.map_or(Ok(None), |rank| self.value(rank))
    }

    /// The value of a key that is known to be in the segment, found through [`hash`](Self::hash)
    /// without reading a key block. An absent key gets the value of an arbitrary key.
    pub fn get_by_hash(&self, key: impl AsRef<[u8]>) -> Result<Value> {
        ValueReader::default().read(self, self.hash(key)?)
    }

    /// The value of the key of `rank`, if there is such a rank.
    pub fn value(&self, rank: u64) -> Result<Option<Value>> {
        (rank < self.len()).then(|| ValueReader::default().read(self, rank)).transpose()
    }

    /// The bytes that were given to [`Options::metadata`](crate::Options::metadata).
    pub fn metadata(&self) -> Result<&[u8]> {
        self.inner.metadata()
    }

    /// Decompresses a block of byte values that has been read into `piece`.
    pub(in crate::segment) fn decompress(
        &self,
        block: Block,
        piece: Option<&Piece>,
    ) -> Result<ValueBuffer> {
        if CodedBlock::is_coded(block.stored(piece))
            && let Some(words) = block.partition.value_words(self.source())?
        {
            return words.values(self.source(), (block, piece));
        }
        let decompressor = block.partition.decompressor(self.source())?;
        let uncompressed = decompressor.decompress(block.stored(piece), block.len());
        uncompressed.map_err(|failure| self.decompress_error(block, failure))
    }

    pub(in crate::segment) fn decompress_error(&self, block: Block, failure: Failure) -> Error {
        let source = self.source();
        match failure {
            Failure::Malformed => block.malformed(source),
            Failure::OutOfMemory => storage::Error::io("decompress a value of", source.path())(
                io::ErrorKind::OutOfMemory.into(),
            )
            .into(),
        }
    }

    /// Reads the integer columns of `rank` in place, from a block that has been read into `piece`.
    pub(in crate::segment) fn row(
        &self,
        block: Block,
        piece: Option<&Piece>,
        columns: u8,
        rank: u64,
    ) -> Result<Value> {
        let (bytes, number) = (block.bytes_in(piece), (rank - block.first_rank) as usize);
        dispatch!(self.cpu, |kernel| {
            block.prefetch(kernel, bytes);
            let row = columns::read(kernel, bytes, block.len(), columns, number);
            row.ok_or_else(|| block.malformed(self.source()))
        })
    }
}

/// After this many reads in a row, each within `CLOSE_RANKS` of the one before, a reader decodes
/// whole blocks of coded values. That costs as much as some tens of single reads.
const STREAK: usize = 4;
const CLOSE_RANKS: u64 = 8;

/// Reads the values of one segment, and keeps the last block for the next read.
#[derive(Default)]
pub(crate) struct ValueReader {
    /// The ranks and the values of a block of byte values.
    last: Option<(Range<u64>, Arc<ValueBuffer>)>,
    /// The first rank and the bytes of a block that was read by ranges, and is used in place.
    last_piece: Option<(u64, Piece)>,
    /// The last rank that was decoded on its own, and how many close ones came just before it.
    streak: Option<(u64, usize)>,
    partition: PartitionPin,
    pub blocks: BlockReader,
}

impl ValueReader {
    /// A reader for a scan of `ranks`.
    pub(crate) fn within(ranks: Range<u64>) -> Self {
        Self { blocks: BlockReader::within(ranks), ..Self::default() }
    }

    /// Frees what it holds of a file that is read by ranges.
    pub(crate) fn release(&mut self) {
        (self.partition, self.last_piece) = (None, None);
        self.blocks.release();
    }

    /// `rank` must be less than the segment's length.
    pub(crate) fn read(&mut self, segment: &Segment, rank: u64) -> Result<Value> {
        if let Some(last) = self.last.as_ref().filter(|(ranks, _)| ranks.contains(&rank)) {
            return Ok(value_in(last, rank));
        }
        if segment.value_kind() == ValueKind::None {
            return Ok(Value::default());
        }
        let fetcher = &segment.inner.fetcher;
        let block = segment.inner.block_of(BlockKind::Values, rank, &mut self.partition)?;
        if let ValueKind::Columns(columns) = segment.value_kind() {
            let piece = read_in_place(&mut self.blocks, &mut self.last_piece, fetcher, block)?;
            return segment.row(block, piece, columns, rank);
        }
        // A large value has a block of its own, which may be cached, so such a block is not read yet.
        if block.len() > 1
            && let Some(words) = block.partition.value_words(segment.source())?
            && let piece = read_in_place(&mut self.blocks, &mut self.last_piece, fetcher, block)?
            && is_coded(segment, block, piece)
        {
            let is_close = |&(last, _): &(u64, _)| last.abs_diff(rank) <= CLOSE_RANKS;
            let streak = self.streak.filter(is_close).map_or(0, |(_, streak)| streak + 1);
            let goes_on = |(ranks, _): &(Range<u64>, _)| {
                ranks.start.abs_diff(rank).min(ranks.end.abs_diff(rank)) <= CLOSE_RANKS
            };
            if streak < STREAK && !self.last.as_ref().is_some_and(goes_on) {
                self.streak = Some((rank, streak));
                return words.value(segment.source(), (block, piece), rank);
            }
            let values = Arc::new(words.values(segment.source(), (block, piece))?);
            return Ok(value_in(self.last.insert((block.ranks(), values)), rank));
        }
        let cache = segment.cache.as_ref().unwrap_or_else(|| ValueCache::process_wide());
        let id = BlockId { segment: fetcher.id, first_rank: block.first_rank };
        let values = match cache.get(id) {
            Some(values) => values,
            None => {
                let piece = self.blocks.read_and_verify(fetcher, block)?;
                let values = Arc::new(segment.decompress(block, piece.as_ref())?);
                // Only a scan's first block is cached. The rest would evict the blocks that lookups
                // need.
                if self.last.is_none() {
                    cache.insert(id, &values);
                }
                values
            }
        };
        Ok(value_in(self.last.insert((block.ranks(), values)), rank))
    }
}

#[inline(always)]
fn value_in((ranks, values): &(Range<u64>, Arc<ValueBuffer>), rank: u64) -> Value {
    Value::in_block(values, (rank - ranks.start) as usize)
}

/// Whether `block` is coded with words. It prefetches the rest, so that all its cache misses overlap.
#[inline(always)]
fn is_coded(segment: &Segment, block: Block, piece: Option<&Piece>) -> bool {
    dispatch!(segment.cpu, |kernel| block.prefetch(kernel, block.bytes_in(piece)));
    CodedBlock::is_coded(block.stored(piece))
}

/// Reads `block` unless it is the `last`, and returns what [`Block::bytes_in`] needs.
#[inline(always)]
fn read_in_place<'a>(
    blocks: &mut BlockReader,
    last: &'a mut Option<(u64, Piece)>,
    fetcher: &Fetcher,
    block: Block<'a>,
) -> Result<Option<&'a Piece>> {
    // Borrowing it spares a cache miss on its reference count.
    if let Some(piece) = block.pinned() {
        return Ok(Some(piece));
    }
    if last.as_ref().is_none_or(|last| last.0 != block.first_rank) {
        *last = blocks.read(fetcher, block)?.map(|piece| (block.first_rank, piece));
    }
    Ok(last.as_ref().map(|last| &last.1))
}
