//! The column of a trie's tails: an ascending number for each key, Elias-Fano coded, with the rest
//! of its tail beside the low bits.
//!
//! ```text
//! column = buckets, unary | row*
//! row    = low bits of the number | each later chunk of the tail
//! ```
//!
//! A key's *number* is its head's rank times the range of the first chunk, plus that chunk. Its
//! *bucket* is the number without its low bits, counted from the first key's. Key `i` sets bit
//! `i + bucket`. There are one to two buckets for each key.

use std::cmp::Ordering;

use super::pattern::Pattern;
use crate::bits::BitWriter;
use crate::cpu::{Bytes, Kernel, WINDOW_BITS, low_bits};

/// What a column's reader must be told.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low_width: usize,
    pub first_bucket: u64,
}

/// Appends the column of the ascending `numbers`, of which there must be one. `later` has the later
/// chunks of each in turn.
pub(super) fn write(pattern: &Pattern, numbers: &[u64], later: &[u64], out: &mut Vec<u8>) -> Scale {
    let [first, last] = [numbers.first(), numbers.last()].map(|end| end.copied().unwrap_or(0));
    let low_width = ((last - first) / numbers.len() as u64).max(1).ilog2() as usize;
    let (mut buckets, mut rows) = (BitWriter::default(), BitWriter::default());
    let (mut bucket, mut later) = (first >> low_width, later.iter());
    for number in numbers {
        let previous = std::mem::replace(&mut bucket, number >> low_width);
        buckets.push_run(false, (bucket - previous) as usize);
        rows.push(low_bits(*number, low_width), low_width);
        pattern
            .later
            .iter()
            .zip(&mut later)
            .for_each(|(chunk, &value)| rows.push(value, chunk.bits));
    }
    buckets.write(out);
    rows.write(out);
    Scale { low_width, first_bucket: first >> low_width }
}

/// The bucket of a wanted number, the index of its first key, and the number's low bits.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    bucket: usize,
    index: usize,
    low: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    bytes: Bytes<'a>,
    /// The bit at which the buckets end, and the rows begin.
    rows: usize,
    row_bits: usize,
    scale: Scale,
    pub len: usize,
}

impl<'a> Column<'a> {
    /// The column of `len` keys that fills the first `size` bytes of `bytes`.
    #[inline(always)]
    pub(super) fn new(
        bytes: Bytes<'a>,
        size: usize,
        len: usize,
        pattern: &Pattern,
        scale: Scale,
    ) -> Option<Self> {
        let row_bits = scale.low_width + pattern.later_bits;
        let rows = 8 * size.checked_sub((len * row_bits).div_ceil(8))?;
        (scale.low_width <= WINDOW_BITS).then_some(Self { bytes, rows, row_bits, scale, len })
    }

    /// The position among the buckets of the bit equal to `BIT` that has `rank` such bits before it.
    #[inline(always)]
    pub(super) fn select<const BIT: bool>(
        &self,
        kernel: impl Kernel,
        mut rank: usize,
    ) -> Option<usize> {
        for start in (0..self.rows).step_by(64) {
            let word = self.bytes.u64(start / 8) ^ if BIT { 0 } else { u64::MAX };
            match rank.checked_sub(word.count_ones() as usize) {
                Some(rest) => rank = rest,
                None => {
                    return Some(start + kernel.select_in_word(word, rank))
                        .filter(|&at| at < self.rows);
                }
            }
        }
        None
    }

    /// The position of the first one at or after `at` among the buckets.
    #[inline(always)]
    pub(super) fn next_one(&self, mut at: usize) -> Option<usize> {
        while at < self.rows {
            match low_bits(self.bytes.window(at), WINDOW_BITS) {
                0 => at += WINDOW_BITS,
                window => return Some(at + window.trailing_zeros() as usize),
            }
        }
        None
    }

    /// The number of key `index`, whose one is at `position`.
    #[inline(always)]
    pub(super) fn number(&self, index: usize, position: usize) -> u64 {
        let bucket = self.scale.first_bucket.wrapping_add(position.wrapping_sub(index) as u64);
        bucket << self.scale.low_width | self.low(index)
    }

    #[inline(always)]
    fn low(&self, index: usize) -> u64 {
        low_bits(self.bytes.window(self.rows + index * self.row_bits), self.scale.low_width)
    }

    /// The later chunks of key `index`.
    #[inline(always)]
    pub(super) fn later(&self, pattern: &Pattern, index: usize) -> impl Iterator<Item = u64> {
        let mut at = self.rows + index * self.row_bits + self.scale.low_width;
        pattern.later.iter().map(move |chunk| {
            at += chunk.bits;
            low_bits(self.bytes.window(at - chunk.bits), chunk.bits)
        })
    }

    /// Finds the bucket of `number`, and prefetches its first row. If the column has no such bucket,
    /// `Err` has the number of lesser keys.
    #[inline(always)]
    pub(super) fn bucket(&self, kernel: impl Kernel, number: u64) -> Result<Bucket, usize> {
        let Scale { low_width, first_bucket } = self.scale;
        let bucket = (number >> low_width).checked_sub(first_bucket).ok_or(0_usize)?;
        let bucket = usize::try_from(bucket).unwrap_or(usize::MAX);
        let start = match bucket.checked_sub(1) {
            Some(zeros) => self.select::<false>(kernel, zeros).ok_or(self.len)? + 1,
            None => 0,
        };
        let index = start.wrapping_sub(bucket);
        let row = self.rows.wrapping_add(index.wrapping_mul(self.row_bits)) / 8;
        [0, 48].into_iter().for_each(|offset| kernel.prefetch(self.bytes, row + offset));
        Ok(Bucket { bucket, index, low: low_bits(number, low_width) })
    }

    /// Like `slice::binary_search`. Among the keys that have the wanted number, `compare` says how the
    /// key at an index compares with the one that is wanted.
    #[inline(always)]
    pub(super) fn search(
        &self,
        Bucket { bucket, mut index, low }: Bucket,
        compare: impl Fn(usize) -> Ordering,
    ) -> Result<usize, usize> {
        while index < self.len && self.bytes.window(index + bucket) & 1 == 1 {
            match self.low(index).cmp(&low).then_with(|| compare(index)) {
                Ordering::Less => index += 1,
                Ordering::Equal => return Ok(index),
                Ordering::Greater => break,
            }
        }
        Err(index.min(self.len))
    }
}
