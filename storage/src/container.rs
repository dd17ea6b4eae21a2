//! The frame of every file: one group of sections between a header and a footer.
//!
//! ```text
//! header = magic: 8 bytes | format version: u16 | file kind: u16
//! footer = table length: u32 | table checksum: u32 | checksum of the header and these two: u32
//! ```

use crc32fast::Hasher;

use crate::{
    Error, Extent, Group, PendingFile, Result, SectionKind, SectionTable, Sections, Source,
    checksum,
};

/// The first byte is neither ASCII nor valid UTF-8, so no text file begins like this.
const MAGIC: [u8; 8] = *b"\x89trieseg";
const VERSION: u16 = 1;
const HEADER_LEN: usize = 12;
const FOOTER_LEN: usize = 12;

/// What a file holds.
#[derive(Clone, Copy, Debug)]
pub struct FileKind {
    /// The number in the header.
    pub id: u16,
    /// The noun that errors use.
    pub name: &'static str,
}

impl FileKind {
    fn header(self) -> Vec<u8> {
        [&MAGIC[..], &VERSION.to_le_bytes(), &self.id.to_le_bytes()].concat()
    }

    fn footer(self, table_len: u32, table_checksum: u32) -> Vec<u8> {
        let fields = [table_len.to_le_bytes(), table_checksum.to_le_bytes()].concat();
        let own_checksum = checksum(&[self.header(), fields.clone()].concat());
        [&fields[..], &own_checksum.to_le_bytes()].concat()
    }
}

/// Streams sections into a file, which appears only when it is whole.
pub struct ContainerWriter {
    file: PendingFile,
    kind: FileKind,
    table: SectionTable,
    section_len: u64,
    section_checksum: Hasher,
}

impl ContainerWriter {
    /// Begins a container of `kind` in `file`.
    pub fn new(mut file: PendingFile, kind: FileKind) -> Result<Self> {
        file.append(&kind.header())?;
        let table = SectionTable::default();
        Ok(Self { file, kind, table, section_len: 0, section_checksum: Hasher::new() })
    }

    /// Adds `bytes` to the open section.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.section_len += bytes.len() as u64;
        self.section_checksum.update(bytes);
        self.file.append(bytes)
    }

    /// Ends the open section as one of `kind`, and opens the next.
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

    /// Writes the table and the footer, and returns the file, which is ready to be published.
    pub fn finish(mut self) -> Result<PendingFile> {
        let table = self.table.bytes();
        self.file.append(table)?;
        self.file.append(&self.kind.footer(table.len() as u32, checksum(table)))?;
        Ok(self.file)
    }
}

/// A whole file of `kind` with `sections`, in memory.
pub fn container_bytes(kind: FileKind, sections: &[(SectionKind, &[u8])]) -> Vec<u8> {
    let (mut file, mut table) = (kind.header(), SectionTable::default());
    sections.iter().for_each(|&(kind, bytes)| table.append(&mut file, kind, bytes));
    file.extend(table.bytes());
    file.extend(kind.footer(table.bytes().len() as u32, checksum(table.bytes())));
    file.shrink_to_fit();
    file
}

/// Checks the frame of a file of `kind`, and reads its table of sections.
pub fn open_container(source: &Source, kind: FileKind, known: &[SectionKind]) -> Result<Sections> {
    let bytes = source.bytes();
    let Some(table) = table_in_footer(bytes, kind) else {
        return Err(explain_bad_footer(source, kind));
    };
    if !bytes.starts_with(&kind.header()) {
        return Err(source.damaged("the header", 0, "it differs from what the footer records"));
    }
    Sections::read(source, Group { start: HEADER_LEN, table }, known, "the table of sections")
}

/// The footer is checked against the header that the file should have, which tells a damaged
/// header from that of a later version or a foreign file.
fn table_in_footer(bytes: &[u8], kind: FileKind) -> Option<Extent> {
    let (body, footer) = bytes.split_last_chunk::<FOOTER_LEN>()?;
    let [len, checksum] = footer.as_chunks().0.first_chunk()?.map(u32::from_le_bytes);
    let start = body.len().saturating_sub(len as usize);
    (kind.footer(len, checksum) == footer).then_some(Extent { start, len: len as usize, checksum })
}

fn explain_bad_footer(source: &Source, kind: FileKind) -> Error {
    let bytes = source.bytes();
    if !bytes.is_empty() && bytes.iter().zip(kind.header()).all(|(&found, ours)| found == ours) {
        let check = "its checksum fails: the file may be cut short or have bytes appended";
        return source.damaged("the footer", bytes.len().saturating_sub(FOOTER_LEN), check);
    }
    let version = bytes.strip_prefix(&MAGIC).and_then(<[u8]>::first_chunk);
    match version.map(|version| u16::from_le_bytes(*version)) {
        Some(version) if version > VERSION => {
            source.unsupported(format_args!("format version {version}"))
        }
        _ => Error::WrongKind { path: source.path().to_owned(), expected: kind.name },
    }
}
