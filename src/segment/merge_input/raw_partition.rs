//! A partition as raw bytes. A merge verifies each partition that it reads, and copies it unchanged
//! if no other input has keys in its range.

use std::ops::Range;

use trieseg_storage::varint;

use crate::error::Result;
use crate::segment::key_blocks::max_scan_memory;
use crate::segment::layout::sections;
use crate::segment::options::Options;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{BlockKind, Partition};
use crate::values::ValueKind;
use crate::values::compressed::{BlockDecompressor, MAX_DICTIONARY_LEN};

/// A partition that is smaller than its size limit divided by this is rebuilt, because it
/// compresses better together with its neighbours.
const UNDERSIZED_DIVISOR: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct RawPartition<'a> {
    segment: &'a Segment,
    partition: &'a Partition,
}

impl Segment {
    /// The most memory that a scan can use for the decoded dictionaries of one partition.
    pub(crate) fn scan_memory(&self) -> usize {
        let values = if self.value_kind() == ValueKind::Bytes { MAX_DICTIONARY_LEN } else { 0 };
        max_scan_memory(self.inner.format.version, self.len(), self.stored().0.len())
            + BlockDecompressor::memory(values)
    }

    /// Whether the segment has exactly the format and the features (hash, Bloom filter) that `options` ask for,
    /// and was built with at least their effort.
    pub(crate) fn is_built_as(&self, options: &Options) -> Result<bool> {
        for number in 0..self.inner.partitions.len() {
            let partition = self.inner.partition(number)?;
            if !self.matches(options, &mut partition.checked(&self.inner.source, sections::ORIGIN)?)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// [`is_built_as`](Self::is_built_as) for one partition. It consumes the effort from the start
    /// of the partition's `origin` record.
    fn matches(&self, options: &Options, origin: &mut &[u8]) -> bool {
        self.inner.format == options.format
            && self.inner.features == options.features()
            && varint::read(origin) >= Some(options.effort.level())
    }
}

impl<'a> RawPartition<'a> {
    /// The partition that holds `rank`, after verifying all its checksums.
    pub(crate) fn checked(segment: &'a Segment, rank: u64) -> Result<Self> {
        let inner = &segment.inner;
        let partition = inner.block_of(BlockKind::Keys, inner.file(), rank)?.partition;
        partition.check_sections(&inner.source)?;
        Ok(Self { segment, partition })
    }

    #[inline]
    pub(crate) fn ranks(&self) -> Range<u64> {
        self.partition.ranks.clone()
    }

    pub(crate) fn last_key(&self) -> Result<Vec<u8>> {
        Ok(self.segment.key(self.partition.ranks.end - 1)?.unwrap_or_default())
    }

    /// Whether it may be copied into a segment that is written with `options`: it has the same
    /// format and features and at least their effort, and is not undersized.
    pub(crate) fn can_be_copied(&self, options: &Options) -> bool {
        let (sections, limits) = (&self.partition.sections, options.limits());
        let mut origin =
            sections.bytes(&self.segment.inner.source, sections::ORIGIN).unwrap_or_default();
        // An unknown section, from a later release, may depend on the rest of its segment.
        sections.iter().all(|(kind, _)| sections::IN_PARTITION.contains(&kind))
            && self.segment.matches(options, &mut origin)
            && (varint::read_usize(&mut origin)
                >= Some(limits.partition_symbols / UNDERSIZED_DIVISOR)
                || varint::read_usize(&mut origin)
                    >= Some(limits.partition_value_bytes / UNDERSIZED_DIVISOR)
                || self.partition.ranks.end - self.partition.ranks.start
                    >= (limits.partition_keys / UNDERSIZED_DIVISOR) as u64)
    }

    /// Its length in bytes.
    pub(crate) fn len(&self) -> usize {
        let (sections, table) = self.stored();
        sections.len() + table.len()
    }

    /// The bytes of its sections, and of its section table.
    pub(in crate::segment) fn stored(&self) -> (&'a [u8], &'a [u8]) {
        let (start, table) = (self.partition.group.start, self.partition.group.table);
        (self.bytes(start..table.start), self.bytes(table.start..table.start + table.len))
    }

    fn bytes(&self, range: Range<usize>) -> &'a [u8] {
        self.segment.inner.source.bytes().get(range).unwrap_or_default()
    }
}
