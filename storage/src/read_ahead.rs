//! Prefetching for sequential scans of a memory-mapped file.
//!
//! Files are mapped with `MADV_RANDOM`, so that a cold lookup reads only its few pages and not the
//! megabytes around them. That turns off the kernel's read-ahead, so scans must do their own.

use std::ops::Range;

use crate::source::{MAX_WINDOW, MIN_WINDOW, Source};

/// Reads less than this far apart count as one scan.
const MAX_GAP: usize = 64 << 10;

/// Detects a forward or backward scan, and prefetches a window that grows with it.
#[derive(Default)]
pub struct ReadAhead {
    last_start: usize,
    scanned: usize,
    prefetched: Range<usize>,
}

impl ReadAhead {
    /// Records that `len` bytes at `start` are about to be read.
    #[inline]
    pub fn record_read(&mut self, source: &Source, start: usize, len: usize) {
        let last = std::mem::replace(&mut self.last_start, start);
        if last == start {
            return;
        }
        self.scanned =
            if last.abs_diff(start) < MAX_GAP { self.scanned.saturating_add(len) } else { 0 };
        if self.scanned >= MIN_WINDOW && !self.prefetched.contains(&start) {
            let window = self.scanned.saturating_mul(4).min(MAX_WINDOW);
            self.prefetched = match start < last {
                true => start.saturating_sub(window)..start.saturating_add(len),
                false => start..start.saturating_add(window),
            };
            source.will_need(self.prefetched.clone());
        }
    }
}
