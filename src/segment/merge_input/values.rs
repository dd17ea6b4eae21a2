//! Reads the byte values of one input of a merge that is being written, within the merge's budget.
//!
//! A cursor keeps its last block however large it is, fills the value cache, and leaves each
//! dictionary loaded for as long as the segment is open. Over many inputs, or long ones, none of
//! that is bounded. This reader keeps one small block, and the dictionaries of one partition if
//! the budget allows.

use std::ops::Range;
use std::sync::Arc;

use crate::budget::Reservation;
use crate::error::Result;
use crate::segment::layout::sections;
use crate::segment::read::block_reader::BlockReader;
use crate::segment::read::file::PartitionPin;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;
use crate::segment::read::value_words::ValueWords;
use crate::values::compressed::{self, BlockDecompressor};
use crate::values::{CodedBlock, Value, ValueBuffer};

pub(crate) struct MergeValueReader {
    /// The last block, if it has several values. Such a block is small.
    last: Option<(Range<u64>, Arc<ValueBuffer>)>,
    /// The number of the partition that is being read, and its dictionaries if they are loaded.
    partition: Option<usize>,
    decompressor: Option<BlockDecompressor>,
    words: Option<ValueWords>,
    reservation: Reservation,
    pin: PartitionPin,
    blocks: BlockReader,
}

impl MergeValueReader {
    /// A reader for the values of `ranks`, which reads ahead by ranges of at most `window` bytes.
    pub(crate) fn new(ranks: Range<u64>, reservation: Reservation, window: usize) -> Self {
        let mut blocks = BlockReader::within(ranks);
        blocks.max_window = window;
        Self {
            last: None,
            partition: None,
            decompressor: None,
            words: None,
            reservation,
            pin: None,
            blocks,
        }
    }

    /// The value of `rank`, which must be less than the length of `segment`. The segment must have
    /// byte values.
    pub(crate) fn read(&mut self, segment: &Segment, rank: u64) -> Result<Value> {
        if let Some((ranks, values)) = self.last.as_ref().filter(|(ranks, _)| ranks.contains(&rank))
        {
            return Ok(Value::in_block(values, (rank - ranks.start) as usize));
        }
        let block = segment.inner.block_of(BlockKind::Values, rank, &mut self.pin)?;
        let partition = block.partition;
        if self.partition != Some(partition.number) {
            (self.partition, self.decompressor, self.words) = (None, None, None);
            let dictionary = partition.checked(segment.source(), sections::VALUE_DICTIONARY)?;
            let for_words = usize::from(partition.has_value_words()) * ValueWords::MEMORY;
            if self.reservation.try_reserve(BlockDecompressor::memory(dictionary.len()) + for_words)
            {
                self.words = ValueWords::read(partition, segment.source())?;
                // If zstd refuses the dictionary, it refuses the block too, which is then reported.
                self.decompressor = BlockDecompressor::new(dictionary);
            }
            self.partition = Some(partition.number);
        }
        let piece = self.blocks.read_and_verify(&segment.inner.fetcher, block)?;
        let (source, bytes) = (segment.source(), block.stored(piece.as_ref()));
        let read_once;
        let words = match &self.words {
            _ if !CodedBlock::is_coded(bytes) => None,
            Some(words) => Some(words),
            None => {
                read_once = ValueWords::read(partition, source)?;
                read_once.as_ref()
            }
        };
        let failed = |failure| segment.decompress_error(block, failure);
        let values = Arc::new(match (words, &self.decompressor) {
            (Some(words), _) => words.values(source, (block, piece.as_ref()))?,
            (_, Some(decompressor)) => {
                decompressor.decompress(bytes, block.len()).map_err(failed)?
            }
            _ => {
                let dictionary =
                    partition.sections.bytes(&partition.held, sections::VALUE_DICTIONARY);
                compressed::decompress_once(dictionary.unwrap_or_default(), bytes, block.len())
                    .map_err(failed)?
            }
        });
        let value = Value::in_block(&values, (rank - block.first_rank) as usize);
        self.last = (block.len() > 1).then(|| (block.ranks(), values));
        Ok(value)
    }

    /// Frees the dictionaries, so that another input can load its own.
    pub(crate) fn release(&mut self) {
        (self.partition, self.decompressor, self.words, self.pin) = (None, None, None, None);
        self.blocks.release();
        self.reservation.release();
    }
}
