//! The layout that all trieseg files share: one group of sections between a header and a footer.
//!
//! ```text
//! header = magic: 8 bytes | format version: u16 | file kind: u16
//! footer = table length: u32 | table checksum: u32 | checksum of the header and these two: u32
//! ```

use crc32fast::Hasher;

use crate::error::{Error, Result};
use crate::pending_file::PendingFile;
use crate::sections::{Group, SectionKind, SectionTable, Sections};
use crate::source::{Extent, Source, checksum};

/// The first byte is neither ASCII nor valid UTF-8, so no text file begins like this.
const MAGIC: [u8; 8] = *b"\x89trieseg";
const HEADER_LEN: usize = 12;
const FOOTER_LEN: usize = 12;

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

/// Streams sections into a file, which becomes visible only when it is complete.
pub struct ContainerWriter {
    file: PendingFile,
    format: FileFormat,
    table: SectionTable,
    section_len: u64,
    section_checksum: Hasher,
}

impl ContainerWriter {
    /// Writes the header for `format` to `file`.
    pub fn new(mut file: PendingFile, format: FileFormat) -> Result<Self> {
        file.append(&format.header())?;
        let table = SectionTable::default();
        Ok(Self { file, format, table, section_len: 0, section_checksum: Hasher::new() })
    }

    /// Appends `bytes` to the current section.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.section_len += bytes.len() as u64;
        self.section_checksum.update(bytes);
        self.file.append(bytes)
    }

    /// Ends the current section, records it as `kind`, and starts the next.
    pub fn end_section(&mut self, kind: SectionKind) {
        let checksum = std::mem::take(&mut self.section_checksum).finalize();
        self.table.record(kind, std::mem::take(&mut self.section_len), checksum);
    }

    /// Writes a whole section.
    pub fn section(&mut self, kind: SectionKind, bytes: &[u8]) -> Result<()> {
        self.append(bytes)?;
        self.end_section(kind);
        Ok(())
    }

    /// Writes the section table and the footer. The caller then publishes the returned file.
    pub fn finish(mut self) -> Result<PendingFile> {
        let table = self.table.bytes();
        self.file.append(table)?;
        self.file.append(&self.format.footer(table.len() as u32, checksum(table)))?;
        Ok(self.file)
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

/// A file whose header, footer and section table have been read.
#[expect(missing_docs, reason = "the names are self-explanatory")]
pub struct Container {
    pub format: FileFormat,
    pub sections: Sections,
}

/// Validates the header and footer of a file of `kind`, and reads its section table.
pub fn open_container(source: &Source, kind: FileKind, known: &[SectionKind]) -> Result<Container> {
    read_frame(source, kind, known, true)
}

/// [`open_container`] for a repair, which needs only the footer and so accepts a corrupt header.
pub fn salvage_container(
    source: &Source,
    kind: FileKind,
    known: &[SectionKind],
) -> Result<Container> {
    read_frame(source, kind, known, false)
}

fn read_frame(
    source: &Source,
    kind: FileKind,
    known: &[SectionKind],
    check_header: bool,
) -> Result<Container> {
    let bytes = source.bytes();
    let mut formats = std::iter::once(kind).chain(FileKind::ALL).flat_map(FileKind::formats);
    let Some((format, table)) =
        formats.find_map(|format| Some((format, table_in_footer(bytes, format)?)))
    else {
        return Err(explain_bad_footer(source, kind));
    };
    if check_header && !bytes.starts_with(&format.header()) {
        return Err(source.corrupt("the header", 0, "it does not match the footer's checksum"));
    }
    if format.kind != kind {
        let path = source.path().to_owned();
        return Err(Error::WrongKind {
            path,
            expected: kind.name(),
            found: Some(format.kind.name()),
        });
    }
    let group = Group { start: HEADER_LEN, table };
    Ok(Container { format, sections: Sections::read(source, group, known, "the section table")? })
}

/// The location of the section table, if the footer is valid for a file of `format`.
///
/// The footer's checksum is computed over the expected header, not the stored one. That
/// distinguishes a corrupt header from the header of a later format version or of an unrelated
/// file.
fn table_in_footer(bytes: &[u8], format: FileFormat) -> Option<Extent> {
    let (body, footer) = bytes.split_last_chunk::<FOOTER_LEN>()?;
    let [len, checksum] = footer.as_chunks().0.first_chunk()?.map(u32::from_le_bytes);
    let start = body.len().saturating_sub(len as usize);
    (format.footer(len, checksum) == footer).then_some(Extent {
        start,
        len: len as usize,
        checksum,
    })
}

fn explain_bad_footer(source: &Source, kind: FileKind) -> Error {
    let bytes = source.bytes();
    let formats = || FileKind::ALL.into_iter().flat_map(FileKind::formats);
    let matches_header =
        |format: FileFormat| bytes.iter().zip(format.header()).all(|(&a, b)| a == b);
    if !bytes.is_empty() && formats().any(matches_header) {
        let check = "checksum mismatch: the file may be truncated or have bytes appended";
        return source.corrupt("the footer", bytes.len().saturating_sub(FOOTER_LEN), check);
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
