//! The ends of consecutive ranges, the first of which starts at zero, Elias-Fano coded.
//!
//! ```text
//! high bits, unary, as a bit vector | low bits, packed
//! ```
//!
//! Takes about `2 + log2(mean length)` bits a range. One select finds both ends of a range,
//! because the second is the next set bit.

use std::ops::Range;

use super::{BitVector, BitWriter, Selector};
use crate::cpu::{Bytes, Kernel, WINDOW_BITS, low_bits};

#[derive(Clone, Copy)]
pub(crate) struct EliasFano<'a> {
    high: BitVector<'a>,
    low: Bytes<'a>,
    low_width: usize,
}

/// `floor(log2(total / count))`, without a division, and such that two values fit in a window.
#[inline(always)]
fn low_width(count: usize, total: usize) -> usize {
    let width = (count | 1).leading_zeros().saturating_sub((total | 1).leading_zeros()) as usize;
    width.saturating_sub(usize::from(count << width > total)).min(WINDOW_BITS / 2)
}

impl<'a> EliasFano<'a> {
    /// `ends` never falls.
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

    /// `count` ranges, the last of which ends at `total`.
    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, count: usize, total: usize) -> Self {
        let low_width = low_width(count, total);
        let high = BitVector::take(bytes, count + (total >> low_width), count);
        Self { high, low: bytes.take_bits(count * low_width), low_width }
    }

    /// The end of range `index`, whose one is at `position`, from a window of low bits.
    #[inline(always)]
    fn end(&self, index: usize, position: usize, low: u64) -> usize {
        position.wrapping_sub(index) << self.low_width | low_bits(low, self.low_width) as usize
    }

    /// The range that `cursor` is before; moves past it.
    #[inline(always)]
    pub(crate) fn next(&self, cursor: &mut EliasFanoCursor) -> Range<usize> {
        let EliasFanoCursor { index, position, start } = *cursor;
        let position = self.high.next::<true>(position);
        let end = self.end(index, position, self.low.window(index * self.low_width));
        *cursor = EliasFanoCursor { index: index + 1, position: position + 1, start: end };
        start..end
    }

    /// Prepares for reading ranges in any order.
    #[inline(always)]
    pub(crate) fn reader<K: Kernel>(&self, kernel: K) -> EliasFanoReader<K> {
        EliasFanoReader(Selector::new(kernel, &self.high))
    }

    /// Range `index`, which is under the count, and a cursor after it.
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

pub(crate) struct EliasFanoReader<K: Kernel>(Selector<K, true>);

/// A place before a range; by default the first.
#[derive(Clone, Copy, Default)]
pub(crate) struct EliasFanoCursor {
    index: usize,
    position: usize,
    start: usize,
}
