//! trieseg's file layer: checksummed sections, memory mapping, and atomic file replacement.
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
mod file_system;
mod os;
mod pending_file;
mod positioned;
mod read_ahead;
mod sections;
mod source;
#[cfg(target_os = "linux")]
mod tmpfile;
pub mod varint;

pub use buffer::Buffer;
pub use container::{
    Container, ContainerWriter, FileFormat, FileKind, container_bytes, open_container,
    salvage_container,
};
pub use error::{Error, Result};
pub use file_system::{FileSystem, NewFile, ScratchFile};
pub use os::OsFileSystem;
pub use pending_file::PendingFile;
pub use positioned::PositionedFile;
pub use read_ahead::ReadAhead;
pub use sections::{Group, SectionKind, SectionTable, Sections};
pub use source::{Extent, Source, checksum};
