//! A partition as raw bytes. A merge verifies each partition that it reads, and copies it unchanged
//! if no other input has keys in its range.

use std::ops::Range;
use std::sync::Arc;

use trieseg_storage::{Sections, varint};

use crate::error::Result;
use crate::segment::effort::Effort;
use crate::segment::key_blocks::max_scan_memory;
use crate::segment::layout::sections;
use crate::segment::options::Options;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{Partition, section_name};
use crate::segment::read::value_words::ValueWords;
use crate::values::ValueKind;
use crate::values::compressed::{BlockDecompressor, MAX_DICTIONARY_LEN};

/// A partition that is smaller than its size limit divided by this is rebuilt, because it
/// compresses better together with its neighbours.
const UNDERSIZED_DIVISOR: usize = 8;
/// A writer's dictionaries are usually far smaller. This bounds the copies that a merge holds.
const MAX_REUSED_DICTIONARY: usize = 512 << 10;

#[derive(Clone)]
pub(crate) struct RawPartition {
    segment: Segment,
    partition: Arc<Partition>,
}

impl Segment {
    /// The most memory that a scan can use for the decoded dictionaries of one partition.
    pub(crate) fn scan_memory(&self) -> usize {
        let values = BlockDecompressor::memory(MAX_DICTIONARY_LEN) + ValueWords::MEMORY;
        max_scan_memory(self.inner.format.version, self.len(), self.source().len())
            + if self.value_kind() == ValueKind::Bytes { values } else { 0 }
    }

    /// What a scan holds of the tables of one partition, if it reads them by ranges.
    pub(crate) fn scan_table_memory(&self) -> Option<usize> {
        (!self.inner.is_in_memory()).then(|| Partition::TYPICAL_MEMORY.min(self.source().len()))
    }

    /// Whether the segment has exactly the format and the features (hash, Bloom filter) that `options` ask for,
    /// and was built with at least their effort.
    pub(crate) fn is_built_as(&self, options: &Options) -> Result<bool> {
        let mut pin = None;
        for number in 0..self.inner.partition_count() {
            let partition = self.inner.partition(number, &mut pin)?;
            if !self.matches(options, &mut partition.checked(self.source(), sections::ORIGIN)?) {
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

impl RawPartition {
    /// The partition that holds `rank`. If the file is in memory, all its checksums are verified
    /// first. By ranges, that would read it twice, and each block is verified whenever it is read.
    pub(crate) fn checked(segment: &Segment, rank: u64) -> Result<Self> {
        let partition = Arc::clone(segment.inner.partition_of(rank, &mut None)?);
        if segment.inner.is_in_memory() {
            partition.check_sections(segment.source())?;
        }
        Ok(Self { segment: segment.clone(), partition })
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
            self.partition.checked(self.segment.source(), sections::ORIGIN).unwrap_or_default();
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

    /// What tells it from every other partition that is open.
    pub(in crate::segment) fn id(&self) -> (u64, usize) {
        (self.segment.inner.fetcher.id, self.partition.number)
    }

    /// Its dictionary, if a writer with `options` should start from that. At the fast effort, training
    /// anew takes no longer. At the best, it is worth its time.
    pub(in crate::segment) fn reusable_dictionary(&self, options: &Options) -> Option<&[u8]> {
        let section = |kind| self.partition.checked(self.segment.source(), kind).ok();
        let is_suitable = options.effort == Effort::Default
            && self.segment.inner.format == options.format
            && varint::read(&mut section(sections::ORIGIN)?) >= Some(options.effort.level())
            && (1..=MAX_REUSED_DICTIONARY)
                .contains(&self.sections().extent(sections::DICTIONARY).len);
        is_suitable.then(|| section(sections::DICTIONARY)).flatten()
    }

    /// Its length in bytes.
    pub(crate) fn len(&self) -> usize {
        self.sections().group().range().len()
    }

    pub(in crate::segment) fn sections(&self) -> &Sections {
        &self.partition.sections
    }

    /// Gives `write` its bytes in chunks. Bytes that are read by ranges are verified on the way, so
    /// after an error the output must be thrown away.
    pub(in crate::segment) fn copy(&self, write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (source, sections) = (self.segment.source(), self.sections());
        if self.segment.inner.is_in_memory() {
            return source.for_each_chunk(sections.group().range(), write);
        }
        sections.copy_checked(source, |kind| section_name(kind, self.partition.number), write)
    }
}
