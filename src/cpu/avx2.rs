//! The SIMD kernel for x86-64 CPUs with AVX2 and BMI2. `Kernel` documents each operation.
//!
//! A block's bit vectors fit in a few vector registers. One prefix-sum pass computes, for each
//! byte, the running count of ones (for select) or the running excess of open over close
//! parentheses (for `find_close` and `find_open`). After that, a search is branchless: one vector
//! comparison finds the byte, and one table lookup finds the bit.

#![expect(unsafe_code, reason = "vector instructions")]

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::Range;

use super::bytes::{Bytes, part};
use super::excess_search::{self, ExcessTables, byte_at};
use super::tables::simd::{NIBBLE_EXCESS, NIBBLE_LOWEST, NIBBLE_ONES};
use super::tables::{self, select_in_byte};
use super::{Comparison, Cpu, Kernel, broadword};

/// Proof that the CPU has every feature that `enter` enables: only `detect` can create the first
/// value. The `unsafe` blocks below rely on this.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2 {
    fast_pdep: bool,
}

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        supported.then(|| Self { fast_pdep: pdep_is_fast() })
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::detect().into_iter().flat_map(|_| [false, true].map(|fast_pdep| Self { fast_pdep }))
    }

    /// Looks up the low nibble and the high nibble of each byte in `table`.
    #[inline(always)]
    fn by_nibble(self, table: [u8; 16], bytes: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            let table = _mm256_broadcastsi128_si256(vector16(table));
            let nibble = _mm256_set1_epi8(0x0f);
            let low = _mm256_and_si256(bytes, nibble);
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble);
            (_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high))
        }
    }

    #[inline(always)]
    fn add<const SATURATE: bool>(self, left: __m256i, right: __m256i) -> __m256i {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            if SATURATE { _mm256_adds_epu8(left, right) } else { _mm256_add_epi8(left, right) }
        }
    }

    /// The inclusive prefix sum of 32 byte lanes, starting from `carry`. Every lane of `carry` is
    /// then set to the last sum, ready for the next vector.
    #[inline(always)]
    fn running_sum<const SATURATE: bool>(self, mut sums: __m256i, carry: &mut __m256i) -> __m256i {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            sums = self.add::<SATURATE>(sums, _mm256_slli_si256::<1>(sums));
            sums = self.add::<SATURATE>(sums, _mm256_slli_si256::<2>(sums));
            sums = self.add::<SATURATE>(sums, _mm256_slli_si256::<4>(sums));
            sums = self.add::<SATURATE>(sums, _mm256_slli_si256::<8>(sums));
            let halves = _mm256_shuffle_epi8(sums, _mm256_set1_epi8(15));
            let low_half_in_high = _mm256_permute2x128_si256::<0x08>(halves, halves);
            let total = self.add::<SATURATE>(halves, _mm256_permute4x64_epi64::<0x4e>(halves));
            sums = self.add::<SATURATE>(self.add::<SATURATE>(sums, low_half_in_high), *carry);
            *carry = self.add::<SATURATE>(*carry, total);
            sums
        }
    }

    /// A bit mask of the 64 lanes that are greater than `limit`. The lanes must have their high
    /// bits flipped, because AVX2 only has a signed comparison.
    #[inline(always)]
    fn above(self, flipped: &[u8; 64], limit: usize) -> u64 {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            let limit = _mm256_set1_epi8(limit as i8 ^ i8::MIN);
            let low = _mm256_movemask_epi8(_mm256_cmpgt_epi8(vector32(*part(flipped, 0)), limit));
            let high = _mm256_movemask_epi8(_mm256_cmpgt_epi8(vector32(*part(flipped, 32)), limit));
            u64::from(low as u32) | u64::from(high as u32) << 32
        }
    }
}

/// Whether PDEP is fast. AMD CPUs before Zen 3 (family 0x19), and Hygon's, run it in microcode,
/// which is slower than the broadword select.
fn pdep_is_fast() -> bool {
    let (vendor, version) = (__cpuid(0).ebx.to_le_bytes(), __cpuid(1).eax);
    let family = (version >> 8 & 0xf) + (version >> 20 & 0xff);
    !matches!(&vendor, b"Auth" | b"Hygo") || family >= 0x19
}

#[inline(always)]
fn compare_vectors(left: __m128i, right: __m128i) -> Comparison {
    // SAFETY: every x86-64 CPU has SSE2.
    unsafe {
        Comparison {
            equal: _mm_movemask_epi8(_mm_cmpeq_epi8(left, right)) as u32,
            at_most: _mm_movemask_epi8(_mm_cmpeq_epi8(left, _mm_min_epu8(left, right))) as u32,
        }
    }
}

#[inline(always)]
fn vector8(bytes: [u8; 8]) -> __m128i {
    // SAFETY: every x86-64 CPU has SSE2.
    unsafe { _mm_cvtsi64_si128(i64::from_le_bytes(bytes)) }
}

#[inline(always)]
fn vector16(bytes: [u8; 16]) -> __m128i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(bytes) }
}

#[inline(always)]
fn vector32(bytes: [u8; 32]) -> __m256i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(bytes) }
}

/// Per-byte tables for 512 parentheses. The excesses have their high bits flipped, for `above`.
#[repr(align(32))]
pub(crate) struct Excesses {
    /// The parentheses themselves.
    bytes: [u8; 64],
    /// The excess before each byte.
    before: [u8; 64],
    /// The minimum excess within each byte.
    lowest: [u8; 64],
}

/// Per-byte tables for select in 1,024 bits.
#[repr(align(32))]
pub(crate) struct Counts {
    /// The bits themselves, inverted when selecting zeros.
    bytes: [u8; 128],
    /// The number of ones up to the end of each byte, saturated at 255, with the high bit flipped
    /// for `above`. The counts start after 32 zeros, so that "the count before this byte" can be
    /// read for the first byte too.
    ones: [u8; 160],
}

impl ExcessTables for Avx2 {
    #[inline(always)]
    fn byte(span: &Excesses, at: usize) -> u8 {
        byte_at(&span.bytes, at)
    }

    #[inline(always)]
    fn excess_before(span: &Excesses, at: usize) -> u8 {
        byte_at(&span.before, at) ^ 0x80
    }

    #[inline(always)]
    fn reaching(self, span: &Excesses, excess: usize) -> u64 {
        !self.above(&span.lowest, excess)
    }

    #[inline(always)]
    fn closing(self, span: &Excesses, depth: usize) -> u64 {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            let mut above = 0;
            for half in 0..2 {
                let lowest = _mm256_add_epi8(
                    vector32(*part(&span.lowest, 32 * half)),
                    _mm256_set1_epi8(depth as i8 ^ i8::MIN),
                );
                let lanes = _mm256_movemask_epi8(_mm256_cmpgt_epi8(lowest, _mm256_setzero_si256()));
                above |= u64::from(lanes as u32) << (32 * half);
            }
            !above
        }
    }
}

impl Kernel for Avx2 {
    type Counts = Counts;
    type Excesses = Excesses;

    #[inline(always)]
    fn enter<R>(self, query: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_features<R>(query: impl FnOnce() -> R) -> R {
            query()
        }
        // SAFETY: `self` proves that the CPU has the features.
        unsafe { with_features(query) }
    }

    #[inline(always)]
    fn cpu(self) -> Cpu {
        Cpu::Avx2(self)
    }

    #[inline(always)]
    fn prefetch(self, bytes: Bytes, at: usize) {
        // SAFETY: a prefetch never faults, whatever its address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(bytes.address(at).cast()) }
    }

    #[inline(always)]
    fn select_in_word(self, word: u64, rank: usize) -> usize {
        if !self.fast_pdep {
            return broadword::select_in_word(word, rank);
        }
        // SAFETY: `self` proves that the CPU has BMI2.
        unsafe { _pdep_u64(1 << (rank % 64), word) }.trailing_zeros() as usize
    }

    #[inline(always)]
    fn counts<const BIT: bool>(self, bits: Bytes) -> Counts {
        let mut bytes = [0, 32, 64, 96].map(|at| vector32(*bits.array(at)));
        let mut ones = bytes;
        // SAFETY: `self` proves that the CPU has AVX2. The transmuted arrays have the same size.
        unsafe {
            let mut carry = _mm256_setzero_si256();
            for (bytes, ones) in bytes.iter_mut().zip(&mut ones) {
                *bytes = _mm256_xor_si256(*bytes, _mm256_set1_epi8(if BIT { 0 } else { -1 }));
                let (low, high) = self.by_nibble(NIBBLE_ONES, *bytes);
                let sums = self.running_sum::<true>(_mm256_add_epi8(low, high), &mut carry);
                *ones = _mm256_xor_si256(sums, _mm256_set1_epi8(i8::MIN));
            }
            let ones = [_mm256_setzero_si256(), ones[0], ones[1], ones[2], ones[3]];
            Counts {
                bytes: transmute::<[__m256i; 4], [u8; 128]>(bytes),
                ones: transmute::<[__m256i; 5], [u8; 160]>(ones),
            }
        }
    }

    #[inline(always)]
    fn select<const BIT: bool>(self, counts: &Counts, _: Bytes, rank: usize) -> usize {
        let later = self.above(part(&counts.ones, 32), rank).count_ones()
            + self.above(part(&counts.ones, 96), rank).count_ones();
        let at = 128 - later as usize;
        let byte = byte_at(&counts.bytes, at);
        // `select_in_byte` uses only the low three bits, so the flipped high bit is harmless.
        let before = usize::from(part::<1>(&counts.ones, 31 + at)[0]);
        at * 8 + select_in_byte(byte, rank.wrapping_sub(before))
    }

    #[inline(always)]
    fn excesses(self, bits: Bytes) -> Excesses {
        let bytes = [0, 32].map(|at| vector32(*bits.array(at)));
        let (mut before, mut lowest) = (bytes, bytes);
        // SAFETY: `self` proves that the CPU has AVX2. The transmuted arrays have the same size.
        unsafe {
            let mut carry = _mm256_set1_epi8(i8::MIN);
            for (before, lowest) in before.iter_mut().zip(&mut lowest) {
                let (low, high) = self.by_nibble(NIBBLE_EXCESS, *before);
                let (in_low, in_high) = self.by_nibble(NIBBLE_LOWEST, *before);
                let steps = _mm256_add_epi8(low, high);
                let within = _mm256_min_epi8(in_low, _mm256_add_epi8(low, in_high));
                *before = _mm256_sub_epi8(self.running_sum::<false>(steps, &mut carry), steps);
                *lowest = _mm256_add_epi8(*before, within);
            }
            let [bytes, before, lowest] =
                transmute::<[[__m256i; 2]; 3], [[u8; 64]; 3]>([bytes, before, lowest]);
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
        let lanes = vector16(*tables::literals_before(forks));
        // SAFETY: `self` proves that the CPU has AVX2.
        compare_vectors(vector16(*symbols), unsafe { _mm_shuffle_epi8(vector16(*query), lanes) })
    }

    #[inline(always)]
    fn compare_lanes(self, left: &[u8; 16], right: &[u8; 16]) -> Comparison {
        compare_vectors(vector16(*left), vector16(*right))
    }

    #[inline(always)]
    fn compare_each(self, left: &[u8; 16], right: u8) -> Comparison {
        // SAFETY: every x86-64 CPU has SSE2.
        compare_vectors(vector16(*left), unsafe { _mm_set1_epi8(right as i8) })
    }

    #[inline(always)]
    fn literals(self, symbols: &[u8; 16], forks: u8) -> [u8; 16] {
        let lanes = vector16(*tables::literal_lanes(forks));
        // SAFETY: `self` proves that the CPU has AVX2, and the transmuted types have the same size.
        unsafe { transmute::<__m128i, [u8; 16]>(_mm_shuffle_epi8(vector16(*symbols), lanes)) }
    }

    #[inline(always)]
    fn forks(self, symbols: &[u8; 16], forks: u8, depth: u32) -> [u32; 8] {
        // SAFETY: `self` proves that the CPU has AVX2, and the transmuted types have the same size.
        unsafe {
            let lanes = vector8(tables::ones_of_byte(forks));
            let bytes = _mm_shuffle_epi8(vector16(*symbols), lanes);
            let before = _mm_sub_epi8(lanes, vector8([0, 1, 2, 3, 4, 5, 6, 7]));
            let relative = _mm256_cvtepu16_epi32(_mm_unpacklo_epi8(bytes, before));
            let forks = _mm256_add_epi32(relative, _mm256_set1_epi32((depth << 8) as i32));
            transmute::<__m256i, [u32; 8]>(forks)
        }
    }
}
