//! Finds the partitions of a segment whose partition rows are corrupt.
//!
//! A partition ends with its section table, which gives the length and the checksum of each
//! section. So a partition can be recognised from its end alone, and that reveals its start, which
//! is the end of the partition before it.

use std::ops::Range;

use trieseg_storage::{Excerpt, Extent, Group, Sections, Source, checksum};

use crate::segment::layout::sections::{self, DICTIONARY, KEY_BLOCKS, KEY_ROWS, ORIGIN};
use crate::values::ValueKind;

/// More than the section table of any partition takes.
const MAX_TABLE_LEN: usize = 255;
/// The last entry of a table is that of the origin record: its kind, its length and its checksum.
const ORIGIN_ENTRY_LEN: usize = 6;

/// The partitions that can be recognised in `range` of the whole `file`, in order. Each `None` stands for
/// bytes in between, which held one or more partitions.
pub(super) fn recover_partitions(
    source: &Source,
    file: &Excerpt,
    range: Range<usize>,
    values: ValueKind,
) -> Vec<Option<Group>> {
    // A byte value may itself be a segment, whose partitions would show inside a gap. So with byte
    // values, partitions before a gap are trusted only if they reach back to the start.
    let resumes_at = |&end: &usize| {
        let (chain, start) = chain_back(source, file, range.start..end);
        start == range.start || !chain.is_empty() && values != ValueKind::Bytes
    };
    let (mut found, mut end) = (Vec::new(), range.end);
    loop {
        let (chain, start) = chain_back(source, file, range.start..end);
        found.extend(chain.into_iter().map(Some));
        let Some(before_gap) = (range.start..start).rev().find(resumes_at) else { break };
        found.push(None);
        end = before_gap;
    }
    found.reverse();
    found
}

/// The adjacent partitions at the end of `range`, last first, and where the earliest of them
/// starts.
fn chain_back(source: &Source, file: &Excerpt, mut range: Range<usize>) -> (Vec<Group>, usize) {
    let mut chain = Vec::new();
    while let Some(group) = partition_ending(source, file, range.clone()) {
        chain.push(group);
        range.end = group.start;
    }
    (chain, range.end)
}

/// The partition that ends where `range` does, if there is one.
fn partition_ending(source: &Source, file: &Excerpt, range: Range<usize>) -> Option<Group> {
    let bytes = file.get(range.clone())?;
    let &[kind, len, ..] = bytes.last_chunk::<ORIGIN_ENTRY_LEN>()?;
    // This quick test rejects nearly every position. An origin record is three short varints.
    if u64::from(kind) != ORIGIN || !(3..=16).contains(&len) {
        return None;
    }
    (ORIGIN_ENTRY_LEN..=MAX_TABLE_LEN.min(bytes.len())).find_map(|len| {
        let checksum = checksum(bytes.split_at(bytes.len() - len).1);
        let group = Group::ending_with(file, Extent { start: range.end - len, len, checksum })?;
        let found = Sections::read(source, file, group, sections::IN_PARTITION, "").ok()?;
        // No checksum covers the table now. But these two sections only match theirs if the table is
        // where it seems to be, and every block is verified when it is read.
        let is_intact = |kind| {
            found
                .find(kind)
                .is_some_and(|extent| extent.len > 0 && file.checked(source, extent, "").is_ok())
        };
        let is_partition = group.start >= range.start
            && [ORIGIN, KEY_ROWS].into_iter().all(is_intact)
            && [DICTIONARY, KEY_BLOCKS].into_iter().all(|kind| found.find(kind).is_some());
        is_partition.then_some(group)
    })
}
