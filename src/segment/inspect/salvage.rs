//! Opens a corrupt segment for repair.
//!
//! A repair reads by rank and in order, so it needs no index, hash or Bloom filter, and does not
//! check them. The segment that it gets must be used in no other way.

use std::sync::Arc;

use trieseg_storage::{Excerpt, FileKind, Group, Sections, Source, checksum, salvage_container};

use super::recover_partitions::recover_partitions;
use crate::error::{Error, Result};
use crate::segment::layout::rows::PartitionRows;
use crate::segment::layout::sections;
use crate::segment::read::fetcher::Fetcher;
use crate::segment::read::file::SegmentFile;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{BlockKind, Partition, PartitionPlace};
use crate::values::ValueKind;

/// A partition whose tables are corrupt. It has no ranks in the salvaged segment.
pub(crate) struct LostPartition {
    /// The rank of the first key after it.
    pub rank: u64,
    pub cause: Error,
}

impl Segment {
    /// Opens the readable partitions of `source` as a segment, and lists the partitions that are
    /// lost. Fails if the footer or the section table is corrupt. The file must be in memory.
    pub(crate) fn salvage(source: Source) -> Result<(Self, Vec<LostPartition>)> {
        let container = salvage_container(&source, FileKind::Segment, sections::IN_SEGMENT)?;
        let (version, sections, file) =
            (container.format.version, &container.sections, &container.end);
        // These two sections have so few possible contents that their checksums tell which was
        // written.
        let expected = |kind| sections.find(kind).unwrap_or_default().checksum;
        let features =
            (0..=u8::MAX).find(|&bits| checksum(&[bits]) == expected(sections::FEATURES));
        let value_kind = ValueKind::all().find(|kind| {
            kind.to_bytes().map_or(0, |bytes| checksum(&bytes)) == expected(sections::VALUE_KIND)
        });
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let (mut partitions, mut first_ranks, mut lost) = (Vec::new(), vec![0], Vec::new());
        let mut rank = 0;
        for (number, group) in
            locate_partitions(&source, file, sections, value_kind).into_iter().enumerate()
        {
            let place = |group| PartitionPlace { version, number, group, ranks: rank..rank };
            match group.and_then(|group| open_partition(&source, file, place(group))) {
                Ok(partition) => {
                    rank = partition.ranks.end;
                    first_ranks.push(rank);
                    partitions.push(Arc::new(partition).into());
                }
                Err(error) => lost.push(LostPartition { rank, cause: error.into_corruption()? }),
            }
        }
        let (fetcher, features) = (Fetcher::new(source, None), features.unwrap_or(0));
        let mut file =
            SegmentFile::with(fetcher, container, first_ranks.into(), features, value_kind);
        file.opened = partitions.into();
        Ok((Self::of_file(file), lost))
    }

    /// Where to go on when the key of `rank` cannot be read.
    pub(crate) fn end_of_key_block(&self, rank: u64) -> u64 {
        let mut pin = None;
        let block = self.inner.block_of(BlockKind::Keys, rank, &mut pin);
        block.map_or_else(|_| self.inner.end_of_partition(rank), |block| block.ranks().end)
    }

    /// The end of the value block that holds `rank`, and whether that block is intact.
    pub(crate) fn check_value_block(&self, rank: u64) -> (u64, Result<()>) {
        let (source, mut pin) = (self.source(), None);
        if self.value_kind() == ValueKind::None {
            return (u64::MAX, Ok(()));
        }
        match self.inner.block_of(BlockKind::Values, rank, &mut pin) {
            Ok(block) => {
                let checked = block
                    .partition
                    .decompressor(source)
                    .and_then(|_| block.partition.value_words(source))
                    .and_then(|_| block.load(&self.inner.fetcher));
                (block.ranks().end, checked.map(drop))
            }
            Err(error) => (self.inner.end_of_partition(rank), Err(error)),
        }
    }
}

/// Where each partition is, or why it cannot be found.
fn locate_partitions(
    source: &Source,
    file: &Excerpt,
    sections: &Sections,
    values: ValueKind,
) -> Vec<Result<Group>> {
    let [all, rows] = [sections::PARTITIONS, sections::PARTITION_ROWS]
        .map(|kind| sections.find(kind).unwrap_or_default());
    let part = sections::name(sections::PARTITION_ROWS);
    let groups = match file.checked(source, rows, part) {
        Ok(bytes) => {
            let table = PartitionRows(bytes);
            (0..table.count()).map(|number| table.group(number, all)).collect()
        }
        Err(_) => recover_partitions(source, file, all.range(), values),
    };
    let lost =
        || source.corrupt(part, rows.start, "it does not lead to an intact partition").into();
    groups.into_iter().map(|group| group.ok_or_else(lost)).collect()
}

/// Checks only the rows of keys and values, and takes the number of keys from the former.
fn open_partition(source: &Source, file: &Excerpt, place: PartitionPlace) -> Result<Partition> {
    let (number, group, first_rank) = (place.number, place.group, place.ranks.start);
    let mut partition = Partition::unchecked(source, place, file.clone())?;
    partition.checked(source, sections::KEY_ROWS)?;
    partition.checked(source, sections::VALUE_ROWS)?;
    let last = partition.all_blocks(BlockKind::Keys).last();
    partition.ranks.end = last.map_or(first_rank, |block| block.ranks().end);
    if partition.ranks.is_empty() {
        return Err(source
            .corrupt(format_args!("partition {number}"), group.start, "it has no keys")
            .into());
    }
    Ok(partition)
}
