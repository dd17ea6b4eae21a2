//! An open file, and the check of a block against the checksum that its parent holds.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::read_ahead::{LEAST_WINDOW, MOST_WINDOW};
use crate::{Buffer, Error, FileSystem, OsFileSystem, Result};

/// The CRC-32 that guards every block.
#[inline]
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

/// What a parent knows of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// Where the block begins in the file.
    pub start: usize,
    /// Its length in bytes.
    pub len: usize,
    /// The checksum that it must have.
    pub checksum: u32,
}

/// The bytes of a file, with the name that errors give it.
pub struct Source {
    buffer: Buffer,
    path: PathBuf,
}

impl Source {
    /// `path` is only used in errors.
    pub fn new(buffer: Buffer, path: impl Into<PathBuf>) -> Self {
        Self { buffer, path: path.into() }
    }

    /// Maps a real file.
    pub fn map(path: &Path) -> Result<Self> {
        Ok(Self::new(OsFileSystem.map(path).map_err(Error::io("open", path))?, path))
    }

    /// Takes over any owner of bytes.
    pub fn of_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::new(Buffer::new(bytes), "(bytes in memory)")
    }

    /// The whole file, unchecked.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer
    }

    /// The name that errors give the file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn will_need(&self, range: Range<usize>) {
        self.buffer.will_need(range);
    }

    /// The bytes of `range` in chunks, each of which is asked for before the last is read.
    pub fn chunks(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let (bytes, end) = (self.bytes().get(range.clone()).unwrap_or_default(), range.end);
        if bytes.len() > LEAST_WINDOW {
            self.will_need(range.start..end.min(range.start + MOST_WINDOW));
        }
        bytes.chunks(MOST_WINDOW).zip((range.start..).step_by(MOST_WINDOW)).map(
            move |(chunk, start)| {
                self.will_need(start + MOST_WINDOW..end.min(start + 2 * MOST_WINDOW));
                chunk
            },
        )
    }

    /// The bytes of `extent` if they have its checksum. `part` names them in the error.
    pub fn checked(&self, extent: Extent, part: impl Display) -> Result<&[u8]> {
        let bytes = self.bytes().get(extent.start..).and_then(|rest| rest.get(..extent.len));
        let Some(bytes) = bytes else {
            return Err(self.damaged(part, extent.start, "it reaches past the end of the file"));
        };
        let mut hasher = crc32fast::Hasher::new();
        self.chunks(extent.start..extent.start + bytes.len())
            .for_each(|chunk| hasher.update(chunk));
        let (found, expected) = (hasher.finalize(), extent.checksum);
        if found != expected {
            let check = format_args!("checksum {found:08x}, expected {expected:08x}");
            return Err(self.damaged(part, extent.start, check));
        }
        Ok(bytes)
    }

    /// The error for `part`, which begins at `offset` and failed `check`.
    #[cold]
    pub fn damaged(&self, part: impl Display, offset: usize, check: impl Display) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            part: part.to_string(),
            offset: offset as u64,
            check: check.to_string(),
        }
    }

    /// The error for an intact file that needs a later release.
    #[cold]
    pub fn unsupported(&self, feature: impl Display) -> Error {
        Error::Unsupported { path: self.path.clone(), feature: feature.to_string() }
    }
}
