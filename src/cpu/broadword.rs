//! Broadword (SIMD within a register) select and parenthesis search. They treat a 64-bit word as
//! eight byte lanes and need no special instructions, so they work on any CPU.
//!
//! A one bit is an open parenthesis and a zero bit a close. The *excess* is the number of
//! parentheses that are still open.

use std::ops::Range;

use super::bytes::{Bytes, WINDOW_BITS};
use super::tables::{close_in_byte, excess_drop_of_byte, select_in_byte};

const LANE_LOW: u64 = 0x0101_0101_0101_0101;
pub(super) const LANE_HIGH: u64 = 0x8080_8080_8080_8080;

/// The population count of each byte lane.
#[inline(always)]
fn ones_in_lanes(word: u64) -> u64 {
    let pairs = word - (word >> 1 & 0x5555_5555_5555_5555);
    let nibbles = (pairs & 0x3333_3333_3333_3333) + (pairs >> 2 & 0x3333_3333_3333_3333);
    (nibbles + (nibbles >> 4)) & 0x0f0f_0f0f_0f0f_0f0f
}

/// Sets the high bit of each lane in which `left <= right`. Only the low seven bits of each lane
/// are compared.
#[inline(always)]
pub(super) fn lanes_at_most(left: u64, right: u64) -> u64 {
    (right | LANE_HIGH).wrapping_sub(left & !LANE_HIGH) & LANE_HIGH
}

/// The position of the set bit that has `rank` set bits below it.
#[inline(always)]
pub(super) fn select_in_word(word: u64, rank: usize) -> usize {
    select_in_counted_word(word, ones_in_lanes(word), rank)
}

/// Like [`select_in_word`], given the population count of each byte lane of `word`.
#[inline(always)]
pub(super) fn select_in_counted_word(word: u64, ones: u64, rank: usize) -> usize {
    let running = ones.wrapping_mul(LANE_LOW);
    let passed = lanes_at_most(running, (rank as u64 % 64) * LANE_LOW);
    let shift = (!passed & LANE_HIGH).trailing_zeros() & 56;
    let before = usize::from((running << 8 >> shift) as u8);
    shift as usize + select_in_byte((word >> shift) as u8, rank.wrapping_sub(before))
}

/// The position in `word` at which an initial excess of `depth`, from 1 to 64, reaches zero.
///
/// This is the search of Grossi and Ottaviano: one comparison of all lanes finds the first byte in
/// which the excess drops far enough, and a table lookup finds the bit in that byte.
#[inline(always)]
fn close_in_word(word: u64, depth: usize) -> Option<usize> {
    let drops = u64::from_le_bytes(word.to_le_bytes().map(excess_drop_of_byte));
    let steps = (ones_in_lanes(word) * 2).wrapping_sub(8 * LANE_LOW) << 8;
    // A lane with a negative excess borrows from the later lanes and spoils them. That is harmless,
    // because the excess has reached zero in an earlier lane.
    let excesses = steps.wrapping_add(depth as u64).wrapping_mul(LANE_LOW);
    let reached = lanes_at_most(excesses, drops);
    (reached != 0).then(|| {
        let shift = reached.trailing_zeros() - 7;
        let inner = ((excesses >> shift) as usize).wrapping_sub(1);
        shift as usize + close_in_byte((word >> shift) as u8, inner)
    })
}

/// Searches the first `len` parentheses of `word` for the position at which the excess `depth`
/// reaches zero. If there is none, updates `depth` to the excess after them.
#[inline(always)]
fn step(word: u64, len: usize, depth: &mut usize) -> Option<usize> {
    let word = word | u64::MAX << len;
    if *depth <= len
        && let Some(position) = close_in_word(word, *depth)
    {
        return Some(position);
    }
    *depth = depth.wrapping_add(len).wrapping_sub(2 * word.count_zeros() as usize);
    None
}

/// Given `depth` unclosed parentheses before `range`, finds the position in `range` that closes the
/// outermost of them.
#[inline(always)]
pub(crate) fn search_forward(bits: Bytes, range: Range<usize>, mut depth: usize) -> Option<usize> {
    let mut start = range.start;
    while start < range.end {
        let len = WINDOW_BITS.min(range.end - start);
        if let Some(offset) = step(bits.window(start), len, &mut depth) {
            return Some(start + offset);
        }
        start += len;
    }
    None
}

/// Given `depth` unmatched close parentheses after `range`, finds the position in `range` that
/// opens the outermost of them.
#[inline(always)]
pub(crate) fn search_backward(bits: Bytes, range: Range<usize>, mut depth: usize) -> Option<usize> {
    let mut end = range.end;
    while end > range.start {
        let len = WINDOW_BITS.min(end - range.start);
        let mirrored = !bits.window(end - len).reverse_bits() >> (64 - len);
        if let Some(offset) = step(mirrored, len, &mut depth) {
            return (end - 1).checked_sub(offset);
        }
        end -= len;
    }
    None
}
