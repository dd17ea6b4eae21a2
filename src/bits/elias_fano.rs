//! Elias-Fano coding of consecutive ranges, such as the byte ranges of a trie's labels.
//!
//! ```text
//! high bits, unary, as a bit vector | low bits, bit-packed
//! ```
//!
//! Only the end of each range is stored: the first starts at zero, and each other starts where the
//! previous one ends. This takes about `2 + log2(mean length)` bits per range. One select finds
//! both ends of a range, because the second is the next set bit.

use std::ops::Range;

use super::vector::{BitVector, Selector};
use super::writer::BitWriter;
use crate::cpu::{Bytes, Kernel, WINDOW_BITS, low_bits};

#[derive(Clone, Copy)]
pub(crate) struct EliasFano<'a> {
    high: BitVector<'a>,
    low: Bytes<'a>,
    low_width: usize,
}

/// The number of low bits per value: `floor(log2(total / count))`, computed without a division. It
/// is capped so that one `Bytes::window` holds the low bits of two values.
#[inline(always)]
fn low_width(count: usize, total: usize) -> usize {
    let width = (count | 1).leading_zeros().saturating_sub((total | 1).leading_zeros()) as usize;
    width.saturating_sub(usize::from(count << width > total)).min(WINDOW_BITS / 2)
}

impl<'a> EliasFano<'a> {
    /// Writes the ranges that end at `ends`, which must be non-decreasing.
    pub(crate) fn write(ends: &[usize], out: &mut Vec<u8>) {
        let width = low_width(ends.len(), ends.last().copied().unwrap_or(0));
        let (mut high, mut low) = (BitWriter::default(), BitWriter::default());
        let mut previous = 0;
        for &end in ends {
            high.push_run(false, (end >> width) - (previous >> width));
            low.push(low_bits(end as u64, width), width);
            previous = end;
        }
        BitVector::write(&high, out);
        low.write(out);
    }

    /// Reads `count` ranges, the last of which ends at `total`, from the front of `bytes`, and
    /// advances past them.
    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, count: usize, total: usize) -> Self {
        let low_width = low_width(count, total);
        let high = BitVector::take(bytes, count + (total >> low_width), count);
        Self { high, low: bytes.take_bits(count * low_width), low_width }
    }

    /// Decodes the end of range `index`. `position` is that of its set bit in `high`, and `low`
    /// starts with its low bits.
    #[inline(always)]
    fn end(&self, index: usize, position: usize, low: u64) -> usize {
        position.wrapping_sub(index) << self.low_width | low_bits(low, self.low_width) as usize
    }

    /// Returns the range at `cursor` and advances the cursor. Sequential reads need no select.
    #[inline(always)]
    pub(crate) fn next(&self, cursor: &mut EliasFanoCursor) -> Range<usize> {
        let EliasFanoCursor { index, position, start } = *cursor;
        let position = self.high.next::<true>(position);
        let end = self.end(index, position, self.low.window(index * self.low_width));
        *cursor = EliasFanoCursor { index: index + 1, position: position + 1, start: end };
        start..end
    }

    /// Precomputes the select state that `get` needs for random access.
    #[inline(always)]
    pub(crate) fn reader<K: Kernel>(&self, kernel: K) -> EliasFanoReader<K> {
        EliasFanoReader(Selector::new(kernel, &self.high))
    }

    /// Returns range `index`, which must be less than the count, and a cursor at the next range.
    #[inline(always)]
    pub(crate) fn get<K: Kernel>(
        &self,
        reader: &EliasFanoReader<K>,
        index: usize,
    ) -> (Range<usize>, EliasFanoCursor) {
        let Some(previous) = index.checked_sub(1) else {
            let mut cursor = EliasFanoCursor::default();
            return (self.next(&mut cursor), cursor);
        };
        let low = self.low.window(previous * self.low_width);
        let first = reader.0.select(&self.high, previous);
        let second = self.high.next::<true>(first + 1);
        let end = self.end(index, second, low >> self.low_width);
        let cursor = EliasFanoCursor { index: index + 1, position: second + 1, start: end };
        (self.end(previous, first, low)..end, cursor)
    }
}

/// Precomputed select state for random access to one `EliasFano`.
pub(crate) struct EliasFanoReader<K: Kernel>(Selector<K, true>);

/// The position of a sequential read. The default is at the first range.
#[derive(Clone, Copy, Default)]
pub(crate) struct EliasFanoCursor {
    index: usize,
    position: usize,
    start: usize,
}
