//! The trait for a source of byte ranges. `trieseg` exports it, so it is a stable API.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// An immutable sequence of bytes that is read by position: a file, a part of one, or an object on
/// a server.
///
/// Any number of threads may read at once. trieseg verifies a checksum over all that it reads, and
/// returns a failed read as an error of the query, which can then be tried again.
///
/// ```
/// # mod trieseg { pub mod io { pub use trieseg_storage::ReadAt; } }
/// use std::io::{self, Read};
///
/// struct InMemory(Vec<u8>);
///
/// impl trieseg::io::ReadAt for InMemory {
///     fn size(&self) -> u64 {
///         self.0.len() as u64
///     }
///
///     fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
///         (&self.0[offset as usize..]).read_exact(buffer)
///     }
/// }
/// ```
pub trait ReadAt: Send + Sync {
    /// The number of bytes. It must not change.
    fn size(&self) -> u64;

    /// Fills all of `buffer` with the bytes that start at `offset`. trieseg never asks for an empty
    /// range, or for one that ends past [`size`](Self::size).
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Does several reads, each an offset and a buffer, which trieseg gives in ascending order. The
    /// default does one after the other. A source with a high latency should do them concurrently.
    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        reads.iter_mut().try_for_each(|(offset, buffer)| self.read_at(*offset, buffer))
    }

    /// The bytes of `range`, for a segment that keeps them: one from `Segment::from_reader_pinned`.
    /// The default copies them with [`read_at`](Self::read_at). A source that has them in memory
    /// anyway should share them instead.
    fn read_pinned(&self, range: Range<u64>) -> io::Result<Box<dyn AsRef<[u8]> + Send + Sync>> {
        let len = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len)?;
        bytes.resize(len, 0);
        self.read_at(range.start, &mut bytes)?;
        Ok(Box::new(bytes))
    }

    /// What errors call these bytes, such as a path or a URL.
    fn name(&self) -> PathBuf {
        "(bytes of a reader)".into()
    }
}

macro_rules! forward_through {
    ($($pointer:ident),*) => {$(
        impl<R: ReadAt + ?Sized> ReadAt for $pointer<R> {
            fn size(&self) -> u64 {
                (**self).size()
            }

            fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
                (**self).read_at(offset, buffer)
            }

            fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
                (**self).read_many(reads)
            }

            fn read_pinned(
                &self,
                range: Range<u64>,
            ) -> io::Result<Box<dyn AsRef<[u8]> + Send + Sync>> {
                (**self).read_pinned(range)
            }

            fn name(&self) -> PathBuf {
                (**self).name()
            }
        }
    )*};
}

forward_through!(Arc, Box);
