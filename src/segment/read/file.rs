//! An open segment file: the tables at its end, which lead from a key or a rank to a partition.
//! Partitions are opened on first use.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use trieseg_storage::{Container, Extent, FileFormat, FileKind, Sections, Source, open_container};

use super::block::Block;
use super::partition::{BlockKind, Partition};
use crate::cpu::{Bytes, Kernel};
use crate::error::{Error, Result};
use crate::segment::layout::rows::PartitionRows;
use crate::segment::layout::{index, sections};
use crate::values::ValueKind;

/// The state that all clones of a `Segment` share.
pub(crate) struct SegmentFile {
    pub source: Source,
    pub format: FileFormat,
    pub sections: Sections,
    pub partitions: Box<[OnceLock<Box<Partition>>]>,
    /// The first rank of each partition, and then the number of keys.
    pub first_ranks: Box<[u64]>,
    /// The section of the partition rows.
    pub rows: Extent,
    /// The offset of the index of partitions.
    pub index: usize,
    pub len: u64,
    pub features: u8,
    pub value_kind: ValueKind,
    /// Unique in the process. It identifies the segment's blocks in a value cache.
    pub id: u64,
}

impl SegmentFile {
    pub(crate) fn new(source: Source, kind: FileKind) -> Result<Self> {
        let container = open_container(&source, kind, sections::IN_SEGMENT)?;
        let sections = &container.sections;
        let section = |kind| sections.find(kind).unwrap_or_default();
        let checked = |kind| source.checked(section(kind), sections::name(kind));
        let count = PartitionRows::count(checked(sections::PARTITION_ROWS)?.len());
        checked(sections::SEPARATORS)?;
        let value_kind = ValueKind::from_bytes(checked(sections::VALUE_KIND)?);
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let features = checked(sections::FEATURES)?.first().copied().unwrap_or(0);
        let rows =
            PartitionRows(Bytes::new(source.bytes()).skip(section(sections::PARTITION_ROWS).start));
        let first_ranks = (0..=count).map(|number| rows.first_rank(number)).collect();
        Ok(Self::with(source, container, first_ranks, features, value_kind))
    }

    /// Assembles the file from parts that the caller has parsed. It reads and verifies nothing.
    pub(crate) fn with(
        source: Source,
        Container { format, sections }: Container,
        first_ranks: Box<[u64]>,
        features: u8,
        value_kind: ValueKind,
    ) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let section = |kind| sections.find(kind).unwrap_or_default();
        Self {
            format,
            partitions: first_ranks.iter().skip(1).map(|_| OnceLock::new()).collect(),
            rows: section(sections::PARTITION_ROWS),
            index: section(sections::SEPARATORS).start,
            len: first_ranks.last().copied().unwrap_or(0),
            first_ranks,
            features,
            value_kind,
            id: NEXT_ID.fetch_add(1, Relaxed),
            sections,
            source,
        }
    }

    #[inline(always)]
    pub(crate) fn file(&self) -> Bytes<'_> {
        Bytes::new(self.source.bytes())
    }

    /// The number of the only partition that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate_partition(&self, kernel: impl Kernel, query: Bytes) -> usize {
        index::locate(
            kernel,
            self.file().skip(self.index),
            self.partitions.len().saturating_sub(1),
            query,
        )
    }

    /// The block of keys or values that holds `rank`, which must be less than the segment's length.
    #[inline(always)]
    pub(crate) fn block_of(
        &self,
        block_kind: BlockKind,
        file: Bytes,
        rank: u64,
    ) -> Result<Block<'_>> {
        let partition = self.partition(self.partitions_through(rank).saturating_sub(1))?;
        let block = partition.ranks.contains(&rank).then(|| {
            partition.block(block_kind, file, partition.locate_rank(block_kind, file, rank))
        });
        block.filter(|block| block.ranks().contains(&rank)).ok_or_else(|| self.bad_rows())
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

    #[inline(always)]
    pub(crate) fn partition(&self, number: usize) -> Result<&Partition> {
        match self.partitions.get(number).and_then(OnceLock::get) {
            Some(partition) => Ok(partition),
            None => self.open_partition(number),
        }
    }

    #[cold]
    fn open_partition(&self, number: usize) -> Result<&Partition> {
        let slot = self.partitions.get(number).ok_or_else(|| self.bad_rows())?;
        let rows = PartitionRows(self.file().skip(self.rows.start));
        let ranks = rows.first_rank(number)..rows.first_rank(number + 1);
        let group =
            rows.group(number, self.sections.find(sections::PARTITIONS).unwrap_or_default());
        let group = group.filter(|_| !ranks.is_empty() && ranks.end <= self.len);
        let group = group.ok_or_else(|| self.bad_rows())?;
        let partition = Partition::open(&self.source, self.format.version, number, group, ranks)?;
        Ok(slot.get_or_init(|| Box::new(partition)))
    }

    /// The error for an index that contradicts the order of the keys.
    #[cold]
    pub(crate) fn index_order_error(&self) -> Error {
        self.source
            .corrupt(
                sections::name(sections::SEPARATORS),
                self.index,
                "it leads to keys out of order",
            )
            .into()
    }

    /// The error for partition rows that contradict the blocks.
    #[cold]
    pub(crate) fn bad_rows(&self) -> Error {
        let (part, check) =
            (sections::name(sections::PARTITION_ROWS), "it does not match the blocks");
        self.source.corrupt(part, self.rows.start, check).into()
    }
}
