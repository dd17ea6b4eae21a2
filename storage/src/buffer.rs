//! Bytes that are memory-mapped or held in memory.

#![expect(unsafe_code, reason = "mapping a file, and keeping the address of shared bytes")]

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::sync::Arc;

use memmap2::Mmap;

/// Immutable bytes that threads can share. Clones refer to the same bytes.
#[derive(Clone)]
pub struct Buffer {
    /// The bytes of `owner`. Each query takes them several times, and this spares it a call.
    bytes: *const [u8],
    owner: Arc<Owner>,
}

// SAFETY: `bytes` stands for a `&[u8]`, and `Owner` is `Send` and `Sync`.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

enum Owner {
    Mapping(Mmap),
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
}

impl Buffer {
    /// Wraps any value that owns bytes, without copying them.
    pub fn new(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::boxed(Box::new(bytes))
    }

    pub(crate) fn boxed(bytes: Box<dyn AsRef<[u8]> + Send + Sync>) -> Self {
        Self::of(Owner::Memory(bytes))
    }

    fn of(owner: Owner) -> Self {
        let owner = Arc::new(owner);
        let bytes: &[u8] = match &*owner {
            Owner::Mapping(mapping) => mapping,
            Owner::Memory(bytes) => (**bytes).as_ref(),
        };
        Self { bytes, owner }
    }

    /// Its bytes from `count` on. `will_need` does not apply to those.
    pub(crate) fn skip(&self, count: usize) -> Self {
        Self { bytes: self.get(count..).unwrap_or_default(), owner: Arc::clone(&self.owner) }
    }

    pub(crate) fn map(file: &File) -> io::Result<Self> {
        // SAFETY: a mapping is sound as long as the file is not modified. This crate never writes
        // to a finished file. It replaces one by rename, which leaves the mapped file unchanged.
        let mapping = unsafe { Mmap::map(file) }?;
        // If `madvise` fails, reads are only slower.
        #[cfg(unix)]
        let _ = mapping.advise(memmap2::Advice::Random);
        Ok(Self::of(Owner::Mapping(mapping)))
    }

    /// Asks the kernel to prefetch the part of `range` that is mapped (`MADV_WILLNEED`).
    #[cfg_attr(not(unix), expect(unused_variables, reason = "only Unix has madvise"))]
    pub(crate) fn will_need(&self, range: Range<usize>) {
        #[cfg(unix)]
        if let Owner::Mapping(mapping) = &*self.owner {
            // Linux caps each call at the device's read-ahead size, which can be this small.
            const STEP: usize = 128 << 10;
            let end = range.end.min(mapping.len());
            for start in (range.start..end).step_by(STEP) {
                let _ =
                    mapping.advise_range(memmap2::Advice::WillNeed, start, STEP.min(end - start));
            }
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: the bytes were borrowed from `owner` inside its `Arc`, where it is never moved or
        // borrowed mutably, and which outlives `self`.
        unsafe { &*self.bytes }
    }
}
