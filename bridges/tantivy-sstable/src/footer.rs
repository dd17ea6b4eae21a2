//! The last bytes of a dictionary, which say who wrote it.
//!
//! ```text
//! dictionary = body | index | length of the body: u64 | number of terms: u64 | version: u32
//! ```
//!
//! The layout is the stock crate's, so that it refuses our dictionaries by their version instead of
//! panicking. Our body is a trieseg segment, and our index is empty.

use std::io;

use crate::error::corrupt;

pub(crate) const FOOTER_LEN: usize = 20;
/// Far from the stock crate's versions, and the bytes `ts` followed by 1.
pub(crate) const TRIESEG_VERSION: u32 = u32::from_le_bytes(*b"ts\x01\0");

pub(crate) struct Footer {
    pub body_len: usize,
    pub term_count: u64,
    pub version: u32,
}

impl Footer {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let numbers = [self.body_len as u64, self.term_count].map(u64::to_le_bytes);
        [numbers.as_flattened(), &self.version.to_le_bytes()].concat()
    }

    /// Parses the `bytes` that follow `offset` others.
    pub(crate) fn parse(bytes: &[u8], offset: usize) -> io::Result<Self> {
        let (&[body_len, term_count], &[a, b, c, d]) = bytes.as_chunks() else {
            return Err(corrupt("it is shorter than its footer"));
        };
        let body_len = usize::try_from(u64::from_le_bytes(body_len)).unwrap_or(usize::MAX);
        if body_len > offset {
            return Err(corrupt("its footer points past its end"));
        }
        let version = u32::from_le_bytes([a, b, c, d]);
        Ok(Self { body_len, term_count: u64::from_le_bytes(term_count), version })
    }
}
