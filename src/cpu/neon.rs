//! The SIMD kernel for little-endian AArch64 CPUs, with NEON. `Kernel` documents each operation.
//!
//! As in the AVX2 kernel, one prefix-sum pass builds tables that make each later search branchless.
//! NEON's vectors have only 16 lanes and there is no `movemask`, so the tables differ:
//!
//! - Select keeps a running count for each 64-bit word instead of each byte. That is one vector.
//! - The 64 bytes of parentheses are deinterleaved into four vectors, so that lane `i` of vector `k`
//!   stands for byte `4 * i + k`. Only one of the four then needs a prefix sum across its lanes, and
//!   four comparisons narrow to a 64-bit mask with one `shrn`.

#![expect(unsafe_code, reason = "vector instructions")]

use std::arch::aarch64::*;
use std::arch::{asm, is_aarch64_feature_detected};
use std::mem::transmute;
use std::ops::Range;

use super::bytes::Bytes;
use super::excess_search::{self, ExcessTables, byte_at};
use super::tables::simd::{NIBBLE_EXCESS, NIBBLE_LOWEST};
use super::{Comparison, Cpu, Kernel, broadword, tables};

/// Proof that the CPU has NEON: only `detect` can create the first value. The `unsafe` blocks below
/// rely on this.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon(());

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// The inclusive prefix sum of 16 byte lanes.
    #[inline(always)]
    fn running_sum<const SATURATE: bool>(self, mut sums: uint8x16_t) -> uint8x16_t {
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            let add = |a, b| if SATURATE { vqaddq_u8(a, b) } else { vaddq_u8(a, b) };
            let zero = vdupq_n_u8(0);
            sums = add(sums, vextq_u8::<15>(zero, sums));
            sums = add(sums, vextq_u8::<14>(zero, sums));
            sums = add(sums, vextq_u8::<12>(zero, sums));
            add(sums, vextq_u8::<8>(zero, sums))
        }
    }

    /// The number of ones in each four bytes of the first 64.
    #[inline(always)]
    fn ones_in_fours(self, bits: Bytes) -> uint8x16_t {
        let [a, b, c, d] = vectors(bits);
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            vpaddq_u8(vpaddq_u8(vcntq_u8(a), vcntq_u8(b)), vpaddq_u8(vcntq_u8(c), vcntq_u8(d)))
        }
    }

    /// Moves byte `4 * i + k` of 64 to lane `i` of vector `k`.
    #[inline(always)]
    fn deinterleave(self, [a, b, c, d]: [uint8x16_t; 4]) -> [uint8x16_t; 4] {
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            let (front, back) = (vuzpq_u8(a, b), vuzpq_u8(c, d));
            let (even, odd) = (vuzpq_u8(front.0, back.0), vuzpq_u8(front.1, back.1));
            [even.0, odd.0, even.1, odd.1]
        }
    }

    /// The change in excess across each byte, and the minimum excess within it relative to its
    /// start, both in two's complement.
    #[inline(always)]
    fn byte_excesses(self, bytes: uint8x16_t) -> (uint8x16_t, uint8x16_t) {
        let (excess, lowest) = (vector(NIBBLE_EXCESS), vector(NIBBLE_LOWEST));
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            let (low, high) = (vandq_u8(bytes, vdupq_n_u8(0x0f)), vshrq_n_u8::<4>(bytes));
            let middle = vqtbl1q_u8(excess, low);
            let in_low = vreinterpretq_s8_u8(vqtbl1q_u8(lowest, low));
            let in_high = vreinterpretq_s8_u8(vaddq_u8(middle, vqtbl1q_u8(lowest, high)));
            let step = vaddq_u8(middle, vqtbl1q_u8(excess, high));
            (step, vreinterpretq_u8_s8(vminq_s8(in_low, in_high)))
        }
    }

    /// Four bits for each lane: the high nibble of an even lane, and the low nibble of an odd one.
    #[inline(always)]
    fn nibble_mask(self, lanes: uint8x16_t) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(vreinterpretq_u16_u8(lanes))))
        }
    }

    /// One bit for each lane of four deinterleaved comparisons, in the original order of the bytes.
    #[inline(always)]
    fn bit_mask(self, [a, b, c, d]: [uint8x16_t; 4]) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            // Gather the four results in the high nibble of each lane, then copy it to the low one.
            let high = vsriq_n_u8::<2>(vsriq_n_u8::<1>(d, c), vsriq_n_u8::<1>(b, a));
            self.nibble_mask(vsriq_n_u8::<4>(high, high))
        }
    }

    /// One bit for each lane of two comparisons: `low` in the low 16 bits, and `high` above it.
    #[inline(always)]
    fn two_masks(self, low: uint8x16_t, high: uint8x16_t) -> u32 {
        let weights = vector([1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]);
        // SAFETY: `self` proves that the CPU has NEON. The assembly touches only its operands.
        unsafe {
            let mut sums = vandq_u8(low, weights);
            // Three pairwise additions sum each eight lanes into one byte. Given `vpaddq_u8`, LLVM
            // sees that no bits overlap, and turns each addition into two shuffles and an OR.
            asm!(
                "addp {sums:v}.16b, {sums:v}.16b, {high:v}.16b",
                "addp {sums:v}.16b, {sums:v}.16b, {sums:v}.16b",
                "addp {sums:v}.16b, {sums:v}.16b, {sums:v}.16b",
                sums = inout(vreg) sums,
                high = in(vreg) vandq_u8(high, weights),
                options(pure, nomem, nostack, preserves_flags),
            );
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(sums))
        }
    }

    #[inline(always)]
    fn compare_vectors(self, left: uint8x16_t, right: uint8x16_t) -> Comparison {
        // SAFETY: `self` proves that the CPU has NEON.
        let masks = unsafe { self.two_masks(vceqq_u8(left, right), vcleq_u8(left, right)) };
        Comparison { equal: masks & 0xffff, at_most: masks >> 16 }
    }
}

#[inline(always)]
fn vector(bytes: [u8; 16]) -> uint8x16_t {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(bytes) }
}

#[inline(always)]
fn lanes(vector: uint8x16_t) -> [u8; 16] {
    // SAFETY: the sizes are equal, and any bits are valid bytes.
    unsafe { transmute(vector) }
}

/// The first 64 bytes of `bits`, in two reads because none may be wider than `SLACK`.
#[inline(always)]
fn vectors(bits: Bytes) -> [uint8x16_t; 4] {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute::<[[u8; 32]; 2], _>([*bits.array(0), *bits.array(32)]) }
}

/// Per-byte tables for 512 parentheses.
pub(crate) struct Excesses {
    /// The parentheses themselves, in order.
    bytes: [u8; 64],
    /// The excess before each byte, deinterleaved.
    before: [u8; 64],
    /// The minimum excess within each byte, deinterleaved.
    lowest: [uint8x16_t; 4],
}

/// Per-word tables for select in 1,024 bits. Counts saturate at 255.
pub(crate) struct Counts {
    /// The number of wanted bits before each word.
    before: [u8; 16],
    /// The number of wanted bits up to the end of each word.
    through: uint8x16_t,
}

impl ExcessTables for Neon {
    #[inline(always)]
    fn byte(span: &Excesses, at: usize) -> u8 {
        byte_at(&span.bytes, at)
    }

    #[inline(always)]
    fn excess_before(span: &Excesses, at: usize) -> u8 {
        byte_at(&span.before, at % 4 * 16 + at / 4 % 16)
    }

    #[inline(always)]
    fn reaching(self, span: &Excesses, excess: usize) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON.
        self.bit_mask(span.lowest.map(|low| unsafe { vcleq_u8(low, vdupq_n_u8(excess as u8)) }))
    }

    #[inline(always)]
    fn closing(self, span: &Excesses, depth: usize) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON.
        self.bit_mask(span.lowest.map(|lowest| unsafe {
            vclezq_s8(vreinterpretq_s8_u8(vaddq_u8(lowest, vdupq_n_u8(depth as u8))))
        }))
    }
}

impl Kernel for Neon {
    type Counts = Counts;
    type Excesses = Excesses;

    // Every AArch64 target that has `std` enables NEON, so there are no features to turn on.
    #[inline(always)]
    fn enter<R>(self, query: impl FnOnce() -> R) -> R {
        query()
    }

    #[inline(always)]
    fn cpu(self) -> Cpu {
        Cpu::Neon(self)
    }

    #[inline(always)]
    fn prefetch(self, bytes: Bytes, at: usize) {
        // SAFETY: a prefetch never faults, whatever its address, and changes no register or memory.
        unsafe {
            asm!(
                "prfm pldl1keep, [{address}]",
                address = in(reg) bytes.address(at),
                options(nostack, readonly, preserves_flags),
            );
        }
    }

    #[inline(always)]
    fn select_in_word(self, word: u64, rank: usize) -> usize {
        // SAFETY: `self` proves that the CPU has NEON.
        let ones = unsafe { vget_lane_u64::<0>(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(word)))) };
        broadword::select_in_counted_word(word, ones, rank)
    }

    #[inline(always)]
    fn counts<const BIT: bool>(self, bits: Bytes) -> Counts {
        // SAFETY: `self` proves that the CPU has NEON.
        unsafe {
            let ones = vpaddq_u8(self.ones_in_fours(bits), self.ones_in_fours(bits.skip(64)));
            let wanted = if BIT { ones } else { vsubq_u8(vdupq_n_u8(64), ones) };
            let through = self.running_sum::<true>(wanted);
            Counts { before: lanes(vextq_u8::<15>(vdupq_n_u8(0), through)), through }
        }
    }

    #[inline(always)]
    fn select<const BIT: bool>(self, counts: &Counts, bits: Bytes, rank: usize) -> usize {
        // SAFETY: `self` proves that the CPU has NEON.
        let later = unsafe { vcgtq_u8(counts.through, vdupq_n_u8(rank as u8)) };
        let at = self.nibble_mask(later).trailing_zeros() as usize / 4;
        let word = bits.u64(at * 8) ^ if BIT { 0 } else { u64::MAX };
        at * 64 + self.select_in_word(word, rank.wrapping_sub(byte_at(&counts.before, at).into()))
    }

    #[inline(always)]
    fn excesses(self, bits: Bytes) -> Excesses {
        let bytes = vectors(bits);
        let [a, b, c, d] = self.deinterleave(bytes);
        let (a, b) = (self.byte_excesses(a), self.byte_excesses(b));
        let (c, d) = (self.byte_excesses(c), self.byte_excesses(d));
        // SAFETY: `self` proves that the CPU has NEON. The transmuted arrays have the same size.
        unsafe {
            // Sum across the groups of four bytes, then step through the bytes of every group.
            let groups = vaddq_u8(vaddq_u8(a.0, b.0), vaddq_u8(c.0, d.0));
            let mut excess = vsubq_u8(self.running_sum::<false>(groups), groups);
            let (mut before, mut lowest) = (bytes, bytes);
            for ((before, lowest), (step, within)) in
                before.iter_mut().zip(&mut lowest).zip([a, b, c, d])
            {
                (*before, *lowest) = (excess, vaddq_u8(excess, within));
                excess = vaddq_u8(excess, step);
            }
            let [bytes, before] = transmute::<[[uint8x16_t; 4]; 2], [[u8; 64]; 2]>([bytes, before]);
            Excesses { bytes, before, lowest }
        }
    }

    #[inline(always)]
    fn find_close(self, span: &Excesses, _: Bytes, open: usize, excess: usize) -> usize {
        excess_search::find_close(self, span, open, excess)
    }

    #[inline(always)]
    fn find_open(self, span: &Excesses, _: Bytes, close: usize, excess: usize) -> usize {
        excess_search::find_open(self, span, close, excess)
    }

    #[inline(always)]
    fn search_forward(self, bits: Bytes, range: Range<usize>, depth: usize) -> Option<usize> {
        excess_search::search_forward(self, bits, range, depth)
    }

    #[inline(always)]
    fn compare(self, symbols: &[u8; 16], forks: u8, query: &[u8; 16]) -> Comparison {
        // SAFETY: `self` proves that the CPU has NEON.
        let tested = unsafe { vqtbl1q_u8(vector(*query), vector(*tables::literals_before(forks))) };
        self.compare_vectors(vector(*symbols), tested)
    }

    #[inline(always)]
    fn compare_lanes(self, left: &[u8; 16], right: &[u8; 16]) -> Comparison {
        self.compare_vectors(vector(*left), vector(*right))
    }

    #[inline(always)]
    fn compare_each(self, left: &[u8; 16], right: u8) -> Comparison {
        // SAFETY: `self` proves that the CPU has NEON.
        self.compare_vectors(vector(*left), unsafe { vdupq_n_u8(right) })
    }

    #[inline(always)]
    fn literals(self, symbols: &[u8; 16], forks: u8) -> [u8; 16] {
        // SAFETY: `self` proves that the CPU has NEON.
        lanes(unsafe { vqtbl1q_u8(vector(*symbols), vector(*tables::literal_lanes(forks))) })
    }

    #[inline(always)]
    fn forks(self, symbols: &[u8; 16], forks: u8, depth: u32) -> [u32; 8] {
        // SAFETY: `self` proves that the CPU has NEON, and the transmuted types have the same size.
        unsafe {
            let lanes = vcreate_u8(u64::from_le_bytes(tables::ones_of_byte(forks)));
            let bytes = vqtbl1_u8(vector(*symbols), lanes);
            let before = vsub_u8(lanes, vcreate_u8(0x0706_0504_0302_0100));
            let relative = vaddw_u8(vshll_n_u8::<8>(before), bytes);
            let depth = vdupq_n_u32(depth << 8);
            let forks = [vaddw_u16(depth, vget_low_u16(relative)), vaddw_high_u16(depth, relative)];
            transmute::<[uint32x4_t; 2], [u32; 8]>(forks)
        }
    }
}
