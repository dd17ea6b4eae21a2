//! Finds the partitions of a segment whose partition rows are corrupt.
//!
//! A partition ends with its section table, which gives the length and the checksum of each
//! section. So a partition can be recognised from its end alone, and that reveals its start, which
//! is the end of the partition before it.

use std::ops::Range;

use trieseg_storage::{Extent, Group, Sections, Source, checksum};

use crate::segment::layout::sections::{self, DICTIONARY, KEY_BLOCKS, KEY_ROWS, ORIGIN};

/// More than the section table of any partition takes.
const MAX_TABLE_LEN: usize = 255;
/// The last entry of a table is that of the origin record: its kind, its length and its checksum.
const ORIGIN_ENTRY_LEN: usize = 6;

/// The intact partitions in `range` of the file, in order. `None` stands for the bytes that are
/// left over, which held one or more partitions.
pub(super) fn recover_partitions(source: &Source, range: Range<usize>) -> Vec<Option<Group>> {
    let (last, gap_end) = chain_back(source, range.start..range.end);
    let mut found = Vec::new();
    if gap_end > range.start {
        // A value may itself be a segment. Only a chain that reaches the start is surely ours.
        let mut chains =
            (range.start..gap_end).rev().map(|end| chain_back(source, range.start..end));
        let first = chains.find(|&(_, start)| start == range.start).unwrap_or_default().0;
        found.extend(first.into_iter().rev().map(Some).chain([None]));
    }
    found.extend(last.into_iter().rev().map(Some));
    found
}

/// The adjacent partitions at the end of `range`, last first, and where the earliest of them
/// starts.
fn chain_back(source: &Source, mut range: Range<usize>) -> (Vec<Group>, usize) {
    let mut chain = Vec::new();
    while let Some(group) = partition_ending(source, range.clone()) {
        chain.push(group);
        range.end = group.start;
    }
    (chain, range.end)
}

/// The intact partition that ends where `range` does, if there is one.
fn partition_ending(source: &Source, range: Range<usize>) -> Option<Group> {
    let bytes = source.bytes().get(range.clone())?;
    let &[kind, len, ..] = bytes.last_chunk::<ORIGIN_ENTRY_LEN>()?;
    // This quick test rejects nearly every position. An origin record is three short varints.
    if u64::from(kind) != ORIGIN || !(3..=16).contains(&len) {
        return None;
    }
    (ORIGIN_ENTRY_LEN..=MAX_TABLE_LEN.min(bytes.len())).find_map(|len| {
        let checksum = checksum(bytes.split_at(bytes.len() - len).1);
        let group = Group::ending_with(source, Extent { start: range.end - len, len, checksum })?;
        let found = Sections::read(source, group, sections::IN_PARTITION, "").ok()?;
        // Nothing vouches for the table itself, so all that it says must prove true.
        let is_intact = group.start >= range.start
            && [DICTIONARY, KEY_BLOCKS, KEY_ROWS].iter().all(|&kind| found.find(kind).is_some())
            && found.check_all(source, |_| "").is_ok();
        is_intact.then_some(group)
    })
}
