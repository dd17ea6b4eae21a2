//! The bytes of a whole file, mapped or owned.

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};

use memmap2::Mmap;

/// Immutable bytes that threads can share.
pub struct Buffer(Owner);

enum Owner {
    Mapping(Mmap),
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
}

impl Buffer {
    /// Takes over any owner of bytes.
    pub fn new(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Owner::Memory(Box::new(bytes)))
    }

    #[expect(unsafe_code, reason = "mapping a file")]
    pub(crate) fn map(file: &File) -> io::Result<Self> {
        // SAFETY: a mapping is sound while nobody changes the file. This crate never writes to a
        // published file; it replaces one by rename, which leaves the mapped one as it is.
        let mapping = unsafe { Mmap::map(file) }?;
        // Advice that is not taken costs only speed.
        #[cfg(unix)]
        let _ = mapping.advise(memmap2::Advice::Random);
        Ok(Self(Owner::Mapping(mapping)))
    }

    /// Has the system begin to read `range`, as far as it lies within a mapping.
    #[cfg_attr(not(unix), expect(unused_variables, reason = "only Unix takes advice"))]
    pub(crate) fn will_need(&self, range: Range<usize>) {
        #[cfg(unix)]
        if let Owner::Mapping(mapping) = &self.0 {
            // Linux reads no more for one call than it would read ahead, which can be this little.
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
        match &self.0 {
            Owner::Mapping(mapping) => mapping,
            Owner::Memory(bytes) => (**bytes).as_ref(),
        }
    }
}
