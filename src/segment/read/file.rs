//! An open segment file: the tables at its end, which lead from a key or a rank to a partition.
//! Partitions are opened on first use.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use trieseg_storage::{Container, Excerpt, FileFormat, FileKind, Sections, Source, open_container};

use super::block::Block;
use super::fetcher::Fetcher;
use super::partition::{BlockKind, Partition, PartitionPlace};
use crate::cpu::{Bytes, Kernel};
use crate::error::{Error, Result};
use crate::segment::layout::fences::Fences;
use crate::segment::layout::index;
use crate::segment::layout::rows::PartitionRows;
use crate::segment::layout::sections::{self, FEW_TABLE_BYTES};
use crate::values::ValueKind;

/// Keeps a partition that was read by ranges in memory while it is in use.
pub(crate) type PartitionPin = Option<Arc<Partition>>;

/// The state that all clones of a `Segment` share.
#[derive(Clone)]
pub(crate) struct SegmentFile {
    pub fetcher: Fetcher,
    pub format: FileFormat,
    pub sections: Sections,
    /// Every section but the partitions, and perhaps the metadata.
    pub tables: Excerpt,
    /// The offset in `tables` of the index of partitions.
    index: usize,
    pub fences: Fences,
    /// A slot for each partition, or none if they go into a cache.
    pub opened: Arc<[OnceLock<Arc<Partition>>]>,
    /// The first rank of each partition, and then the number of keys.
    first_ranks: Arc<[u64]>,
    pub len: u64,
    pub features: u8,
    pub value_kind: ValueKind,
    metadata: OnceLock<Excerpt>,
}

impl SegmentFile {
    pub(crate) fn new(fetcher: Fetcher, kind: FileKind) -> Result<Self> {
        let source = &fetcher.source;
        let Container { format, sections, end } =
            open_container(source, kind, sections::IN_SEGMENT)?;
        let wanted = sections.iter().filter(|&(kind, extent)| match kind {
            sections::PARTITIONS => false,
            sections::METADATA => end.get(extent.range()).is_some(),
            _ => sections::IN_SEGMENT.contains(&kind),
        });
        let tables = source.excerpt(wanted.map(|(_, extent)| extent.range()), Some(&end))?;
        let checked = |kind| tables.checked(source, sections.extent(kind), sections::name(kind));
        let rows = PartitionRows(checked(sections::PARTITION_ROWS)?);
        let first_ranks = (0..=rows.count()).map(|number| rows.first_rank(number)).collect();
        checked(sections::SEPARATORS)?;
        checked(sections::TABLE_BYTES)?;
        let value_kind = ValueKind::from_bytes(checked(sections::VALUE_KIND)?);
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let features = checked(sections::FEATURES)?.first().copied().unwrap_or(0);
        let container = Container { format, sections, end: tables };
        Ok(Self::with(fetcher, container, first_ranks, features, value_kind))
    }

    /// Assembles the file from parts that the caller has parsed. It reads and verifies nothing.
    pub(crate) fn with(
        fetcher: Fetcher,
        Container { format, sections, end: tables }: Container,
        first_ranks: Arc<[u64]>,
        features: u8,
        value_kind: ValueKind,
    ) -> Self {
        let slots = first_ranks.iter().skip(1).filter(|_| !fetcher.has_cache());
        let index = tables.offset_of(sections.extent(sections::SEPARATORS).range()).unwrap_or(0);
        let separators = first_ranks.len().saturating_sub(2);
        Self {
            format,
            opened: slots.map(|_| OnceLock::new()).collect(),
            index,
            fences: Fences::of(Bytes::new(tables.bytes()).skip(index), separators),
            len: first_ranks.last().copied().unwrap_or(0),
            first_ranks,
            features,
            value_kind,
            metadata: OnceLock::new(),
            tables,
            sections,
            fetcher,
        }
    }

    #[inline(always)]
    pub(crate) fn source(&self) -> &Source {
        &self.fetcher.source
    }

    #[inline(always)]
    pub(crate) fn is_in_memory(&self) -> bool {
        self.source().in_memory().is_some()
    }

    /// The partition of `number`, if that takes no read.
    pub(super) fn partition_in_memory(&self, number: usize) -> Option<Arc<Partition>> {
        let opened = self.opened.get(number).and_then(OnceLock::get).cloned();
        opened.or_else(|| self.fetcher.cached_partition(number))
    }

    #[inline(always)]
    pub(crate) fn partition_count(&self) -> usize {
        self.first_ranks.len().saturating_sub(1)
    }

    pub(crate) fn metadata(&self) -> Result<&[u8]> {
        let extent = self.sections.extent(sections::METADATA);
        let name = sections::name(sections::METADATA);
        if let Some(held) = self.metadata.get() {
            return Ok(held.checked(self.source(), extent, name)?);
        }
        if let Ok(metadata) = self.tables.checked(self.source(), extent, name) {
            return Ok(metadata);
        }
        let held = self.source().excerpt([extent.range()], None)?;
        held.checked(self.source(), extent, name)?;
        Ok(self.metadata.get_or_init(|| held).get(extent.range()).unwrap_or_default())
    }

    /// The number of the only partition that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate_partition(&self, kernel: impl Kernel, query: Bytes) -> usize {
        if let Some(number) = self.fences.locate_padded(query.array(0)) {
            return number;
        }
        let index = Bytes::new(self.tables.bytes()).skip(self.index);
        index::locate(kernel, index, self.partition_count().saturating_sub(1), query)
    }

    /// The partition that holds `rank`, which must be less than the segment's length.
    #[inline(always)]
    pub(crate) fn partition_of<'a>(
        &'a self,
        rank: u64,
        pin: &'a mut PartitionPin,
    ) -> Result<&'a Arc<Partition>> {
        self.partition(self.partition_number(rank), pin)
    }

    /// The number of that partition.
    #[inline(always)]
    pub(super) fn partition_number(&self, rank: u64) -> usize {
        self.partitions_through(rank).saturating_sub(1)
    }

    /// The block of keys or values that holds `rank`, which must be less than the segment's length.
    #[inline(always)]
    pub(crate) fn block_of<'a>(
        &'a self,
        block_kind: BlockKind,
        rank: u64,
        pin: &'a mut PartitionPin,
    ) -> Result<Block<'a>> {
        self.partition_of(rank, pin)?.block_of(block_kind, rank).ok_or_else(|| self.bad_rows())
    }

    /// The number of partitions that begin at or before `rank`.
    #[inline(always)]
    fn partitions_through(&self, rank: u64) -> usize {
        self.first_ranks.partition_point(|&first| first <= rank)
    }

    /// The first rank after the partition that holds `rank`.
    pub(crate) fn end_of_partition(&self, rank: u64) -> u64 {
        self.first_ranks.get(self.partitions_through(rank)).copied().unwrap_or(self.len)
    }

    /// The partition of `number`. If `pin` has it already, the cache is not asked.
    #[inline(always)]
    pub(crate) fn partition<'a>(
        &'a self,
        number: usize,
        pin: &'a mut PartitionPin,
    ) -> Result<&'a Arc<Partition>> {
        match self.opened.get(number).and_then(OnceLock::get) {
            Some(partition) => Ok(partition),
            None => self.open_partition(number, pin),
        }
    }

    #[cold]
    fn open_partition<'a>(
        &'a self,
        number: usize,
        pin: &'a mut PartitionPin,
    ) -> Result<&'a Arc<Partition>> {
        let pinned = pin.take().filter(|partition| partition.number == number);
        if let Some(partition) = pinned.or_else(|| self.fetcher.cached_partition(number)) {
            return Ok(pin.insert(partition));
        }
        let place = self.place(number)?;
        let end = self.source().excerpt([self.end_of(&place)], None)?;
        let partition = Arc::new(Partition::open(self.source(), place, &end)?);
        // Corrupt tables may be the fault of one read, and are not kept.
        let can_keep =
            || self.is_in_memory() || partition.check_dictionaries(self.source()).is_ok();
        match self.opened.get(number) {
            Some(slot) if can_keep() => return Ok(slot.get_or_init(|| partition)),
            Some(_) => {}
            None => self.fetcher.cache_partition(&partition),
        }
        Ok(pin.insert(partition))
    }

    /// Pins the partitions of the ascending `numbers`, and reads the tables of those that are not
    /// cached together. It stops once those pass `max_bytes`, and returns how many it has pinned.
    pub(super) fn pin_partitions(&mut self, numbers: &[usize], max_bytes: usize) -> Result<usize> {
        let (mut places, mut ends, mut bytes, mut pinned) = (Vec::new(), Vec::new(), 0, 0);
        for &number in numbers {
            if bytes > max_bytes {
                break;
            }
            pinned += 1;
            if let Some(partition) = self.fetcher.cached_partition(number) {
                self.fetcher.pin_partition(partition);
                continue;
            }
            let place = self.place(number)?;
            let end = self.end_of(&place);
            bytes += place.group.range().len().min(end.len().max(Partition::TYPICAL_MEMORY));
            ends.push(end);
            places.push(place);
        }
        let ends = self.source().excerpts(&ends)?;
        for partition in Partition::open_many(self.source(), places, &ends)? {
            let partition = Arc::new(partition);
            self.fetcher.cache_partition(&partition);
            self.fetcher.pin_partition(partition);
        }
        Ok(pinned)
    }

    /// The partition of `number` with all its blocks in memory. It bypasses the cache.
    pub(crate) fn whole_partition(&self, number: usize) -> Result<Arc<Partition>> {
        if self.is_in_memory() {
            return self.partition(number, &mut None).cloned();
        }
        let place = self.place(number)?;
        let whole = self.source().excerpt([place.group.range()], None)?;
        Partition::unchecked(self.source(), place, whole)?
            .with_checked_rows(self.source())
            .map(Arc::new)
    }

    /// Calls `each` with the section table of every partition. It reads many of them together.
    pub(crate) fn for_each_section_table(&self, mut each: impl FnMut(&Sections)) -> Result<()> {
        const TOGETHER: usize = 1024;
        for first in (0..self.partition_count()).step_by(TOGETHER) {
            let numbers = first..self.partition_count().min(first + TOGETHER);
            let places = numbers.map(|number| self.place(number)).collect::<Result<Vec<_>>>()?;
            let tables = places.iter().map(|place| place.group.table.range());
            let held = self.source().excerpt(tables, None)?;
            for place in &places {
                each(&place.read_sections(self.source(), &held)?);
            }
        }
        Ok(())
    }

    pub(super) fn place(&self, number: usize) -> Result<PartitionPlace> {
        let rows = self.sections.bytes(&self.tables, sections::PARTITION_ROWS);
        let rows = PartitionRows(rows.unwrap_or_default());
        let place = (number < self.partition_count()).then(|| {
            let ranks = rows.first_rank(number)..rows.first_rank(number + 1);
            let group = rows.group(number, self.sections.extent(sections::PARTITIONS))?;
            Some(PartitionPlace { version: self.format.version, number, group, ranks })
        });
        let is_valid =
            |place: &PartitionPlace| !place.ranks.is_empty() && place.ranks.end <= self.len;
        place.flatten().filter(is_valid).ok_or_else(|| self.bad_rows())
    }

    /// The end of a partition. It has the section table, and in format 2 all other tables too.
    pub(super) fn end_of(&self, place: &PartitionPlace) -> Range<usize> {
        let lengths = self.sections.bytes(&self.tables, sections::TABLE_BYTES).unwrap_or_default();
        let len = lengths.as_chunks().0.get(place.number).map(|&len| u32::from_le_bytes(len));
        let len = len.map_or(FEW_TABLE_BYTES, |len| len as usize).max(place.group.table.len);
        let Range { start, end } = place.group.range();
        start.max(end.saturating_sub(len))..end
    }

    /// The error for an index that contradicts the order of the keys.
    #[cold]
    pub(crate) fn index_order_error(&self) -> Error {
        self.corrupt(sections::SEPARATORS, "it leads to keys out of order")
    }

    /// The error for partition rows that contradict the blocks.
    #[cold]
    pub(crate) fn bad_rows(&self) -> Error {
        self.corrupt(sections::PARTITION_ROWS, "it does not match the blocks")
    }

    fn corrupt(&self, kind: u64, check: &str) -> Error {
        self.source().corrupt(sections::name(kind), self.sections.extent(kind).start, check).into()
    }
}
