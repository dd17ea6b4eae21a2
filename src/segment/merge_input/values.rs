//! Reads the byte values of one input of a merge that is being written, within the merge's budget.
//!
//! A cursor keeps its last block however large it is, fills the value cache, and leaves each zstd
//! dictionary loaded for as long as the segment is open. Over many inputs, or long ones, none of
//! that is bounded. This reader keeps one small block, and one dictionary if the budget allows.

use std::ops::Range;
use std::sync::Arc;

use trieseg_storage::ReadAhead;

use crate::budget::Reservation;
use crate::error::Result;
use crate::segment::layout::sections;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{BlockKind, Partition};
use crate::values::compressed::{self, BlockDecompressor};
use crate::values::{Value, ValueBuffer};

pub(crate) struct MergeValueReader {
    /// The last block, if it has several values. Such a block is small.
    last: Option<(Range<u64>, Arc<ValueBuffer>)>,
    /// The number of the partition that is being read, and its dictionary if that is loaded.
    partition: Option<usize>,
    decompressor: Option<BlockDecompressor>,
    reservation: Reservation,
    ahead: ReadAhead,
}

impl MergeValueReader {
    pub(crate) fn new(reservation: Reservation) -> Self {
        let ahead = ReadAhead::default();
        Self { last: None, partition: None, decompressor: None, reservation, ahead }
    }

    /// The value of `rank`, which must be less than the length of `segment`. The segment must have
    /// byte values.
    pub(crate) fn read(&mut self, segment: &Segment, rank: u64) -> Result<Value> {
        if let Some((ranks, values)) = self.last.as_ref().filter(|(ranks, _)| ranks.contains(&rank))
        {
            return Ok(Value::in_block(values, (rank - ranks.start) as usize));
        }
        let (inner, source) = (&segment.inner, &segment.inner.source);
        let block = inner.block_of(BlockKind::Values, inner.file(), rank)?;
        block.record_read(&mut self.ahead, source);
        if self.partition != Some(block.partition.number) {
            self.enter(segment, block.partition)?;
        }
        let bytes = block.check(source)?;
        let values = match &self.decompressor {
            Some(decompressor) => decompressor.decompress(bytes, block.len()),
            None => {
                let dictionary = block.partition.sections.bytes(source, sections::VALUE_DICTIONARY);
                compressed::decompress_once(dictionary.unwrap_or_default(), bytes, block.len())
            }
        };
        let values = Arc::new(values.map_err(|failure| segment.decompress_error(block, failure))?);
        let value = Value::in_block(&values, (rank - block.first_rank) as usize);
        self.last = (block.len() > 1).then(|| (block.ranks(), values));
        Ok(value)
    }

    /// Switches to `partition`, and loads its zstd dictionary if the budget allows.
    fn enter(&mut self, segment: &Segment, partition: &Partition) -> Result<()> {
        self.release();
        let dictionary = partition.checked(&segment.inner.source, sections::VALUE_DICTIONARY)?;
        if self.reservation.try_reserve(BlockDecompressor::memory(dictionary.len())) {
            // If zstd refuses the dictionary, it refuses the block too, which is then reported.
            self.decompressor = BlockDecompressor::new(dictionary);
        }
        self.partition = Some(partition.number);
        Ok(())
    }

    /// Frees the dictionary, so that another input can load one.
    pub(crate) fn release(&mut self) {
        (self.partition, self.decompressor) = (None, None);
        self.reservation.release();
    }
}
