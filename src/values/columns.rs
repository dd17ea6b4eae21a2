//! Blocks of integer columns, from which one row is read in place.
//!
//! ```text
//! block  = column*
//! column = coding: u8 | least value: varint | the values less that
//! ```
//!
//! Each column of each block takes the shortest of three codings: a fixed width; Elias-Fano, for
//! one that rises, such as an offset; or Elias-Fano of its running sums, for one that is mostly
//! small with a few large values, such as a frequency.

use std::ops::Range;

use smallvec::SmallVec;
use trieseg_storage::varint;

use super::{Value, Values};
use crate::bits::{BitWriter, EliasFano};
use crate::cpu::{Bytes, Kernel, low_bits};

/// Codings up to this are widths.
const MAX_WIDTH: u8 = 64;
const RISING: u8 = 65;
const SUMMED: u8 = 66;
/// Of the Elias-Fano codings. It keeps the bytes the same where `usize` has 32 bits.
const MAX_TOTAL: u64 = i32::MAX as u64;

pub(crate) fn write(values: &Values, block: Range<usize>, columns: u8, out: &mut Vec<u8>) {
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

/// The bits of a value of `width` that are in its low and in its high half.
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

fn elias_fano(ends: &[u64]) -> Option<Vec<u8>> {
    let total = ends.last().copied().filter(|&total| total <= MAX_TOTAL && ends.is_sorted())?;
    let mut out = Vec::new();
    varint::write(&mut out, total);
    EliasFano::write(&ends.iter().map(|&end| end as usize).collect::<Vec<_>>(), &mut out);
    Some(out)
}

/// Row `number` of the `count` in `block`. `None` if the bytes are not such a block.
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
