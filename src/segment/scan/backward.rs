//! Scans keys in descending order. A key block can only be decoded forwards, so this decodes a
//! window of keys into a buffer and returns them from its end.

use std::ops::Range;

use super::forward::ForwardScan;
use crate::error::Result;
use crate::segment::read::file::SegmentFile;

/// The first window is small, because many scans stop after a few keys. Each later one is `GROWTH`
/// times larger.
const FIRST_WINDOW: u64 = 16;
const GROWTH: u64 = 4;
/// A window of long keys is halved until it fits in this many bytes, or has a single key.
const MAX_WINDOW_BYTES: usize = 1 << 20;

pub(crate) struct BackwardScan {
    /// The ranks still to come.
    pub ranks: Range<u64>,
    /// The keys of the window, concatenated.
    keys: Vec<u8>,
    /// The offset in `keys` of each key that is still to come.
    starts: Vec<usize>,
    /// The current key, within `keys`.
    key: Range<usize>,
    window: u64,
}

impl BackwardScan {
    pub(crate) fn new(ranks: Range<u64>) -> Self {
        Self { ranks, keys: Vec::new(), starts: Vec::new(), key: 0..0, window: FIRST_WINDOW }
    }

    pub(crate) fn restart(&mut self, ranks: Range<u64>) {
        (self.ranks, self.window) = (ranks, FIRST_WINDOW);
        self.starts.clear();
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.keys.get(self.key.clone()).unwrap_or_default()
    }

    /// Moves to the previous key, if there is one. After an error, the next call retries the same
    /// key.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        file: &SegmentFile,
        forward: &mut ForwardScan,
    ) -> Result<bool> {
        if self.starts.is_empty() && !self.ranks.is_empty() {
            self.fill(file, forward).inspect_err(|_| self.starts.clear())?;
        }
        let Some(start) = self.starts.pop() else { return Ok(false) };
        self.key = start..self.key.start;
        self.ranks.end -= 1;
        Ok(true)
    }

    /// Decodes the next window, which never crosses the start of a block.
    fn fill(&mut self, file: &SegmentFile, forward: &mut ForwardScan) -> Result<()> {
        let end = self.ranks.end;
        let earliest = forward.start_of_block(file, end - 1)?.max(self.ranks.start);
        'window: loop {
            forward.restart(earliest.max(end.saturating_sub(self.window))..end);
            self.keys.clear();
            self.starts.clear();
            while forward.advance(file)? {
                if self.keys.len() > MAX_WINDOW_BYTES {
                    self.window = self.starts.len().div_ceil(2) as u64;
                    continue 'window;
                }
                self.starts.push(self.keys.len());
                self.keys.extend_from_slice(forward.key());
            }
            if self.keys.len() < MAX_WINDOW_BYTES / GROWTH as usize {
                self.window = self.window.saturating_mul(GROWTH);
            }
            self.key = self.keys.len()..self.keys.len();
            return Ok(());
        }
    }
}
