//! The portable kernel, which uses only scalar and broadword (SIMD within a register) operations.
//! It is the fallback for CPUs without AVX2 or NEON, and precomputes no tables. `Kernel` documents
//! each operation.

use std::ops::Range;

use super::broadword::{self, LANE_HIGH, lanes_at_most};
use super::bytes::{Bytes, part};
use super::tables::{literal_lanes, literals_before, ones_of_byte, spreading_masks};
use super::{Comparison, Cpu, Kernel, PARENS_SPAN, SELECT_SPAN};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Kernel for Portable {
    type Counts = ();
    type Excesses = ();

    // Not inlined, so that the portable copy of a query does not bloat the function that dispatches
    // to the other kernels.
    #[inline(never)]
    fn enter<R>(self, query: impl FnOnce() -> R) -> R {
        query()
    }

    #[inline(always)]
    fn cpu(self) -> Cpu {
        Cpu::Portable(self)
    }

    #[inline(always)]
    fn prefetch(self, bytes: Bytes, at: usize) {
        // There is no portable prefetch, so do a load whose result is unused. It stalls the CPU
        // only once the out-of-order window is full.
        std::hint::black_box(*bytes.array::<1>(at));
    }

    #[inline(always)]
    fn select_in_word(self, word: u64, rank: usize) -> usize {
        broadword::select_in_word(word, rank)
    }

    #[inline(always)]
    fn counts<const BIT: bool>(self, _: Bytes) {}

    #[inline(always)]
    fn select<const BIT: bool>(self, (): &(), bits: Bytes, mut rank: usize) -> usize {
        for start in (0..SELECT_SPAN).step_by(64) {
            let word = bits.u64(start / 8) ^ if BIT { 0 } else { u64::MAX };
            match rank.checked_sub(word.count_ones() as usize) {
                Some(rest) => rank = rest,
                None => return start + self.select_in_word(word, rank),
            }
        }
        SELECT_SPAN
    }

    #[inline(always)]
    fn excesses(self, _: Bytes) {}

    #[inline(always)]
    fn find_close(self, (): &(), bits: Bytes, open: usize, _: usize) -> usize {
        broadword::search_forward(bits, open + 1..PARENS_SPAN, 1).unwrap_or(PARENS_SPAN)
    }

    #[inline(always)]
    fn find_open(self, (): &(), bits: Bytes, close: usize, _: usize) -> usize {
        broadword::search_backward(bits, 0..close.min(PARENS_SPAN), 1).unwrap_or(0)
    }

    #[inline(always)]
    fn search_forward(self, bits: Bytes, range: Range<usize>, depth: usize) -> Option<usize> {
        broadword::search_forward(bits, range, depth)
    }

    #[inline(always)]
    fn compare(self, symbols: &[u8; 16], forks: u8, query: &[u8; 16]) -> Comparison {
        let mut tested = u64::from_le_bytes(*part(query, 0));
        for (mask, lanes) in spreading_masks(forks).into_iter().zip([4, 2, 1]) {
            tested ^= (tested ^ tested << (8 * lanes)) & mask;
        }
        // Only the first eight symbols can be forks, so the last eight meet consecutive query bytes.
        let later = u64::from_le_bytes(*part(query, lane(literals_before(forks), 8).into()));
        self.compare_lanes(symbols, &(u128::from(later) << 64 | u128::from(tested)).to_le_bytes())
    }

    #[inline(always)]
    fn compare_lanes(self, left: &[u8; 16], right: &[u8; 16]) -> Comparison {
        compare_halves(left, right)
    }

    #[inline(always)]
    fn compare_each(self, left: &[u8; 16], right: u8) -> Comparison {
        self.compare_lanes(left, &[right; 16])
    }

    #[inline(always)]
    fn literals(self, symbols: &[u8; 16], forks: u8) -> [u8; 16] {
        if forks == 0 { *symbols } else { literal_lanes(forks).map(|at| lane(symbols, at)) }
    }

    #[inline(always)]
    fn forks(self, symbols: &[u8; 16], forks: u8, depth: u32) -> [u32; 8] {
        let mut found = [0; 8];
        let lanes = ones_of_byte(forks).into_iter().take(forks.count_ones() as usize);
        for (fork, at) in found.iter_mut().zip(lanes) {
            let depth = depth.wrapping_add(lane(literals_before(forks), at).into());
            *fork = depth << 8 | u32::from(lane(symbols, at));
        }
        found
    }
}

#[inline(always)]
fn lane(lanes: &[u8; 16], at: u8) -> u8 {
    part::<1>(lanes, usize::from(at % 16))[0]
}

#[inline(always)]
fn compare_halves(left: &[u8; 16], right: &[u8; 16]) -> Comparison {
    let low = compare_half(part(left, 0), part(right, 0));
    let high = compare_half(part(left, 8), part(right, 8));
    Comparison { equal: low.equal | high.equal << 8, at_most: low.at_most | high.at_most << 8 }
}

/// Compares eight symbols with eight query bytes, as unsigned bytes.
#[inline(always)]
fn compare_half(symbols: &[u8; 8], tested: &[u8; 8]) -> Comparison {
    let (symbols, tested) = (u64::from_le_bytes(*symbols), u64::from_le_bytes(*tested));
    let different = symbols ^ tested;
    let equal = lanes_at_most(different, 0) & !different;
    // In lanes whose high bits differ, those bits decide. In the others, the low seven bits do.
    let at_most = (different & tested) | (!different & lanes_at_most(symbols, tested));
    Comparison { equal: gather_high_bits(equal), at_most: gather_high_bits(at_most) }
}

/// Collects the high bit of each byte lane into an 8-bit mask, like x86's `movemask`.
#[inline(always)]
fn gather_high_bits(lanes: u64) -> u32 {
    ((lanes & LANE_HIGH).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
}
