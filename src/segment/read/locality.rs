//! Which bytes a query will read, as far as the tables that are in memory tell. With that, an engine
//! can fetch them ahead.

use std::ops::Range;

use trieseg_storage::join_ranges;

use super::file::SegmentFile;
use super::lookup::Segment;
use super::partition::{BlockKind, Partition};
use crate::cpu::dispatch;
use crate::error::Result;
use crate::keys::PaddedKey;
use crate::range::KeyRange;

impl Segment {
    /// A superset of the [`ranks`](Self::ranks) of `range`, found without I/O. Each end is that of a
    /// block, or that of a partition whose tables are not in memory.
    pub fn approximate_ranks(&self, range: impl Into<KeyRange>) -> Range<u64> {
        let range = range.into();
        let start = self.ranks_around(range.start());
        let end = range.end().map_or(self.len()..self.len(), |end| self.ranks_around(end));
        start.start.min(end.start)..start.end.max(end.end)
    }

    /// The parts of the file that a scan or a search of `ranks` can read, values included. They ascend,
    /// and are found without I/O. They have all of any partition whose tables are not in memory.
    ///
    /// For the [`approximate_ranks`](Self::approximate_ranks) of some keys, they also have what it
    /// takes to find the exact ones.
    ///
    /// ```no_run
    /// use trieseg::{KeyRange, Segment};
    ///
    /// # fn prefetch(_: std::ops::Range<u64>) {}
    /// # let words = Segment::open("words.seg")?;
    /// let ranks = words.approximate_ranks(KeyRange::prefix("walk"));
    /// words.byte_ranges(ranks)?.into_iter().for_each(prefetch);
    /// let cursor = words.range(KeyRange::prefix("walk"))?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn byte_ranges(&self, ranks: Range<u64>) -> Result<Vec<Range<u64>>> {
        let (file, mut parts) = (&*self.inner, Vec::new());
        let (mut first, end) = (ranks.start, ranks.end.min(self.len()));
        while first < end {
            let number = file.partition_number(first);
            let place = file.place(number)?;
            let wanted = first..end.min(place.ranks.end);
            first = place.ranks.end.max(first + 1);
            match file.partition_in_memory(number).filter(|_| wanted != place.ranks) {
                Some(partition) => {
                    for kind in [BlockKind::Keys, BlockKind::Values] {
                        parts.extend(blocks_of(file, &partition, kind, &wanted)?);
                    }
                    parts.extend(partition.table_ranges());
                    parts.push(file.end_of(&place));
                }
                None => parts.push(place.group.range()),
            }
        }
        let padded = parts.iter().map(|part| self.source().padded(part));
        let in_file = padded.filter(|part| !part.is_empty());
        let mut ranges = Vec::from_iter(in_file.map(|part| part.start as u64..part.end as u64));
        join_ranges(&mut ranges);
        Ok(ranges)
    }

    /// The ranks of `range`, as far as they are `within`. It reads no block outside those.
    pub(in crate::segment) fn ranks_within(
        &self,
        range: &KeyRange,
        within: &Range<u64>,
    ) -> Result<Range<u64>> {
        let is_outside =
            |ranks: &Range<u64>| ranks.end <= within.start || within.end <= ranks.start;
        let may_read_outside = !self.inner.is_in_memory() && *within != (0..self.len());
        range.ranks(self.len(), |key| {
            if may_read_outside {
                // The first pass may know only the partition, and then opens that.
                for _ in 0..2 {
                    let around = self.ranks_around(key);
                    if is_outside(&around) {
                        return Ok(around.start);
                    }
                    self.inner.partition_of(around.start, &mut None)?;
                }
            }
            self.lower_bound(key)
        })
    }

    /// The ranks of the only block that can hold `key`, or of its partition if that takes a read.
    fn ranks_around(&self, key: &[u8]) -> Range<u64> {
        let (file, mut padded) = (&*self.inner, PaddedKey::new());
        let query = padded.fill(key);
        dispatch!(self.cpu, |kernel| {
            let number = file.locate_partition(kernel, query);
            match file.partition_in_memory(number) {
                Some(it) => it.block(BlockKind::Keys, it.locate(kernel, query)).ranks(),
                None => file.place(number).map_or(0..file.len, |place| place.ranks),
            }
        })
    }
}

/// Where the blocks of `ranks` are in the file, if `partition` has blocks of that `kind`.
fn blocks_of(
    file: &SegmentFile,
    partition: &Partition,
    kind: BlockKind,
    ranks: &Range<u64>,
) -> Result<Option<Range<usize>>> {
    if partition.blocks(kind).count == 0 {
        return Ok(None);
    }
    let extent = |rank| {
        partition.block_of(kind, rank).ok_or_else(|| file.bad_rows())?.valid_extent(file.source())
    };
    Ok(Some(extent(ranks.start)?.start..extent(ranks.end.saturating_sub(1))?.range().end))
}
