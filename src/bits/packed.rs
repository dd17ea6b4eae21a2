//! Integers of one width, for the directories of large structures.
//!
//! ```text
//! width: u8 | the integers, packed
//! ```

use super::BitWriter;
use crate::cpu::{Bytes, WINDOW_BITS, low_bits};

#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    bits: Bytes<'a>,
    width: usize,
}

impl<'a> Packed<'a> {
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
