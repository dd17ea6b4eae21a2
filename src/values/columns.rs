//! Blocks of bit-packed integer columns. One row can be read in place, without decoding the block.
//!
//! ```text
//! block  = column*
//! column = coding: u8 | minimum: varint | each value minus the minimum
//! ```
//!
//! Each column of each block uses the shortest of three codings: a fixed bit width; Elias-Fano, for
//! a column that never decreases, such as offsets; or Elias-Fano of the prefix sums, for a column
//! of small values with a few large ones, such as term frequencies.

use std::ops::Range;

use smallvec::SmallVec;
use trieseg_storage::varint;

use super::buffer::ValueBuffer;
use super::value::Value;
use crate::bits::{BitWriter, EliasFano};
use crate::cpu::{Bytes, Kernel, low_bits};

/// A coding byte up to this value is a fixed width in bits.
const MAX_WIDTH: u8 = 64;
/// The coding byte for Elias-Fano of the values themselves.
const RISING: u8 = 65;
/// The coding byte for Elias-Fano of the values' prefix sums.
const SUMMED: u8 = 66;
/// The largest value that the Elias-Fano codings accept. The limit makes 32-bit platforms write the
/// same bytes.
const MAX_TOTAL: u64 = i32::MAX as u64;

/// Encodes the values numbered `block`, each of which has `columns` integers.
pub(crate) fn write(values: &ValueBuffer, block: Range<usize>, columns: u8, out: &mut Vec<u8>) {
    let cells = values.span(block).as_chunks::<8>().0;
    for column in 0..usize::from(columns) {
        let column = cells.iter().skip(column).step_by(columns.into());
        let mut column: Vec<_> = column.copied().map(u64::from_le_bytes).collect();
        let least = column.iter().copied().min().unwrap_or(0);
        column.iter_mut().for_each(|value| *value -= least);
        let sums = column.iter().scan(0_u64, |sum, &value| {
            *sum = sum.saturating_add(value);
            Some(*sum)
        });
        let others =
            [(RISING, elias_fano(&column)), (SUMMED, elias_fano(&sums.collect::<Vec<_>>()))];
        let (mut coding, mut coded) = fixed_width(&column);
        for (other, bytes) in others {
            if let Some(bytes) = bytes.filter(|bytes| bytes.len() < coded.len()) {
                (coding, coded) = (other, bytes);
            }
        }
        out.push(coding);
        varint::write(out, least);
        out.extend(coded);
    }
}

/// Splits `width` into the bits in the low and in the high 32 bits of a value, which are read
/// separately.
#[inline(always)]
fn halves(width: usize) -> (usize, usize) {
    (width.min(32), width.saturating_sub(32))
}

fn fixed_width(column: &[u64]) -> (u8, Vec<u8>) {
    let width = u64::BITS - column.iter().max().unwrap_or(&0).leading_zeros();
    let ((low, high), mut bits, mut out) =
        (halves(width as usize), BitWriter::default(), Vec::new());
    for &value in column {
        bits.push(low_bits(value, 32), low);
        bits.push(value >> 32, high);
    }
    bits.write(&mut out);
    (width as u8, out)
}

/// `None` if `ends` decrease anywhere, or exceed `MAX_TOTAL`.
fn elias_fano(ends: &[u64]) -> Option<Vec<u8>> {
    let total = ends.last().copied().filter(|&total| total <= MAX_TOTAL && ends.is_sorted())?;
    let mut out = Vec::new();
    varint::write(&mut out, total);
    EliasFano::write(&ends.iter().map(|&end| end as usize).collect::<Vec<_>>(), &mut out);
    Some(out)
}

/// Reads row `number` from a `block` of `count` rows. `None` if the block is malformed.
#[inline(always)]
pub(crate) fn read(
    kernel: impl Kernel,
    mut block: Bytes,
    count: usize,
    columns: u8,
    number: usize,
) -> Option<Value> {
    let mut row = SmallVec::<[u64; 8]>::new();
    for _ in 0..columns {
        let [coding] = *block.take_bits(8).array(0);
        let least = block.take_long_varint()?;
        let rest = if coding <= MAX_WIDTH {
            let (width, (low, high)) = (usize::from(coding), halves(coding.into()));
            let (bits, at) = (block.take_bits(count * width), number * width);
            low_bits(bits.window(at), low) | low_bits(bits.window(at + low), high) << 32
        } else {
            let total =
                block.take_long_varint().filter(|&total| total <= MAX_TOTAL && coding <= SUMMED)?;
            let ends = EliasFano::take(&mut block, count, total as usize);
            let Range { start, end } = ends.get(&ends.reader(kernel), number).0;
            end.wrapping_sub(if coding == SUMMED { start } else { 0 }) as u64
        };
        row.push(least.wrapping_add(rest));
    }
    Some(Value::from_columns(&row))
}
