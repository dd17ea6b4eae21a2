//! A partition's dictionary of value words, and the blocks that are coded with it.

use trieseg_storage::{Piece, Source};

use super::block::Block;
use super::partition::{Partition, section_name};
use crate::codes::{Dictionary, LeadTables};
use crate::error::Result;
use crate::segment::layout::sections::VALUE_WORDS;
use crate::values::{CodedBlock, Value, ValueBuffer};

/// The decoded leads of the dictionary. Its words are read in place.
pub(crate) struct ValueWords {
    leads: Box<LeadTables>,
    /// The offset of the dictionary in its partition's held bytes.
    offset: usize,
}

impl ValueWords {
    pub(crate) const MEMORY: usize = size_of::<LeadTables>();

    /// Verifies and decodes the dictionary of `partition`, if it has one.
    pub(crate) fn read(partition: &Partition, source: &Source) -> Result<Option<Self>> {
        if !partition.has_value_words() {
            return Ok(None);
        }
        let extent = partition.sections.extent(VALUE_WORDS);
        let leads = LeadTables::read(partition.checked(source, VALUE_WORDS)?).ok_or_else(|| {
            let name = section_name(Some(VALUE_WORDS), partition.number);
            source.corrupt(name, extent.start, "its leads are malformed")
        })?;
        Ok(Some(Self { leads, offset: partition.held.offset_of(extent.range()).unwrap_or(0) }))
    }

    #[inline(always)]
    fn open<'a>(&'a self, block: Block<'a>, piece: Option<&'a Piece>) -> Option<CodedBlock<'a>> {
        let dictionary = Dictionary::new(&self.leads, block.partition.bytes().skip(self.offset));
        CodedBlock::new(dictionary, block.bytes_in(piece), block.extent().len)
    }

    /// The value of `rank`, from a coded block that has been read into `piece`.
    pub(crate) fn value(
        &self,
        source: &Source,
        (block, piece): (Block, Option<&Piece>),
        rank: u64,
    ) -> Result<Value> {
        let number = (rank - block.first_rank) as usize;
        let value = self.open(block, piece).and_then(|coded| coded.value(number));
        value.map(Value::from).ok_or_else(|| block.malformed(source))
    }

    /// All values of such a block.
    pub(crate) fn values(
        &self,
        source: &Source,
        (block, piece): (Block, Option<&Piece>),
    ) -> Result<ValueBuffer> {
        let values = self.open(block, piece).and_then(|coded| coded.values(block.len()));
        values.ok_or_else(|| block.malformed(source))
    }
}
