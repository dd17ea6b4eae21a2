//! Answers for every value of a byte, worked out at compile time.
//!
//! In a byte of parentheses, a one opens and a zero closes, and the lowest bit comes first.

#![expect(clippy::indexing_slicing, reason = "each index is a byte, or is cut to the table's size")]

/// Builds a table from an expression over its index.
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

/// The position of the one that has `rank` ones below it, or 16.
const fn find_one(bits: u16, rank: usize) -> u8 {
    if rank == 0 {
        bits.trailing_zeros() as u8
    } else {
        find_one(bits & bits.wrapping_sub(1), rank - 1)
    }
}

/// The position at which the excess first falls to `-(depth + 1)`, or 8.
const fn find_fall(byte: u8, depth: usize) -> u8 {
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

/// How far the excess falls below its starting value.
pub(super) const fn deepest_fall(byte: u8) -> u8 {
    let mut depth = 0;
    while depth < 8 && find_fall(byte, depth) < 8 {
        depth += 1;
    }
    depth as u8
}

static SELECT: [[u8; 8]; 256] =
    table!([0; 8]; 256, |byte| table!(0; 8, |rank| find_one(byte as u16, rank)));
static CLOSE: [[u8; 8]; 256] =
    table!([0; 8]; 256, |byte| table!(0; 8, |depth| find_fall(byte as u8, depth)));
static FALL: [u8; 256] = table!(0; 256, |byte| deepest_fall(byte as u8));
static LITERALS_BEFORE: [[u8; 16]; 256] = table!([0; 16]; 256, |forks| {
    table!(0; 16, |lane| (!forks & ((1 << lane) - 1)).count_ones() as u8)
});
static LITERAL_LANES: [[u8; 16]; 256] =
    table!([0; 16]; 256, |forks| table!(0; 16, |rank| find_one(!(forks as u16), rank)));
#[cfg(target_arch = "x86_64")]
static MIRROR: [u8; 256] = table!(0; 256, |byte| !(byte as u8).reverse_bits());

/// The position of the one in `byte` that has `rank` ones below it.
#[inline(always)]
pub(super) fn select_in_byte(byte: u8, rank: usize) -> usize {
    SELECT[usize::from(byte)][rank % 8].into()
}

/// The positions of the ones in `byte`, and then sixteens.
#[inline(always)]
pub(super) fn ones_of_byte(byte: u8) -> [u8; 8] {
    SELECT[usize::from(byte)]
}

/// For each of sixteen symbols, the literals before it.
#[inline(always)]
pub(super) fn literals_before(forks: u8) -> &'static [u8; 16] {
    &LITERALS_BEFORE[usize::from(forks)]
}

/// The positions of the literals among sixteen symbols, and then sixteens.
#[inline(always)]
pub(super) fn literal_lanes(forks: u8) -> &'static [u8; 16] {
    &LITERAL_LANES[usize::from(forks)]
}

/// Where `byte` closes the parenthesis that has `inner` open ones inside it, or 8.
#[inline(always)]
pub(super) fn close_in_byte(byte: u8, inner: usize) -> usize {
    CLOSE[usize::from(byte)][inner % 8].into()
}

/// How many earlier parentheses `byte` closes.
#[inline(always)]
pub(super) fn fall_of_byte(byte: u8) -> u8 {
    FALL[usize::from(byte)]
}

/// The parentheses as a mirror shows them, which turns a backward search into a forward one.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn mirror_byte(byte: u8) -> u8 {
    MIRROR[usize::from(byte)]
}

/// For each nibble: its ones, its excess, and the lowest excess within it.
#[cfg(target_arch = "x86_64")]
pub(super) const NIBBLE_ONES: [u8; 16] = table!(0; 16, |nibble| nibble.count_ones() as u8);
#[cfg(target_arch = "x86_64")]
pub(super) const NIBBLE_EXCESS: [u8; 16] =
    table!(0; 16, |nibble| (2 * NIBBLE_ONES[nibble]).wrapping_sub(4));
#[cfg(target_arch = "x86_64")]
pub(super) const NIBBLE_LOWEST: [u8; 16] =
    table!(0; 16, |nibble| deepest_fall(nibble as u8 | 0xf0).wrapping_neg());
