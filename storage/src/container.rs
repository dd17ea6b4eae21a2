//! The layout that all trieseg files share: one group of sections between a header and a footer.
//!
//! ```text
//! header = magic: 8 bytes | format version: u16 | file kind: u16
//! footer = table length: u32 | table checksum: u32 | checksum of the header and these two: u32
//! ```

use std::io::{self, Write};

use crc32fast::Hasher;

use crate::error::{Error, Result};
use crate::excerpt::Excerpt;
use crate::sections::{Group, SectionKind, SectionTable, Sections};
use crate::source::{Extent, Source, checksum};

/// The first byte is neither ASCII nor valid UTF-8, so no text file begins like this.
const MAGIC: [u8; 8] = *b"\x89trieseg";
const HEADER_LEN: usize = 12;
const FOOTER_LEN: usize = 12;
/// Opening by ranges first reads the end of the file: this share of it, within these bounds. That
/// nearly always has the tables of a segment, which take about 100 bytes for each partition.
const END_DIVISOR: usize = 1024;
const MIN_END_LEN: usize = 4 << 10;
const MAX_END_LEN: usize = 256 << 10;

/// The type of a file. The discriminant is stored in the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are self-explanatory")]
pub enum FileKind {
    Segment = 1,
    Manifest = 2,
    TableIndex = 3,
    StringDictionary = 4,
    MonotoneHash = 5,
}

impl FileKind {
    const ALL: [Self; 5] = [
        Self::Segment,
        Self::Manifest,
        Self::TableIndex,
        Self::StringDictionary,
        Self::MonotoneHash,
    ];

    /// The name used in error messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Segment => "segment",
            Self::Manifest => "manifest",
            Self::TableIndex => "table index",
            Self::StringDictionary => "string dictionary",
            Self::MonotoneHash => "monotone hash",
        }
    }

    /// The format in which this kind of file is written. A kind keeps its version for as long as
    /// its bytes do not change.
    pub fn latest(self) -> FileFormat {
        let version = match self {
            Self::Segment | Self::TableIndex => 2,
            Self::Manifest | Self::StringDictionary | Self::MonotoneHash => 1,
        };
        FileFormat { kind: self, version }
    }

    /// Every format in which this kind of file can be read, the latest first.
    fn formats(self) -> impl Iterator<Item = FileFormat> {
        (1..=self.latest().version).rev().map(move |version| FileFormat { kind: self, version })
    }
}

/// What a header says of its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are self-explanatory")]
pub struct FileFormat {
    pub kind: FileKind,
    pub version: u16,
}

impl FileFormat {
    fn header(self) -> Vec<u8> {
        [&MAGIC[..], &self.version.to_le_bytes(), &(self.kind as u16).to_le_bytes()].concat()
    }

    fn footer(self, table_len: u32, table_checksum: u32) -> Vec<u8> {
        let fields = [table_len.to_le_bytes(), table_checksum.to_le_bytes()].concat();
        let own_checksum = checksum(&[self.header(), fields.clone()].concat());
        [&fields[..], &own_checksum.to_le_bytes()].concat()
    }
}

/// Streams sections into a file. Each method must be given the same `file`.
pub struct ContainerWriter {
    format: FileFormat,
    table: SectionTable,
    /// The bytes that have been written.
    len: u64,
    section_len: u64,
    section_checksum: Hasher,
}

impl ContainerWriter {
    /// Writes the header for `format`.
    pub fn new(file: &mut dyn Write, format: FileFormat) -> io::Result<Self> {
        file.write_all(&format.header())?;
        let (table, len) = (SectionTable::default(), HEADER_LEN as u64);
        Ok(Self { format, table, len, section_len: 0, section_checksum: Hasher::new() })
    }

    /// Appends `bytes` to the current section.
    pub fn append(&mut self, file: &mut dyn Write, bytes: &[u8]) -> io::Result<()> {
        self.len += bytes.len() as u64;
        self.section_len += bytes.len() as u64;
        self.section_checksum.update(bytes);
        file.write_all(bytes)
    }

    /// Ends the current section, records it as `kind`, and starts the next.
    pub fn end_section(&mut self, kind: SectionKind) {
        let checksum = std::mem::take(&mut self.section_checksum).finalize();
        self.table.record(kind, std::mem::take(&mut self.section_len), checksum);
    }

    /// Writes a whole section.
    pub fn section(
        &mut self,
        file: &mut dyn Write,
        kind: SectionKind,
        bytes: &[u8],
    ) -> io::Result<()> {
        self.append(file, bytes).map(|()| self.end_section(kind))
    }

    /// Writes the section table and the footer, and returns the length of the file.
    pub fn finish(self, file: &mut dyn Write) -> io::Result<u64> {
        let table = self.table.bytes();
        file.write_all(table)?;
        file.write_all(&self.format.footer(table.len() as u32, checksum(table)))?;
        Ok(self.len + (table.len() + FOOTER_LEN) as u64)
    }
}

/// Builds a complete file of `kind` from `sections`, in memory.
pub fn container_bytes(kind: FileKind, sections: &[(SectionKind, &[u8])]) -> Vec<u8> {
    let (mut file, mut table) = (kind.latest().header(), SectionTable::default());
    sections.iter().for_each(|&(kind, bytes)| table.append(&mut file, kind, bytes));
    file.extend(table.bytes());
    file.extend(kind.latest().footer(table.bytes().len() as u32, checksum(table.bytes())));
    file.shrink_to_fit();
    file
}

/// A file whose footer and section table have been read.
#[expect(missing_docs, reason = "the names are self-explanatory")]
pub struct Container {
    pub format: FileFormat,
    pub sections: Sections,
    /// The end of the file, as far as it was read.
    pub end: Excerpt,
}

/// Validates the footer of a file of `kind`, and reads its section table. The footer's checksum
/// tells what the header should say, so the header is only checked if that takes no further read.
pub fn open_container(source: &Source, kind: FileKind, known: &[SectionKind]) -> Result<Container> {
    read_frame(source, kind, known, true)
}

/// [`open_container`] for a repair, which accepts a corrupt header.
pub fn salvage_container(
    source: &Source,
    kind: FileKind,
    known: &[SectionKind],
) -> Result<Container> {
    read_frame(source, kind, known, false)
}

/// Reads and validates the header, the section table and the footer of a file of `kind`.
pub fn check_container(source: &Source, kind: FileKind, known: &[SectionKind]) -> Result<Sections> {
    let Container { format, sections, end } = open_container(source, kind, known)?;
    check_header(source, &source.excerpt([0..HEADER_LEN; 1], Some(&end))?, format)?;
    Ok(sections)
}

/// Checks the header if it is `held`.
fn check_header(source: &Source, held: &Excerpt, format: FileFormat) -> Result<()> {
    if held.get(0..HEADER_LEN).is_some_and(|header| header != format.header()) {
        return Err(source.corrupt("the header", 0, "it does not match the footer's checksum"));
    }
    Ok(())
}

fn read_frame(
    source: &Source,
    kind: FileKind,
    known: &[SectionKind],
    checks_header: bool,
) -> Result<Container> {
    let len = source.len();
    let end_len = (len / END_DIVISOR).clamp(MIN_END_LEN, MAX_END_LEN);
    let mut end = source.excerpt([len.saturating_sub(end_len)..len; 1], None)?;
    let mut formats = std::iter::once(kind).chain(FileKind::ALL).flat_map(FileKind::formats);
    let Some((format, table)) =
        formats.find_map(|format| Some((format, table_in_footer(&end, len, format)?)))
    else {
        let header = 0..len.min(HEADER_LEN);
        let held = source.excerpt([header.clone()], Some(&end))?;
        return Err(explain_bad_footer(source, held.get(header).unwrap_or_default(), kind));
    };
    if checks_header {
        check_header(source, &end, format)?;
    }
    if format.kind != kind {
        let path = source.path().to_owned();
        return Err(Error::WrongKind {
            path,
            expected: kind.name(),
            found: Some(format.kind.name()),
        });
    }
    if end.get(table.range()).is_none() {
        end = source.excerpt([table.range()], None)?;
    }
    let group = Group { start: HEADER_LEN, table };
    let sections = Sections::read(source, &end, group, known, "the section table")?;
    Ok(Container { format, sections, end })
}

/// The location of the section table, if the footer is valid for a file of `format`.
///
/// The footer's checksum is computed over the expected header, not the stored one. That
/// distinguishes a corrupt header from the header of a later format version or of an unrelated
/// file.
fn table_in_footer(end: &Excerpt, file_len: usize, format: FileFormat) -> Option<Extent> {
    let start = file_len.checked_sub(FOOTER_LEN)?;
    let footer = end.get(start..file_len)?;
    let [len, checksum] = footer.as_chunks().0.first_chunk()?.map(u32::from_le_bytes);
    let table = Extent { start: start.saturating_sub(len as usize), len: len as usize, checksum };
    (format.footer(len, checksum) == footer).then_some(table)
}

/// `bytes` are as much of a header as the file has.
fn explain_bad_footer(source: &Source, bytes: &[u8], kind: FileKind) -> Error {
    let formats = || FileKind::ALL.into_iter().flat_map(FileKind::formats);
    let matches_header =
        |format: FileFormat| bytes.iter().zip(format.header()).all(|(&a, b)| a == b);
    if !bytes.is_empty() && formats().any(matches_header) {
        let check = "checksum mismatch: the file may be truncated or have bytes appended";
        return source.corrupt("the footer", source.len().saturating_sub(FOOTER_LEN), check);
    }
    let fields = bytes.strip_prefix(&MAGIC).and_then(|rest| rest.as_chunks().0.first_chunk());
    match fields.map(|fields| fields.map(u16::from_le_bytes)) {
        Some([0, _] | [1 | 2, 0]) => {
            source.corrupt("the header", 0, "invalid format version or file kind")
        }
        Some([1 | 2, id]) if formats().all(|format| format.kind as u16 != id) => {
            source.unsupported(format_args!("file kind {id}"))
        }
        Some([version, _]) => source.unsupported(format_args!("format version {version}")),
        None => {
            Error::WrongKind { path: source.path().to_owned(), expected: kind.name(), found: None }
        }
    }
}
