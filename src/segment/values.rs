//! Reads a segment's values, which are addressed by rank, and its metadata.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use trieseg_storage::{self as storage, ReadAhead};

use super::block::Block;
use super::partition::Content;
use super::{Segment, format};
use crate::cpu::dispatch;
use crate::values::packed::Failure;
use crate::values::{BlockId, Values, columns};
use crate::{Error, Result, Value, ValueCache, ValueKind};

impl Segment {
    /// The kind of value that the segment stores for each key.
    pub fn value_kind(&self) -> ValueKind {
        self.opened.value_kind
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
            ValueKind::Columns(_) => self.rank_if_passes::<true>(key, self.fingerprint(key)),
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
        let extent = self.opened.sections.find(format::METADATA).unwrap_or_default();
        Ok(self.opened.source.checked(extent, format::name(format::METADATA))?)
    }

    /// Decompresses a block of byte values. Its checksum is verified every time, which is cheap
    /// next to decompression.
    pub(super) fn unpack(&self, block: Block) -> Result<Values> {
        let source = &self.opened.source;
        let unpacked = block.partition.unpacker(source)?.unpack(block.check(source)?, block.len());
        unpacked.map_err(|failure| self.unpack_error(block, failure))
    }

    pub(super) fn unpack_error(&self, block: Block, failure: Failure) -> Error {
        let source = &self.opened.source;
        match failure {
            Failure::Malformed => block.malformed(source),
            Failure::OutOfMemory => storage::Error::io("unpack a value of", source.path())(
                io::ErrorKind::OutOfMemory.into(),
            )
            .into(),
        }
    }

    /// Reads the integer columns of `rank` from their block, in place.
    pub(super) fn row(&self, block: Block, columns: u8, rank: u64) -> Result<Value> {
        let (source, file) = (&self.opened.source, self.opened.file());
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
    last: Option<(Range<u64>, Arc<Values>)>,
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
        let block = segment.opened.block_of(Content::Values, segment.opened.file(), rank)?;
        block.note_in(&mut self.ahead, &segment.opened.source);
        if let ValueKind::Columns(columns) = segment.value_kind() {
            return segment.row(block, columns, rank);
        }
        let cache = segment.cache.as_ref().unwrap_or_else(|| ValueCache::of_process());
        let id = BlockId { segment: segment.opened.id, first_rank: block.first_rank };
        let values = match cache.get(id) {
            Some(values) => values,
            None => {
                let values = Arc::new(segment.unpack(block)?);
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
