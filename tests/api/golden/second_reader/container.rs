//! Reads integers, bit strings, and the groups of checksummed sections that every file is made of.

use std::collections::BTreeMap;

/// The bytes that are still to be read.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).unwrap()
    }

    pub fn integer(&mut self, bytes: usize) -> u64 {
        self.take(bytes).iter().rfold(0, |high, &byte| high << 8 | u64::from(byte))
    }

    /// [`integer`](Self::integer), a little-endian number of `bytes` bytes, as a `usize`.
    pub fn size(&mut self, bytes: usize) -> usize {
        self.integer(bytes) as usize
    }

    pub fn varint(&mut self) -> u64 {
        let byte = self.integer(1);
        if byte < 128 { byte } else { byte & 127 | self.varint() << 7 }
    }

    pub fn varint_size(&mut self) -> usize {
        self.varint() as usize
    }

    pub fn bits_padded_with(&mut self, len: usize, padding: bool) -> Vec<bool> {
        let bytes = self.take(len.div_ceil(8));
        let mut bits =
            Vec::from_iter((0..bytes.len() * 8).map(|i| bytes[i / 8] >> (i % 8) & 1 == 1));
        assert!(bits.drain(len..).all(|bit| bit == padding));
        bits
    }

    pub fn bits(&mut self, len: usize) -> Vec<bool> {
        self.bits_padded_with(len, false)
    }

    pub fn numbers(&mut self, count: usize, width: usize) -> Vec<u64> {
        let bits = self.bits(count * width);
        (0..count).map(|i| number(&bits[i * width..][..width])).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[track_caller]
    pub fn finish(self) {
        assert!(self.is_empty(), "{} bytes are unexplained", self.0.len());
    }
}

pub fn number(bits: &[bool]) -> u64 {
    bits.iter().rfold(0, |high, &bit| high << 1 | u64::from(bit))
}

pub fn positions_of(bit: bool, bits: &[bool]) -> Vec<usize> {
    (0..bits.len()).filter(|&at| bits[at] == bit).collect()
}

pub fn checksum(bytes: &[u8]) -> u64 {
    crc32fast::hash(bytes).into()
}

pub struct Group<'a> {
    sections: BTreeMap<u64, &'a [u8]>,
    pub table_checksum: u64,
}

impl<'a> Group<'a> {
    /// Reads a group and verifies its checksums. `kinds` are the section kinds that
    /// `docs/format.md` allows in it.
    pub fn read(bytes: &'a [u8], table_len: usize, table_checksum: u64, kinds: &[u64]) -> Self {
        let (body, table) = bytes.split_at(bytes.len() - table_len);
        assert_eq!(checksum(table), table_checksum);
        let (mut body, mut table) = (Input(body), Input(table));
        let mut sections = BTreeMap::new();
        while !table.is_empty() {
            let (kind, section) = (table.varint(), body.take(table.varint_size()));
            assert_eq!(checksum(section), table.integer(4), "section {kind}");
            assert!(kinds.contains(&kind), "section {kind} is not in docs/format.md");
            assert!(sections.insert(kind, section).is_none());
        }
        body.finish();
        Self { sections, table_checksum }
    }

    pub fn of_file(file: &'a [u8], kind_of_file: u64, kinds: &[u64]) -> Self {
        let mut input = Input(file);
        assert_eq!(input.take(8), b"\x89trieseg");
        let latest_version = if matches!(kind_of_file, 1 | 3) { 2 } else { 1 };
        assert!((1..=latest_version).contains(&input.integer(2)));
        assert_eq!(input.integer(2), kind_of_file);
        let group = input.take(file.len() - 24);
        assert_eq!(
            checksum(&[&file[..12], &input.0[..8]].concat()),
            Input(&input.0[8..]).integer(4)
        );
        Self::read(group, input.size(4), input.integer(4), kinds)
    }

    pub fn optional(&self, kind: u64) -> Option<&'a [u8]> {
        self.sections.get(&kind).copied()
    }

    #[track_caller]
    pub fn section(&self, kind: u64) -> &'a [u8] {
        self.optional(kind).unwrap()
    }
}

/// The format guarantees 32 bytes after each part that queries read in place, so that SIMD loads
/// stay within the file.
pub fn assert_32_bytes_follow(part: &[u8], file: &[u8]) {
    assert!(file.as_ptr_range().end.addr() - part.as_ptr_range().end.addr() >= 32);
}

/// One partition or block, as its row describes it.
pub struct Row<'a> {
    pub bytes: &'a [u8],
    pub ranks: std::ops::Range<usize>,
    /// What the row has after its start and first rank.
    pub rest: Input<'a>,
}

/// Splits all of `section` by the rows of `table`. In each row, the start and the first rank take
/// `widths` bytes, and `rest` more bytes follow.
pub fn rows<'a>(
    section: &'a [u8],
    table: &'a [u8],
    widths: [usize; 2],
    rest: usize,
) -> Vec<Row<'a>> {
    let (mut table, mut rows) = (Input(table), Vec::new());
    let [mut start, mut first] = widths.map(|width| table.size(width));
    assert_eq!((start, first), (0, 0));
    while !table.is_empty() {
        let rest = Input(table.take(rest));
        let [end, next] = widths.map(|width| table.size(width));
        rows.push(Row { bytes: &section[start..end], ranks: first..next, rest });
        (start, first) = (end, next);
    }
    assert_eq!(start, section.len());
    rows
}
