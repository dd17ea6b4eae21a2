//! Lookup tables indexed by a byte or a nibble, computed at compile time. The kernels use them to
//! finish a search within one byte, and as shuffle masks.
//!
//! In a byte of parentheses, a one bit opens, a zero bit closes, and the least significant bit
//! comes first. The *excess* is the number of opens minus closes so far.

#![expect(clippy::indexing_slicing, reason = "each index is a byte, or is reduced modulo the size")]

/// Builds an array in a const context by evaluating `$entry` for each index.
macro_rules! table {
    ($zero:expr; $len:expr, |$index:ident| $entry:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $entry;
            $index += 1;
        }
        table
    }};
}

/// The position of the set bit that has `rank` set bits below it, or 16 if there is none.
const fn find_one(bits: u16, rank: usize) -> u8 {
    if rank == 0 {
        bits.trailing_zeros() as u8
    } else {
        find_one(bits & bits.wrapping_sub(1), rank - 1)
    }
}

/// The position at which the excess first drops to `-(depth + 1)`, or 8 if it never does.
const fn find_excess_drop(byte: u8, depth: usize) -> u8 {
    let (mut position, mut excess) = (0, depth as i8 + 1);
    while position < 8 {
        excess += if byte >> position & 1 == 1 { 1 } else { -1 };
        if excess == 0 {
            break;
        }
        position += 1;
    }
    position
}

/// How far the excess drops below its starting value within `byte`.
pub(super) const fn max_excess_drop(byte: u8) -> u8 {
    let mut depth = 0;
    while depth < 8 && find_excess_drop(byte, depth) < 8 {
        depth += 1;
    }
    depth as u8
}

static SELECT: [[u8; 8]; 256] =
    table!([0; 8]; 256, |byte| table!(0; 8, |rank| find_one(byte as u16, rank)));
static CLOSE: [[u8; 8]; 256] =
    table!([0; 8]; 256, |byte| table!(0; 8, |depth| find_excess_drop(byte as u8, depth)));
static EXCESS_DROP: [u8; 256] = table!(0; 256, |byte| max_excess_drop(byte as u8));
static LITERALS_BEFORE: [[u8; 16]; 256] = table!([0; 16]; 256, |forks| {
    table!(0; 16, |lane| (!forks & ((1 << lane) - 1)).count_ones() as u8)
});
static LITERAL_LANES: [[u8; 16]; 256] =
    table!([0; 16]; 256, |forks| table!(0; 16, |rank| find_one(!(forks as u16), rank)));

/// The position of the set bit in `byte` that has `rank` set bits below it.
#[inline(always)]
pub(super) fn select_in_byte(byte: u8, rank: usize) -> usize {
    SELECT[usize::from(byte)][rank % 8].into()
}

/// The positions of the set bits in `byte`, padded with the value 16.
#[inline(always)]
pub(super) fn ones_of_byte(byte: u8) -> [u8; 8] {
    SELECT[usize::from(byte)]
}

/// For each of 16 symbols, the number of literals before it. `forks` marks the symbols that are not
/// literals.
#[inline(always)]
pub(super) fn literals_before(forks: u8) -> &'static [u8; 16] {
    &LITERALS_BEFORE[usize::from(forks)]
}

/// The positions of the literals among 16 symbols, padded with the value 16.
#[inline(always)]
pub(super) fn literal_lanes(forks: u8) -> &'static [u8; 16] {
    &LITERAL_LANES[usize::from(forks)]
}

/// Given `inner + 1` unclosed parentheses before `byte`, the position in `byte` that closes the
/// outermost of them, or 8 if there is none.
#[inline(always)]
pub(super) fn close_in_byte(byte: u8, inner: usize) -> usize {
    CLOSE[usize::from(byte)][inner % 8].into()
}

/// The number of parentheses opened before `byte` that it closes.
#[inline(always)]
pub(super) fn excess_drop_of_byte(byte: u8) -> u8 {
    EXCESS_DROP[usize::from(byte)]
}

/// The tables that only the SIMD kernels use.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
pub(super) mod simd {
    use super::max_excess_drop;

    static MIRROR: [u8; 256] = table!(0; 256, |byte| !(byte as u8).reverse_bits());

    /// Reverses the order of the parentheses and swaps open with close, which turns a backward
    /// search into a forward one.
    #[inline(always)]
    pub(crate) fn mirror_byte(byte: u8) -> u8 {
        MIRROR[usize::from(byte)]
    }

    /// The number of set bits in each nibble.
    pub(crate) const NIBBLE_ONES: [u8; 16] = table!(0; 16, |nibble| nibble.count_ones() as u8);
    /// The change in excess across each nibble, in two's complement.
    pub(crate) const NIBBLE_EXCESS: [u8; 16] =
        table!(0; 16, |nibble| (2 * NIBBLE_ONES[nibble]).wrapping_sub(4));
    /// The minimum excess within each nibble, relative to its start, in two's complement.
    pub(crate) const NIBBLE_LOWEST: [u8; 16] =
        table!(0; 16, |nibble| max_excess_drop(nibble as u8 | 0xf0).wrapping_neg());
}

static SPREADING_MASKS: [[u64; 3]; 256] = table!([0; 3]; 256, |forks| {
    table!(0; 3, |step| u64::from_le_bytes(table!(0; 8, |lane| {
        ((forks & ((1 << lane) - 1)).count_ones() >> (2 - step) & 1) as u8 * u8::MAX
    })))
});

/// A shuffle by [`literals_before`] of eight lanes, as three shifts: the lanes that take the byte four
/// lanes below, then two, then one.
#[inline(always)]
pub(super) fn spreading_masks(forks: u8) -> [u64; 3] {
    SPREADING_MASKS[usize::from(forks)]
}
