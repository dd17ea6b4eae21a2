//! Ascending numbers, and adjoining ranges, which are stored as their ends.
//!
//! ```text
//! block = count: varint | each number less the one before it: varint *
//! ```

#![expect(clippy::indexing_slicing, reason = "`ValueReader::value` cannot return an error")]

use std::io;
use std::ops::Range;

use trieseg_storage::varint;

use super::{ValueReader, ValueWriter};
use crate::error::corrupt;

/// Reads the values of a [`MonotonicU64SSTable`](crate::MonotonicU64SSTable).
#[derive(Default)]
pub struct U64MonotonicValueReader(Vec<u64>);

impl ValueReader for U64MonotonicValueReader {
    type Value = u64;

    #[inline]
    fn value(&self, index: usize) -> &u64 {
        &self.0[index]
    }

    fn load(&mut self, data: &[u8]) -> io::Result<usize> {
        self.0.clear();
        read_numbers(data, |number| self.0.push(number))
    }
}

/// Writes the values of a [`MonotonicU64SSTable`](crate::MonotonicU64SSTable). It panics at a value that
/// is less than the one before it in its block.
#[derive(Default)]
pub struct U64MonotonicValueWriter(Vec<u64>);

impl ValueWriter for U64MonotonicValueWriter {
    type Value = u64;

    fn write(&mut self, &value: &u64) {
        assert!(self.0.last() <= Some(&value), "{value} is less than the value before it");
        self.0.push(value);
    }

    fn serialize_block(&self, output: &mut Vec<u8>) {
        varint::write(output, self.0.len() as u64);
        for (number, before) in self.0.iter().zip([&0].into_iter().chain(&self.0)) {
            varint::write(output, number - before);
        }
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

/// Reads the values of a [`RangeSSTable`](crate::RangeSSTable).
#[derive(Default)]
pub struct RangeValueReader(Vec<Range<u64>>);

impl ValueReader for RangeValueReader {
    type Value = Range<u64>;

    #[inline]
    fn value(&self, index: usize) -> &Range<u64> {
        &self.0[index]
    }

    fn load(&mut self, data: &[u8]) -> io::Result<usize> {
        self.0.clear();
        let mut start = None;
        read_numbers(data, |end| self.0.extend(start.replace(end).map(|start| start..end)))
    }
}

/// Writes the values of a [`RangeSSTable`](crate::RangeSSTable). It panics at a range that does not start
/// where the one before it in its block ends.
#[derive(Default)]
pub struct RangeValueWriter(U64MonotonicValueWriter);

impl ValueWriter for RangeValueWriter {
    type Value = Range<u64>;

    fn write(&mut self, range: &Range<u64>) {
        match self.0.0.last() {
            Some(&end) => assert!(range.start == end, "{range:?} does not start at {end}"),
            None => self.0.write(&range.start),
        }
        self.0.write(&range.end);
    }

    fn serialize_block(&self, output: &mut Vec<u8>) {
        self.0.serialize_block(output);
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

/// Calls `each` with the numbers of the block at the start of `data`, and returns its length.
fn read_numbers(data: &[u8], mut each: impl FnMut(u64)) -> io::Result<usize> {
    let (mut rest, mut number) = (data, 0_u64);
    let read = varint::read(&mut rest).and_then(|count| {
        (0..count).try_for_each(|_| {
            number = number.checked_add(varint::read(&mut rest)?)?;
            each(number);
            Some(())
        })
    });
    read.map(|()| data.len() - rest.len()).ok_or_else(|| corrupt("a block of values is malformed"))
}
