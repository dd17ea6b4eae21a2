//! trieseg's file layer: checksummed sections, memory mapping, positioned reads, and atomic file
//! replacement.
//!
//! This crate is internal to `trieseg`, which pins its exact version. Its API can change in any
//! release, so depend on `trieseg` instead.

#[cfg(unix)]
mod attributes;
mod buffer;
mod container;
mod destination;
mod directory;
mod error;
mod excerpt;
mod file_system;
mod os;
mod pending_file;
mod positioned;
mod read_ahead;
mod read_at;
mod sections;
mod source;
#[cfg(target_os = "linux")]
mod tmpfile;
pub mod varint;

pub use buffer::Buffer;
pub use container::{
    Container, ContainerWriter, FileFormat, FileKind, check_container, container_bytes,
    open_container, salvage_container,
};
pub use crc32fast::Hasher as ChecksumHasher;
pub use error::{Error, Result};
pub use excerpt::{Excerpt, PADDING, Piece, join_ranges};
pub use file_system::{FileSystem, NewFile, ScratchFile};
pub use os::OsFileSystem;
pub use pending_file::PendingFile;
pub use positioned::{PositionedFile, read_file_at};
pub use read_ahead::ReadAhead;
pub use read_at::ReadAt;
pub use sections::{Group, SectionKind, SectionTable, Sections};
pub use source::{Extent, MAX_WINDOW, Source, checksum};
