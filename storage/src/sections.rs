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

use crate::error::Result;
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
    pub fn ending_with(source: &Source, table: Extent) -> Option<Self> {
        let (_, len) = lay_out(source.bytes().get(table.start..)?.get(..table.len)?, 0)?;
        Some(Self { start: table.start.checked_sub(len)?, table })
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
pub struct Sections {
    extents: Vec<(SectionKind, Extent)>,
    table_checksum: u32,
}

impl Sections {
    /// Verifies and decodes the table of `group`, without reading any section. `part` names the
    /// table in errors.
    pub fn read(
        source: &Source,
        group: Group,
        known: &[SectionKind],
        part: impl Display,
    ) -> Result<Self> {
        let table = source.checked(group.table, &part)?;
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
        (end == group.table.start).then_some(Self { extents, table_checksum: group.table.checksum })
    }

    /// The section of `kind`, if the group has one.
    pub fn find(&self, kind: SectionKind) -> Option<Extent> {
        self.iter().find_map(|(found, extent)| (found == kind).then_some(extent))
    }

    /// All sections, including those of unknown kinds.
    pub fn iter(&self) -> impl Iterator<Item = (SectionKind, Extent)> {
        self.extents.iter().copied()
    }

    /// Verifies every section's checksum. `name` gives a section's name for errors.
    pub fn check_all<N: Display>(
        &self,
        source: &Source,
        name: impl Fn(SectionKind) -> N,
    ) -> Result<()> {
        self.iter().try_for_each(|(kind, extent)| source.checked(extent, name(kind)).map(drop))
    }

    /// The bytes of the section of `kind`, if the group has one. Its checksum is not verified.
    pub fn bytes<'a>(&self, source: &'a Source, kind: SectionKind) -> Option<&'a [u8]> {
        let Extent { start, len, .. } = self.find(kind)?;
        source.bytes().get(start..)?.get(..len)
    }

    /// The table's checksum. As the table holds the sections' checksums, it covers the whole group.
    pub fn checksum(&self) -> u32 {
        self.table_checksum
    }
}
