//! A key as a string of bits, which is how the hollow trie sees it.
//!
//! Each byte becomes a one followed by its eight bits, highest first, and the string ends with a
//! zero. This preserves the order of keys, and makes no key a prefix of another.

use crate::cpu::Bytes;

pub(crate) const BITS_PER_BYTE: usize = 9;

/// The bit at `position` of the string of `key`, which must be padded with zeros.
#[inline(always)]
pub(crate) fn bit_of(key: Bytes, position: usize) -> usize {
    let at = position as u32 as usize / BITS_PER_BYTE;
    let nine_bits = usize::from(at < key.end()) << 8 | usize::from(key.array::<1>(at)[0]);
    nine_bits >> (8 - position as u32 as usize % BITS_PER_BYTE) & 1
}
