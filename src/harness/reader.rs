//! Positioned reads of bytes in memory, which check the promises of [`ReadAt`].

use std::io::{self, Read};

use crate::io::{BlockCache, ReadAt};
use crate::{Result, Segment};

pub(crate) struct MemoryReader(pub Vec<u8>);

impl ReadAt for MemoryReader {
    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        assert!(!buffer.is_empty());
        (&self.0[offset as usize..][..buffer.len()]).read_exact(buffer)
    }

    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        assert!(reads.is_sorted_by_key(|read| read.0));
        reads.iter_mut().try_for_each(|(offset, buffer)| self.read_at(*offset, buffer))
    }
}

/// The segment in `bytes`, read through a cache that has room for only a part of it.
pub(crate) fn by_ranges(bytes: &[u8]) -> Result<Segment> {
    Segment::from_reader(MemoryReader(bytes.to_vec()), &BlockCache::new(bytes.len() / 2))
}
