//! The parenthesis searches of the SIMD kernels. `Kernel` documents each of them.
//!
//! A kernel computes the excess of open over close parentheses before each of 64 bytes, and the
//! minimum excess within each. One vector comparison of the minima then finds the byte that holds
//! the match, and one table lookup finds the bit. Only the tables and the comparison depend on the
//! instruction set.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bytes::{Bytes, part};
use super::tables::close_in_byte;
use super::tables::simd::mirror_byte;
use super::{Kernel, broadword};

/// Access to the tables that [`Kernel::excesses`] computes. Byte indexes are taken modulo 64, and
/// excesses modulo 256.
pub(super) trait ExcessTables: Kernel {
    /// The eight parentheses of byte `at`.
    fn byte(span: &Self::Excesses, at: usize) -> u8;

    /// The excess before byte `at`.
    fn excess_before(span: &Self::Excesses, at: usize) -> u8;

    /// A bit mask of the bytes whose minimum excess, as an unsigned byte, is at most `excess`.
    fn reaching(self, span: &Self::Excesses, excess: usize) -> u64;

    /// A bit mask of the bytes whose minimum excess plus `depth`, as a signed byte, is at most zero.
    fn closing(self, span: &Self::Excesses, depth: usize) -> u64;
}

/// The byte at `at` modulo `N`.
#[inline(always)]
pub(super) fn byte_at<const N: usize>(bytes: &[u8; N], at: usize) -> u8 {
    part::<1>(bytes, at % N)[0]
}

#[inline(always)]
pub(super) fn find_close<K: ExcessTables>(
    kernel: K,
    span: &K::Excesses,
    open: usize,
    excess: usize,
) -> usize {
    // Compute both candidates and pick one without a branch: `near` is a match in the same byte,
    // and `far` is one in the first later byte whose minimum excess is low enough.
    let own_byte = open / 8 % 64;
    let rest_of_byte = (0xff00 | u32::from(K::byte(span, own_byte))) >> 1 >> (open % 8);
    let near = close_in_byte(rest_of_byte as u8, 0);
    let at = (kernel.reaching(span, excess) & (!1 << own_byte)).trailing_zeros() as usize;
    let inner = usize::from(K::excess_before(span, at)).wrapping_add(!excess);
    let far = at * 8 + close_in_byte(K::byte(span, at), inner);
    select_unpredictable(near < 8, open + 1 + near, far)
}

#[inline(always)]
pub(super) fn find_open<K: ExcessTables>(
    kernel: K,
    span: &K::Excesses,
    close: usize,
    excess: usize,
) -> usize {
    // The mirror image of `find_close`.
    let mirrored = |at| mirror_byte(K::byte(span, at));
    let own_byte = close / 8 % 64;
    let near =
        close_in_byte(((0xff00 | u32::from(mirrored(own_byte))) >> (8 - close % 8)) as u8, 0);
    let at = (kernel.reaching(span, excess) & !(u64::MAX << own_byte) | 1).ilog2() as usize;
    let inner = usize::from(K::excess_before(span, at + 1)).wrapping_add(!excess);
    let far = (at * 8 + 7).wrapping_sub(close_in_byte(mirrored(at), inner));
    select_unpredictable(near < 8, close.wrapping_sub(1 + near), far)
}

#[inline(always)]
pub(super) fn search_forward<K: ExcessTables>(
    kernel: K,
    bits: Bytes,
    range: Range<usize>,
    depth: usize,
) -> Option<usize> {
    // Search the rest of the first byte, padded with open parentheses, then 64 whole bytes.
    let (own_byte, skipped) = (range.start / 8, range.start % 8);
    let first = ((0xff00 | u32::from(bits.array::<1>(own_byte)[0])) >> skipped) as u8;
    let near = close_in_byte(first, depth.wrapping_sub(1));
    if depth <= 8 && near < 8 {
        return Some(range.start + near);
    }
    let after = depth.wrapping_add(2 * first.count_ones() as usize).wrapping_sub(8 + skipped);
    let span = kernel.excesses(bits.skip(own_byte + 1));
    let reached = kernel.closing(&span, after);
    let at = reached.trailing_zeros() as usize;
    let inner = usize::from(K::excess_before(&span, at).wrapping_add(after as u8));
    // Lanes are 8 bits wide, so an excess above 127 wraps around and looks like a match. Fall back
    // to the scalar search in that case.
    if after > 127 || reached != 0 && inner > 8 {
        return broadword::search_forward(bits, range, depth);
    }
    (reached != 0)
        .then(|| (own_byte + 1 + at) * 8 + close_in_byte(K::byte(&span, at), inner.wrapping_sub(1)))
}
