//! Where a segment's bytes go.

use super::partition::Content;
use super::{Segment, format};
use crate::Result;

/// The parts of a segment's file, in bytes, and how it is cut up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// The whole file.
    pub file: u64,
    /// The tries of the keys, with their dictionaries.
    pub keys: u64,
    /// The part of `keys` that is dictionaries.
    pub dictionaries: u64,
    /// The monotone hash, with its checksums.
    pub hash: u64,
    /// The values, with their checksums.
    pub values: u64,
    /// The filter of absent keys.
    pub filter: u64,
    /// Indexes, checksums, metadata and framing.
    pub other: u64,
    /// The number of partitions.
    pub partition_count: u64,
    /// The number of key blocks.
    pub block_count: u64,
}

impl Segment {
    /// Measures the parts of the file. Reads the tables of every partition, and no block.
    pub fn sizes(&self) -> Result<Sizes> {
        let shared = &self.shared;
        let mut sizes = Sizes { file: shared.source.bytes().len() as u64, ..Sizes::default() };
        for number in 0..shared.partitions.len() {
            let partition = shared.partition(number)?;
            let len = |kind| partition.sections.find(kind).map_or(0, |extent| extent.len as u64);
            sizes.dictionaries += len(format::DICTIONARY);
            sizes.keys += len(format::DICTIONARY) + len(format::KEY_BLOCKS);
            sizes.hash += len(format::HASH_BLOCKS) + len(format::HASH_ROWS);
            sizes.values +=
                len(format::VALUE_DICTIONARY) + len(format::VALUE_BLOCKS) + len(format::VALUE_ROWS);
            sizes.partition_count += 1;
            sizes.block_count += partition.blocks(Content::Keys).count as u64;
        }
        sizes.other = sizes.file.saturating_sub(sizes.keys + sizes.hash + sizes.values);
        Ok(sizes)
    }
}
