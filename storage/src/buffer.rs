//! The bytes of a whole file, mapped or owned.

use std::fs::File;
use std::io;
use std::ops::Deref;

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
        Ok(Self(Owner::Mapping(mapping)))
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
