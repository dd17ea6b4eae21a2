//! A mapping is marked as read at random, so that a cold lookup reads its few pages and not
//! megabytes around them. Whoever reads on and on must then ask for pages ahead.

use std::ops::Range;

use crate::Source;

/// Reads that lie this close are one scan.
const NEAR: usize = 64 << 10;
/// A shorter scan, or a shorter block, is not worth a system call.
pub(crate) const LEAST_WINDOW: usize = 8 << 10;
pub(crate) const MOST_WINDOW: usize = 2 << 20;

/// Notices a scan in either direction, and asks for more of the file as it goes on.
#[derive(Default)]
pub struct ReadAhead {
    last: usize,
    scanned: usize,
    asked: Range<usize>,
}

impl ReadAhead {
    /// Notes that `len` bytes at `start` are about to be read.
    #[inline]
    pub fn note(&mut self, source: &Source, start: usize, len: usize) {
        let last = std::mem::replace(&mut self.last, start);
        if last == start {
            return;
        }
        self.scanned =
            if last.abs_diff(start) < NEAR { self.scanned.saturating_add(len) } else { 0 };
        if self.scanned >= LEAST_WINDOW && !self.asked.contains(&start) {
            let window = self.scanned.saturating_mul(4).min(MOST_WINDOW);
            self.asked = match start < last {
                true => start.saturating_sub(window)..start.saturating_add(len),
                false => start..start.saturating_add(window),
            };
            source.will_need(self.asked.clone());
        }
    }
}
