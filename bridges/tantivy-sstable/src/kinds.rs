//! [`SSTable`], which names the values of a dictionary, and the kinds that come with this crate.

use std::io;
use std::ops::Range;

use crate::value::{self, ValueReader, ValueWriter};
use crate::writer::Writer;

/// A kind of dictionary: the type of its values, and how a block of them is coded.
pub trait SSTable: Sized {
    /// What a term maps to.
    type Value: Clone;
    /// Decodes a block of values.
    type ValueReader: ValueReader<Value = Self::Value>;
    /// Encodes a block of values.
    type ValueWriter: ValueWriter<Value = Self::Value>;

    /// Begins a dictionary of this kind, which is appended to `out`.
    fn writer<W: io::Write>(out: W) -> Writer<W, Self::ValueWriter> {
        Writer::new(out)
    }
}

/// Terms without values.
#[derive(Clone, Copy, Debug)]
pub struct VoidSSTable;

impl SSTable for VoidSSTable {
    type Value = ();
    type ValueReader = value::VoidValueReader;
    type ValueWriter = value::VoidValueWriter;
}

/// Terms with numbers that never decrease.
#[derive(Clone, Copy, Debug)]
pub struct MonotonicU64SSTable;

impl SSTable for MonotonicU64SSTable {
    type Value = u64;
    type ValueReader = value::U64MonotonicValueReader;
    type ValueWriter = value::U64MonotonicValueWriter;
}

/// Terms with ranges, each of which starts where the one before it ends.
#[derive(Clone, Copy, Debug)]
pub struct RangeSSTable;

impl SSTable for RangeSSTable {
    type Value = Range<u64>;
    type ValueReader = value::RangeValueReader;
    type ValueWriter = value::RangeValueWriter;
}

/// Terms with lists of numbers.
#[derive(Clone, Copy, Debug)]
pub struct VecU32ValueSSTable;

impl SSTable for VecU32ValueSSTable {
    type Value = Vec<u32>;
    type ValueReader = value::VecU32ValueReader;
    type ValueWriter = value::VecU32ValueWriter;
}
