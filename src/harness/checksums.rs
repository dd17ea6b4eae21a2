//! Recomputes the checksums of a mutated file, as far as its layout can still be followed. This
//! lets fuzzed input get past the checksums and reach the parsers.

use std::ops::Range;

use trieseg_storage::{checksum, varint};

/// The length of a file's header, and also of its footer.
const HEADER_LEN: usize = 12;

/// A section's kind, its range in the file, and the offset of its checksum.
type Section = (u64, Range<usize>, usize);

/// A copy of `bytes` with every checksum recomputed.
pub(crate) fn with_valid_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut file = bytes.to_vec();
    let Some(footer) = file.len().checked_sub(HEADER_LEN).filter(|&footer| footer >= HEADER_LEN)
    else {
        return file;
    };
    // Only segments and table indexes have partitions.
    let has_partitions = matches!(file[10], 1 | 3);
    fix_group(&mut file, HEADER_LEN..footer, footer, |file, sections| {
        if has_partitions {
            fix_partitions(file, sections);
        }
    });
    let footer_checksum = checksum(&[&file[..HEADER_LEN], &file[footer..footer + 8]].concat());
    file[footer + 8..].copy_from_slice(&footer_checksum.to_le_bytes());
    file
}

fn u32_at(file: &[u8], at: usize) -> usize {
    file.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |bytes| u32::from_le_bytes(*bytes))
        as usize
}

fn find(sections: &[Section], kind: u64) -> Range<usize> {
    sections.iter().find(|section| section.0 == kind).map_or(0..0, |section| section.1.clone())
}

/// Writes the checksum of the range `covered` at offset `at`, if both are within the file.
fn write_checksum(file: &mut [u8], covered: Range<usize>, at: usize) {
    if let Some(sum) = file.get(covered).map(checksum)
        && let Some(place) = file.get_mut(at..).and_then(<[u8]>::first_chunk_mut)
    {
        *place = sum.to_le_bytes();
    }
}

/// Recomputes the checksums of a group of sections: those inside the sections first, through
/// `fix_children`, then the sections' own, and then the section table's. The table's length and
/// checksum are stored at offset `parent`.
fn fix_group(
    file: &mut [u8],
    group: Range<usize>,
    parent: usize,
    fix_children: impl FnOnce(&mut [u8], &[Section]),
) {
    let table = group.end.saturating_sub(u32_at(file, parent))..group.end;
    let (mut rest, mut start) = (file.get(table.clone()).unwrap_or_default(), group.start);
    let mut sections = Vec::new();
    while let (Some(kind), Some(len)) = (varint::read(&mut rest), varint::read_usize(&mut rest))
        && let Some(end) = start.checked_add(len).filter(|&end| end <= table.start)
    {
        sections.push((kind, start..end, group.end - rest.len()));
        (rest, start) = (rest.get(4..).unwrap_or_default(), end);
    }
    fix_children(file, &sections);
    sections.into_iter().for_each(|(_, covered, at)| write_checksum(file, covered, at));
    write_checksum(file, table, parent + 4);
}

/// The offset of each row in `rows` except the sentinel, with the range of `section` that the row
/// describes.
fn children(
    file: &[u8],
    section: Range<usize>,
    rows: Range<usize>,
    row_len: usize,
) -> Vec<(usize, Range<usize>)> {
    let start = |row| section.start.saturating_add(u32_at(file, row));
    rows.step_by(row_len).rev().skip(1).map(|row| (row, start(row)..start(row + row_len))).collect()
}

fn fix_partitions(file: &mut [u8], sections: &[Section]) {
    // Section 1 holds the partitions, and section 3 their rows.
    for (row, partition) in children(file, find(sections, 1), find(sections, 3), 24) {
        fix_group(file, partition, row + 16, fix_blocks);
    }
}

fn fix_blocks(file: &mut [u8], sections: &[Section]) {
    // Section 12 is the Bloom filter, and section 14 has the checksum of each of its pages.
    let filter = find(sections, 12);
    for (page, at) in filter.clone().step_by(4096).zip(find(sections, 14).step_by(4)) {
        write_checksum(file, page..filter.end.min(page + 4096), at);
    }
    // The sections of the key, hash and value blocks, and of their rows.
    for (blocks, rows, row_len) in [(9, 11, 12), (4, 6, 8), (18, 20, 8), (17, 19, 12)] {
        for (row, block) in children(file, find(sections, blocks), find(sections, rows), row_len) {
            write_checksum(file, block, row + row_len - 4);
        }
    }
}
