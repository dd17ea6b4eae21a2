//! *Rows*: the fixed-width records that give the offset, the first rank and the checksum of each
//! partition or block.
//!
//! ```text
//! partition row = start: u64 | first rank: u64 | length of its table: u32 | checksum of that: u32
//! ranked row    = start: u32 | first rank: u32 | checksum: u32
//! hash row      = start: u32 | checksum: u32
//! ```
//!
//! Blocks of keys and of values have ranked rows.
//!
//! A start is relative to the section that holds the blocks. Each table ends with a sentinel, which
//! has the start and the first rank of the block after the last. So two neighbouring rows give both
//! ends of any block.

use std::ops::Range;

use trieseg_storage::{Extent, Group, checksum};

use crate::cpu::{Bytes, part};

const PARTITION_ROW: usize = 24;
const RANKED_ROW: usize = 12;
const HASH_ROW: usize = 8;

/// The table of partition rows.
pub(crate) struct PartitionRows<'a>(pub &'a [u8]);

impl PartitionRows<'_> {
    /// Appends the row of a partition whose section table has this length and checksum. `None` writes
    /// the sentinel.
    pub(crate) fn write(
        rows: &mut Vec<u8>,
        start: u64,
        first_rank: u64,
        table: Option<(u32, u32)>,
    ) {
        rows.extend(start.to_le_bytes());
        rows.extend(first_rank.to_le_bytes());
        if let Some((len, checksum)) = table {
            rows.extend([len, checksum].map(u32::to_le_bytes).as_flattened());
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len() / PARTITION_ROW
    }

    fn field<const N: usize>(&self, number: usize, offset: usize) -> [u8; N] {
        *part(self.0, number * PARTITION_ROW + offset)
    }

    pub(crate) fn first_rank(&self, number: usize) -> u64 {
        u64::from_le_bytes(self.field(number, 8))
    }

    /// Where the partition begins in its section.
    fn start(&self, number: usize) -> usize {
        u64::from_le_bytes(self.field(number, 0)).try_into().unwrap_or(usize::MAX)
    }

    /// The length and the checksum of the partition's table of sections.
    fn table(&self, number: usize) -> (usize, u32) {
        let [len, checksum] = [16, 20].map(|at| u32::from_le_bytes(self.field(number, at)));
        (len as usize, checksum)
    }

    /// `None` unless the partition lies within `section`.
    pub(crate) fn group(&self, number: usize, section: Extent) -> Option<Group> {
        let (start, (len, checksum)) = (self.start(number), self.table(number));
        let end = Some(self.start(number + 1)).filter(|&end| end <= section.len)?;
        let table_start = end.checked_sub(len).filter(|&table_start| start <= table_start)?;
        let table = Extent { start: section.start + table_start, len, checksum };
        Some(Group { start: section.start + start, table })
    }
}

/// Collects a partition's blocks of one kind, and their rows.
#[derive(Default)]
pub(crate) struct BlockWriter {
    pub blocks: Vec<u8>,
    pub rows: Vec<u8>,
}

impl BlockWriter {
    /// Appends the block that `write` produces, and its row. Only hash blocks have no `first_rank`.
    pub(crate) fn push<R>(
        &mut self,
        first_rank: Option<usize>,
        write: impl FnOnce(&mut Vec<u8>) -> R,
    ) -> R {
        let start = self.blocks.len();
        self.begin_row(first_rank);
        let result = write(&mut self.blocks);
        self.rows.extend(checksum(self.blocks.split_at(start).1).to_le_bytes());
        result
    }

    /// Writes a row up to its checksum. Calling it after the last block writes the sentinel.
    pub(crate) fn begin_row(&mut self, first_rank: Option<usize>) {
        self.rows.extend((self.blocks.len() as u32).to_le_bytes());
        self.rows.extend(first_rank.iter().flat_map(|&rank| (rank as u32).to_le_bytes()));
    }
}

/// The number of blocks in a table of rows of `len` bytes.
pub(crate) fn block_count(len: usize, is_ranked: bool) -> usize {
    len / if is_ranked { RANKED_ROW } else { HASH_ROW }
}

/// A block's extent within its section, and its ranks within the partition. A corrupt index can
/// yield any `number`, so `Block::check` validates the result.
#[inline(always)]
pub(crate) fn ranked_row(tables: Bytes, rows: usize, number: usize) -> (Extent, Range<usize>) {
    let row: &[u8; RANKED_ROW + 8] = tables.skip(rows).array(number.wrapping_mul(RANKED_ROW));
    let field = |index: usize| field(row, index);
    (extent(field(0), field(3), field(2)), field(1) as usize..field(4) as usize)
}

/// The first rank alone of a ranked row.
#[inline(always)]
pub(crate) fn first_rank(tables: Bytes, rows: usize, number: usize) -> usize {
    tables.skip(rows).u32(number * RANKED_ROW + 4) as usize
}

/// Where a hash block lies in its section.
#[inline(always)]
pub(crate) fn hash_row(tables: Bytes, rows: usize, number: usize) -> Extent {
    let row: &[u8; HASH_ROW + 4] = tables.skip(rows).array(number.wrapping_mul(HASH_ROW));
    extent(field(row, 0), field(row, 2), field(row, 1))
}

#[inline(always)]
fn field(row: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(*part(row, 4 * index))
}

#[inline(always)]
fn extent(start: u32, end: u32, checksum: u32) -> Extent {
    Extent { start: start as usize, len: end.wrapping_sub(start) as usize, checksum }
}

/// Binary search for the row that holds a rank: the last of rows `guess..count` that does not begin
/// after it.
#[inline(always)]
pub(crate) fn row_of_rank(
    guess: usize,
    count: usize,
    begins_after: impl Fn(usize) -> bool,
) -> usize {
    let (mut low, mut len) = (guess, count.saturating_sub(guess));
    while len > 1 {
        let half = len / 2;
        low = std::hint::select_unpredictable(begins_after(low + half), low, low + half);
        len -= half;
    }
    low
}
