//! A group of typed sections, and the table that describes them.
//!
//! ```text
//! group = section* | table
//! table = (kind: varint | length: varint | checksum: u32)*
//! ```
//!
//! The sections fill the group without gaps, so a checksum covers every byte. The table's own
//! length and checksum are stored in the structure that points to the group, such as the file's
//! footer. Odd kinds are required: a reader must reject one that it does not know. It may skip even
//! kinds.

use std::fmt::Display;
use std::ops::Range;

use crc32fast::Hasher;

use crate::error::{Error, Result};
use crate::excerpt::Excerpt;
use crate::source::{Extent, Source, checksum};
use crate::varint;

/// The type of a section, as the table stores it.
pub type SectionKind = u64;

/// The location of a group in a file.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The file offset of the first section.
    pub start: usize,
    /// The section table, which ends the group.
    pub table: Extent,
}

impl Group {
    /// The group that ends with `table`, for a repair that does not know where the group starts.
    pub fn ending_with(held: &Excerpt, table: Extent) -> Option<Self> {
        let (_, len) = lay_out(held.get(table.range())?, 0)?;
        Some(Self { start: table.start.checked_sub(len)?, table })
    }

    /// Its offsets in the file, with its table.
    pub fn range(self) -> Range<usize> {
        self.start..self.table.range().end
    }
}

/// The sections that `table` lists, if the first begins at `start`, and where the last ends.
fn lay_out(mut table: &[u8], mut start: usize) -> Option<(Vec<(SectionKind, Extent)>, usize)> {
    let mut sections = Vec::new();
    while !table.is_empty() {
        let kind = varint::read(&mut table)?;
        let len = varint::read_usize(&mut table)?;
        let (checksum, rest) = table.split_first_chunk()?;
        table = rest;
        sections.push((kind, Extent { start, len, checksum: u32::from_le_bytes(*checksum) }));
        start = start.checked_add(len)?;
    }
    Some((sections, start))
}

/// The table of a group that is being written.
#[derive(Default)]
pub struct SectionTable(Vec<u8>);

impl SectionTable {
    /// Appends a section to `group` and records it.
    pub fn append(&mut self, group: &mut Vec<u8>, kind: SectionKind, section: &[u8]) {
        group.extend_from_slice(section);
        self.record(kind, section.len() as u64, checksum(section));
    }

    pub(crate) fn record(&mut self, kind: SectionKind, len: u64, checksum: u32) {
        varint::write(&mut self.0, kind);
        varint::write(&mut self.0, len);
        self.0.extend_from_slice(&checksum.to_le_bytes());
    }

    /// The encoded table.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// The decoded section table of a group.
#[derive(Clone)]
pub struct Sections {
    extents: Vec<(SectionKind, Extent)>,
    group: Group,
}

impl Sections {
    /// Verifies and decodes the table of `group`, which must be `held`. `part` names the table in
    /// errors.
    pub fn read(
        source: &Source,
        held: &Excerpt,
        group: Group,
        known: &[SectionKind],
        part: impl Display,
    ) -> Result<Self> {
        let table = held.checked(source, group.table, &part)?;
        let sections = Self::parse(table, group).ok_or_else(|| {
            source.corrupt(&part, group.table.start, "the section lengths do not add up")
        })?;
        let unknown = sections.iter().find(|(kind, _)| kind % 2 == 1 && !known.contains(kind));
        match unknown {
            Some((kind, _)) => Err(source.unsupported(format_args!("a section of kind {kind}"))),
            None => Ok(sections),
        }
    }

    fn parse(table: &[u8], group: Group) -> Option<Self> {
        let (extents, end) = lay_out(table, group.start)?;
        (end == group.table.start).then_some(Self { extents, group })
    }

    /// The section of `kind`, if the group has one.
    pub fn find(&self, kind: SectionKind) -> Option<Extent> {
        self.iter().find_map(|(found, extent)| (found == kind).then_some(extent))
    }

    /// All sections, including those of unknown kinds.
    pub fn iter(&self) -> impl Iterator<Item = (SectionKind, Extent)> {
        self.extents.iter().copied()
    }

    /// The section of `kind`, or an empty extent.
    pub fn extent(&self, kind: SectionKind) -> Extent {
        self.find(kind).unwrap_or_default()
    }

    /// Where the sections and their table are.
    pub fn group(&self) -> Group {
        self.group
    }

    /// Reads the whole group once, and verifies every checksum. `name` gives the name of a section
    /// for errors, or with `None`, that of the table.
    pub fn check_all<N: Display>(
        &self,
        source: &Source,
        name: impl Fn(Option<SectionKind>) -> N,
    ) -> Result<()> {
        self.copy_checked(source, name, |_| Ok(()))
    }

    /// [`check_all`](Self::check_all), which also gives `write` the bytes in chunks. After an error,
    /// some of those may be corrupt.
    pub fn copy_checked<N: Display, E: From<Error>>(
        &self,
        source: &Source,
        name: impl Fn(Option<SectionKind>) -> N,
        mut write: impl FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let sections = self.iter().map(|(kind, extent)| (Some(kind), extent));
        let mut parts = sections.chain([(None, self.group.table)]).peekable();
        let (mut hasher, mut hashed) = (Hasher::new(), 0);
        source.for_each_chunk(self.group.range(), |chunk| {
            let mut rest = chunk;
            while let Some(&(kind, extent)) = parts.peek() {
                let front;
                (front, rest) = rest.split_at(rest.len().min(extent.len - hashed));
                hasher.update(front);
                hashed += front.len();
                if hashed < extent.len {
                    break;
                }
                source.compare_checksum(
                    extent,
                    std::mem::take(&mut hasher).finalize(),
                    name(kind),
                )?;
                (hashed, _) = (0, parts.next());
            }
            write(chunk)
        })
    }

    /// The bytes of the section of `kind`, if the group has one and it is `held`. Its checksum is not
    /// verified.
    pub fn bytes<'a>(&self, held: &'a Excerpt, kind: SectionKind) -> Option<&'a [u8]> {
        held.get(self.find(kind)?.range())
    }

    /// The table's checksum. As the table holds the sections' checksums, it covers the whole group.
    pub fn checksum(&self) -> u32 {
        self.group.table.checksum
    }
}
