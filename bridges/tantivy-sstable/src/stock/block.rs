//! One block of a stock dictionary.
//!
//! ```text
//! block   = length of the rest: u32 | 0: u8 | payload      or 1: u8 | a zstd frame of the payload
//! payload = values | entry*
//! entry   = added << 4 | shared: u8 | the added bytes
//!           or 1: u8 | shared: varint | added: varint | the added bytes
//! ```
//!
//! An entry's term is the first `shared` bytes of the term before it, and then the added ones.

use std::io;

use trieseg_storage::varint;

use crate::error::corrupt;
use crate::value::ValueReader;

const LONG_ENTRY: u8 = 1;
/// The largest expansion ratio of the zstd format. It bounds what a corrupt length can allocate.
const MAX_EXPANSION: u64 = 32 << 10;

#[derive(Default)]
pub(super) struct Block {
    payload: Vec<u8>,
    /// The offset in `payload` of the next entry.
    offset: usize,
    pub term: Vec<u8>,
    /// How many bytes the term is known to share with the one before it.
    pub shared: usize,
}

impl Block {
    /// Loads the block at the start of `bytes`, and gives `values` its values. Returns what follows it.
    pub(super) fn load<'a>(
        &mut self,
        bytes: &'a [u8],
        values: &mut impl ValueReader,
    ) -> io::Result<&'a [u8]> {
        let split = bytes
            .split_first_chunk()
            .and_then(|(&len, rest)| rest.split_at_checked(u32::from_le_bytes(len) as usize));
        self.payload.clear();
        self.term.clear();
        let rest = match split {
            Some(([0, payload @ ..], rest)) => {
                self.payload.extend_from_slice(payload);
                rest
            }
            Some(([1, frame @ ..], rest)) => self.decompress(frame).map(|()| rest)?,
            _ => return Err(corrupt("the header of a block is malformed")),
        };
        self.offset = values.load(&self.payload)?;
        Ok(rest)
    }

    fn decompress(&mut self, frame: &[u8]) -> io::Result<()> {
        let len = zstd_safe::get_frame_content_size(frame).ok().flatten();
        let reserved = len
            .filter(|len| len / MAX_EXPANSION <= frame.len() as u64)
            .and_then(|len| u32::try_from(len).ok())
            .and_then(|len| self.payload.try_reserve(len as usize).ok());
        let decompressed =
            reserved.and_then(|()| zstd_safe::decompress(&mut self.payload, frame).ok());
        decompressed.map(drop).ok_or_else(|| corrupt("a block cannot be decompressed"))
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.offset == self.payload.len()
    }

    /// Moves to the next term. `None` if there is none, or if it is malformed.
    #[inline]
    pub(super) fn advance(&mut self) -> Option<()> {
        let mut rest = self.payload.get(self.offset..)?;
        let (shared, added) = match *rest.split_off_first()? {
            LONG_ENTRY => (varint::read_usize(&mut rest)?, varint::read_usize(&mut rest)?),
            both => (usize::from(both & 15), usize::from(both >> 4)),
        };
        self.shared = Some(shared).filter(|&shared| shared <= self.term.len())?;
        self.term.truncate(shared);
        self.term.extend_from_slice(rest.split_off(..added)?);
        self.offset = self.payload.len() - rest.len();
        Some(())
    }
}
