//! An open file, which is either in memory (mapped, usually) or read by ranges, and the checksums of
//! its blocks. A block's checksum is stored in the structure that points to it.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::file_system::FileSystem;
use crate::os::OsFileSystem;
use crate::read_at::ReadAt;

/// Prefetching for a scan or a block shorter than this is not worth a system call.
pub(crate) const MIN_WINDOW: usize = 8 << 10;
/// The most bytes that are read ahead at once.
pub const MAX_WINDOW: usize = 2 << 20;

/// The CRC-32 that protects every block.
#[inline]
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

/// The location and expected checksum of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    /// The file offset of the block.
    pub start: usize,
    /// Its length in bytes.
    pub len: usize,
    /// Its expected checksum.
    pub checksum: u32,
}

impl Extent {
    /// Its offsets in the file.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start..self.start.saturating_add(self.len)
    }
}

/// The bytes of a file, and its path for error messages.
#[derive(Clone)]
pub struct Source {
    access: Access,
    pins: bool,
    len: usize,
    path: Arc<Path>,
}

#[derive(Clone)]
enum Access {
    InMemory(Buffer),
    Ranges(Arc<dyn ReadAt>),
}

#[expect(clippy::len_without_is_empty, reason = "no caller needs is_empty")]
impl Source {
    /// `path` is only used in errors.
    pub fn new(buffer: Buffer, path: impl Into<PathBuf>) -> Self {
        let (len, path) = (buffer.len(), path.into().into());
        Self { len, access: Access::InMemory(buffer), pins: false, path }
    }

    /// Memory-maps the file at `path`.
    pub fn map(path: &Path) -> Result<Self> {
        Ok(Self::new(OsFileSystem.map(path).map_err(Error::io("open", path))?, path))
    }

    /// Wraps any value that owns bytes, without copying them.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::new(Buffer::new(bytes), "(bytes in memory)")
    }

    /// A file that is read by ranges.
    pub fn from_reader(reader: Arc<dyn ReadAt>) -> Result<Self> {
        let path = reader.name();
        let len = usize::try_from(reader.size()).ok().filter(|&len| len <= isize::MAX as usize);
        let len = len.ok_or_else(|| Error::io("open", &path)(ErrorKind::FileTooLarge.into()))?;
        Ok(Self { access: Access::Ranges(reader), pins: false, len, path: path.into() })
    }

    /// A file that is read by ranges, which are then kept for as long as it is open.
    pub fn pinning(reader: Arc<dyn ReadAt>) -> Result<Self> {
        Ok(Self { pins: true, ..Self::from_reader(reader)? })
    }

    /// Whether it is from [`pinning`](Self::pinning).
    #[inline]
    pub fn pins(&self) -> bool {
        self.pins
    }

    /// The same file, read through `reader`.
    #[must_use]
    pub fn through(&self, reader: Arc<dyn ReadAt>) -> Self {
        Self { access: Access::Ranges(reader), path: Arc::clone(&self.path), ..*self }
    }

    /// The length of the file.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The whole file, unless it is read by ranges.
    #[inline]
    pub fn in_memory(&self) -> Option<&Buffer> {
        match &self.access {
            Access::InMemory(buffer) => Some(buffer),
            Access::Ranges(_) => None,
        }
    }

    /// The path used in error messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn will_need(&self, range: Range<usize>) {
        self.in_memory().inspect(|buffer| buffer.will_need(range));
    }

    /// Fails unless `range` lies within the file.
    pub(crate) fn check_range(&self, range: &Range<usize>, part: impl Display) -> Result<()> {
        if range.end > self.len {
            return Err(self.corrupt(part, range.start, "it extends past the end of the file"));
        }
        Ok(())
    }

    /// Fills each buffer from its offset, all with one call of the reader. They must lie within the
    /// file, and ascend.
    pub(crate) fn read<'a>(
        &self,
        reads: impl IntoIterator<Item = (usize, &'a mut [u8])>,
    ) -> Result<()> {
        let reads = reads.into_iter().filter(|(_, buffer)| !buffer.is_empty());
        let mut reads = Vec::from_iter(reads.map(|(offset, buffer)| (offset as u64, buffer)));
        let read = match (&self.access, &mut reads[..]) {
            (_, []) => Ok(()),
            (Access::Ranges(reader), [(offset, buffer)]) => reader.read_at(*offset, buffer),
            (Access::Ranges(reader), reads) => reader.read_many(reads),
            (Access::InMemory(bytes), reads) => reads.iter_mut().try_for_each(|(at, buffer)| {
                io::Read::read_exact(&mut bytes.get(*at as usize..).unwrap_or_default(), buffer)
            }),
        };
        read.map_err(Error::io("read", &self.path))
    }

    /// The bytes of `range` as the reader holds them, if they are to be pinned. The range must lie
    /// within the file.
    pub(crate) fn read_pinned(&self, range: Range<usize>) -> Option<Result<Buffer>> {
        let Access::Ranges(reader) = &self.access else { return None };
        (self.pins && !range.is_empty()).then(|| {
            let read = reader.read_pinned(range.start as u64..range.end as u64).map(Buffer::boxed);
            let whole = |bytes: Buffer| match bytes.len() == range.len() {
                true => Ok(bytes),
                false => Err(io::Error::other("the reader gave another length than was asked for")),
            };
            read.and_then(whole).map_err(Error::io("read", &self.path))
        })
    }

    /// Calls `each` with the bytes of `range`, in chunks and with read-ahead. No checksum is verified.
    pub fn for_each_chunk<E: From<Error>>(
        &self,
        range: Range<usize>,
        mut each: impl FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        self.check_range(&range, "a section")?;
        if range.len() > MIN_WINDOW {
            self.will_need(range.start..range.end.min(range.start + MAX_WINDOW));
        }
        let mut copy = Vec::new();
        for start in range.clone().step_by(MAX_WINDOW) {
            let end = range.end.min(start + MAX_WINDOW);
            if let Some(bytes) = self.in_memory() {
                self.will_need(end..range.end.min(end + MAX_WINDOW));
                each(bytes.get(start..end).unwrap_or_default())?;
            } else {
                copy.resize(end - start, 0);
                self.read([(start, &mut copy[..])])?;
                each(&copy)?;
            }
        }
        Ok(())
    }

    /// Verifies that `bytes`, which were read from `extent`, have its checksum. `part` names them in
    /// the error.
    pub fn verify(&self, extent: Extent, bytes: &[u8], part: impl Display) -> Result<()> {
        if self.in_memory().is_some() && bytes.len() > MIN_WINDOW {
            return self.check(extent, part);
        }
        self.compare_checksum(extent, checksum(bytes), part)
    }

    /// Reads `extent`, and verifies its checksum.
    pub fn check(&self, extent: Extent, part: impl Display) -> Result<()> {
        self.check_range(&extent.range(), &part)?;
        let mut hasher = crc32fast::Hasher::new();
        self.for_each_chunk(extent.range(), |chunk| {
            hasher.update(chunk);
            Ok::<_, Error>(())
        })?;
        self.compare_checksum(extent, hasher.finalize(), part)
    }

    pub(crate) fn compare_checksum(
        &self,
        Extent { start, checksum: expected, .. }: Extent,
        found: u32,
        part: impl Display,
    ) -> Result<()> {
        if found != expected {
            let check = format_args!("checksum {found:08x}, expected {expected:08x}");
            return Err(self.corrupt(part, start, check));
        }
        Ok(())
    }

    /// A corruption error: `part`, which begins at `offset`, failed `check`.
    #[cold]
    pub fn corrupt(&self, part: impl Display, offset: usize, check: impl Display) -> Error {
        Error::Damaged {
            path: self.path.to_path_buf(),
            part: part.to_string(),
            offset: offset as u64,
            check: check.to_string(),
        }
    }

    /// The error for an intact file that uses a `feature` of a later release.
    #[cold]
    pub fn unsupported(&self, feature: impl Display) -> Error {
        Error::Unsupported { path: self.path.to_path_buf(), feature: feature.to_string() }
    }
}
