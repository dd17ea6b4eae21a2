//! A breakdown of a segment's size by its parts.

use crate::error::Result;
use crate::segment::layout::{rows, sections};
use crate::segment::read::lookup::Segment;

/// The size in bytes of each part of a segment, or of all files of a store, and the numbers of
/// partitions and blocks.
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
    /// The Bloom filter.
    pub filter: u64,
    /// Indexes, checksums, metadata and framing.
    pub other: u64,
    /// The number of segments, which is one unless this is a store.
    pub segment_count: u64,
    /// The number of partitions.
    pub partition_count: u64,
    /// The number of key blocks.
    pub block_count: u64,
}

impl Sizes {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            file: self.file + other.file,
            keys: self.keys + other.keys,
            dictionaries: self.dictionaries + other.dictionaries,
            hash: self.hash + other.hash,
            values: self.values + other.values,
            filter: self.filter + other.filter,
            other: self.other + other.other,
            segment_count: self.segment_count + other.segment_count,
            partition_count: self.partition_count + other.partition_count,
            block_count: self.block_count + other.block_count,
        }
    }
}

impl Segment {
    /// Whether any key is stored with a tail.
    #[cfg(test)]
    pub(crate) fn has_tails(&self) -> bool {
        (0..self.inner.partition_count()).any(|number| {
            let partition = self.inner.whole_partition(number);
            partition.is_ok_and(|partition| partition.sections.find(sections::PATTERNS).is_some())
        })
    }

    /// Whether any partition codes its values with words.
    #[cfg(test)]
    pub(crate) fn has_value_words(&self) -> bool {
        (0..self.inner.partition_count())
            .any(|number| self.inner.whole_partition(number).is_ok_and(|it| it.has_value_words()))
    }

    /// Measures the parts of the file. Reads the section table of every partition, and no block.
    pub fn sizes(&self) -> Result<Sizes> {
        let inner = &self.inner;
        let file = inner.source().len() as u64;
        let mut sizes = Sizes { file, segment_count: 1, ..Sizes::default() };
        inner.for_each_section_table(|sections| {
            let len = |kind| sections.extent(kind).len as u64;
            let dictionary = len(sections::DICTIONARY) + len(sections::PATTERNS);
            sizes.dictionaries += dictionary;
            sizes.keys += dictionary + len(sections::KEY_BLOCKS);
            sizes.hash += len(sections::HASH_BLOCKS) + len(sections::HASH_ROWS);
            sizes.hash += len(sections::FAST_HASH_BLOCKS) + len(sections::FAST_HASH_ROWS);
            sizes.values += len(sections::VALUE_DICTIONARY)
                + len(sections::VALUE_WORDS)
                + len(sections::VALUE_BLOCKS)
                + len(sections::VALUE_ROWS);
            sizes.filter += len(sections::FILTER) + len(sections::FILTER_CHECKSUMS);
            sizes.partition_count += 1;
            sizes.block_count +=
                rows::block_count(sections.extent(sections::KEY_ROWS).len, true) as u64;
        })?;
        sizes.other =
            sizes.file.saturating_sub(sizes.keys + sizes.hash + sizes.values + sizes.filter);
        Ok(sizes)
    }
}
