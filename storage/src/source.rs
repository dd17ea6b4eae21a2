//! An open file, and checksum verification of its blocks. A block's checksum is stored in the
//! structure that points to it.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::file_system::FileSystem;
use crate::os::OsFileSystem;
use crate::read_ahead::{MAX_WINDOW, MIN_WINDOW};

/// The CRC-32 that protects every block.
#[inline]
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

/// The location and expected checksum of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The file offset of the block.
    pub start: usize,
    /// Its length in bytes.
    pub len: usize,
    /// Its expected checksum.
    pub checksum: u32,
}

/// The bytes of a file, and its path for error messages.
pub struct Source {
    buffer: Buffer,
    path: PathBuf,
}

impl Source {
    /// `path` is only used in errors.
    pub fn new(buffer: Buffer, path: impl Into<PathBuf>) -> Self {
        Self { buffer, path: path.into() }
    }

    /// Memory-maps the file at `path`.
    pub fn map(path: &Path) -> Result<Self> {
        Ok(Self::new(OsFileSystem.map(path).map_err(Error::io("open", path))?, path))
    }

    /// Wraps any value that owns bytes, without copying them.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::new(Buffer::new(bytes), "(bytes in memory)")
    }

    /// The whole file. No checksum is verified.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer
    }

    /// The path used in error messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn will_need(&self, range: Range<usize>) {
        self.buffer.will_need(range);
    }

    /// The bytes of `range` in chunks. Each chunk is prefetched while the one before it is read.
    pub fn chunks(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let (bytes, end) = (self.bytes().get(range.clone()).unwrap_or_default(), range.end);
        if bytes.len() > MIN_WINDOW {
            self.will_need(range.start..end.min(range.start + MAX_WINDOW));
        }
        bytes.chunks(MAX_WINDOW).zip((range.start..).step_by(MAX_WINDOW)).map(
            move |(chunk, start)| {
                self.will_need(start + MAX_WINDOW..end.min(start + 2 * MAX_WINDOW));
                chunk
            },
        )
    }

    /// Verifies the checksum of `extent` and returns its bytes. `part` names them in the error.
    pub fn checked(&self, extent: Extent, part: impl Display) -> Result<&[u8]> {
        let bytes = self.bytes().get(extent.start..).and_then(|rest| rest.get(..extent.len));
        let Some(bytes) = bytes else {
            return Err(self.corrupt(part, extent.start, "it extends past the end of the file"));
        };
        let mut hasher = crc32fast::Hasher::new();
        self.chunks(extent.start..extent.start + bytes.len())
            .for_each(|chunk| hasher.update(chunk));
        let (found, expected) = (hasher.finalize(), extent.checksum);
        if found != expected {
            let check = format_args!("checksum {found:08x}, expected {expected:08x}");
            return Err(self.corrupt(part, extent.start, check));
        }
        Ok(bytes)
    }

    /// A corruption error: `part`, which begins at `offset`, failed `check`.
    #[cold]
    pub fn corrupt(&self, part: impl Display, offset: usize, check: impl Display) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            part: part.to_string(),
            offset: offset as u64,
            check: check.to_string(),
        }
    }

    /// The error for an intact file that uses a `feature` of a later release.
    #[cold]
    pub fn unsupported(&self, feature: impl Display) -> Error {
        Error::Unsupported { path: self.path.clone(), feature: feature.to_string() }
    }
}
