//! A copy of a query with zeros after it, so that SIMD code can read past its end.

use crate::cpu::{Bytes, SLACK};

/// Holds the copy on the stack, unless the key is long.
pub(crate) struct PaddedKey {
    short: [u8; 224],
    long: Vec<u8>,
}

impl PaddedKey {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { short: [0; _], long: Vec::new() }
    }

    /// Copies `key`, and returns it followed by `SLACK` zeros.
    #[inline(always)]
    pub(crate) fn fill(&mut self, key: &[u8]) -> Bytes<'_> {
        if key.len() > self.short.len() - SLACK {
            self.long = [key, &[0; SLACK]].concat();
            return Bytes::new(&self.long);
        }
        let padded = self.short.split_at_mut(key.len() + SLACK).0;
        let (content, slack) = padded.split_at_mut(key.len());
        content.copy_from_slice(key);
        slack.fill(0);
        Bytes::new(padded)
    }
}
