//! An array of bit-packed integers of one width. Large bit vectors use it for their rank/select
//! directories.
//!
//! ```text
//! width in bits: u8 | the integers, bit-packed
//! ```

use super::writer::BitWriter;
use crate::cpu::{Bytes, WINDOW_BITS, low_bits};

#[derive(Clone, Copy)]
pub(super) struct PackedInts<'a> {
    bits: Bytes<'a>,
    width: usize,
}

impl<'a> PackedInts<'a> {
    pub(super) fn write(values: &[usize], out: &mut Vec<u8>) {
        let width = (usize::BITS - values.iter().max().unwrap_or(&0).leading_zeros()) as usize;
        let mut bits = BitWriter::default();
        values.iter().for_each(|&value| bits.push(value as u64, width));
        out.push(width as u8);
        bits.write(out);
    }

    #[inline(always)]
    pub(super) fn take(bytes: &mut Bytes<'a>, count: usize) -> Self {
        let width = usize::from(bytes.take_bits(8).array::<1>(0)[0]).min(WINDOW_BITS);
        Self { bits: bytes.take_bits(count.wrapping_mul(width)), width }
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> usize {
        low_bits(self.bits.window(index.wrapping_mul(self.width)), self.width) as usize
    }
}
