//! The files under trieseg: checksummed sections, mapping, and atomic publishing.
//!
//! This crate is a private part of `trieseg`, which pins its exact version. It promises nothing from
//! one release to the next: depend on `trieseg` instead.

#[cfg(unix)]
mod attributes;
mod buffer;
mod container;
mod destination;
mod directory;
mod error;
mod file_system;
mod os;
mod positioned;
mod publish;
mod read_ahead;
mod sections;
mod source;
#[cfg(target_os = "linux")]
mod unnamed;
pub mod varint;

pub use buffer::Buffer;
pub use container::{
    ContainerWriter, FileKind, container_bytes, open_container, salvage_container,
};
pub use error::{Error, Result};
pub use file_system::{FileSystem, NewFile, ScratchFile};
pub use os::OsFileSystem;
pub use positioned::PositionedFile;
pub use publish::PendingFile;
pub use read_ahead::ReadAhead;
pub use sections::{Group, SectionKind, SectionTable, Sections};
pub use source::{Extent, Source, checksum};
