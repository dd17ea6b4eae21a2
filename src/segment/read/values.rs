//! Reads a segment's values, which are addressed by rank, and its metadata.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use trieseg_storage::{self as storage, ReadAhead};

use super::block::Block;
use super::lookup::Segment;
use super::partition::BlockKind;
use crate::cpu::dispatch;
use crate::error::{Error, Result};
use crate::segment::layout::sections;
use crate::values::compressed::Failure;
use crate::values::{BlockId, Value, ValueBuffer, ValueCache, ValueKind, columns};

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
        let extent = self.inner.sections.find(sections::METADATA).unwrap_or_default();
        Ok(self.inner.source.checked(extent, sections::name(sections::METADATA))?)
    }

    /// Decompresses a block of byte values. Its checksum is verified every time, which is cheap
    /// next to decompression.
    pub(in crate::segment) fn decompress(&self, block: Block) -> Result<ValueBuffer> {
        let source = &self.inner.source;
        let uncompressed =
            block.partition.decompressor(source)?.decompress(block.check(source)?, block.len());
        uncompressed.map_err(|failure| self.decompress_error(block, failure))
    }

    pub(in crate::segment) fn decompress_error(&self, block: Block, failure: Failure) -> Error {
        let source = &self.inner.source;
        match failure {
            Failure::Malformed => block.malformed(source),
            Failure::OutOfMemory => storage::Error::io("decompress a value of", source.path())(
                io::ErrorKind::OutOfMemory.into(),
            )
            .into(),
        }
    }

    /// Reads the integer columns of `rank` from their block, in place.
    pub(in crate::segment) fn row(&self, block: Block, columns: u8, rank: u64) -> Result<Value> {
        let (source, file) = (&self.inner.source, self.inner.file());
        let number = (rank - block.first_rank) as usize;
        dispatch!(self.cpu, |kernel| {
            block.prefetch(kernel, file);
            block.check_once(source)?;
            let row = columns::read(kernel, file.skip(block.start()), block.len(), columns, number);
            row.ok_or_else(|| block.malformed(source))
        })
    }
}

/// Reads the values of one segment, and keeps the last decompressed block for the next read.
#[derive(Default)]
pub(crate) struct ValueReader {
    last: Option<(Range<u64>, Arc<ValueBuffer>)>,
    ahead: ReadAhead,
}

impl ValueReader {
    /// `rank` must be less than the segment's length.
    pub(crate) fn read(&mut self, segment: &Segment, rank: u64) -> Result<Value> {
        if let Some((ranks, values)) = self.last.as_ref().filter(|(ranks, _)| ranks.contains(&rank))
        {
            return Ok(Value::in_block(values, (rank - ranks.start) as usize));
        }
        if segment.value_kind() == ValueKind::None {
            return Ok(Value::default());
        }
        let block = segment.inner.block_of(BlockKind::Values, segment.inner.file(), rank)?;
        block.record_read(&mut self.ahead, &segment.inner.source);
        if let ValueKind::Columns(columns) = segment.value_kind() {
            return segment.row(block, columns, rank);
        }
        let cache = segment.cache.as_ref().unwrap_or_else(|| ValueCache::process_wide());
        let id = BlockId { segment: segment.inner.id, first_rank: block.first_rank };
        let values = match cache.get(id) {
            Some(values) => values,
            None => {
                let values = Arc::new(segment.decompress(block)?);
                // Only a scan's first block is cached. The rest would evict the blocks that lookups
                // need.
                if self.last.is_none() {
                    cache.insert(id, &values);
                }
                values
            }
        };
        let value = Value::in_block(&values, (rank - block.first_rank) as usize);
        self.last = Some((block.ranks(), values));
        Ok(value)
    }
}
