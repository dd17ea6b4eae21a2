//! The traits through which a dictionary codes its values, a block at a time. The codings here have the
//! stock crate's bytes, so they read its dictionaries too.

mod ascending;
mod lists;

use std::io;

pub use ascending::{
    RangeValueReader, RangeValueWriter, U64MonotonicValueReader, U64MonotonicValueWriter,
};
pub use lists::{VecU32ValueReader, VecU32ValueWriter};

/// Decodes a block of values.
pub trait ValueReader: Default {
    /// What a term maps to.
    type Value;

    /// The value at `index` in the block that was loaded last.
    fn value(&self, index: usize) -> &Self::Value;

    /// Loads the block at the start of `data`, and returns its length.
    fn load(&mut self, data: &[u8]) -> io::Result<usize>;
}

/// Encodes a block of values.
pub trait ValueWriter: Default {
    /// What a term maps to.
    type Value;

    /// Adds a value to the block.
    fn write(&mut self, value: &Self::Value);

    /// Appends the block to `output`.
    fn serialize_block(&self, output: &mut Vec<u8>);

    /// Begins a new block.
    fn clear(&mut self);
}

/// Reads the values of a [`VoidSSTable`](crate::VoidSSTable), which take no bytes.
#[derive(Default)]
pub struct VoidValueReader;

impl ValueReader for VoidValueReader {
    type Value = ();

    #[inline]
    fn value(&self, _: usize) -> &() {
        &()
    }

    #[inline]
    fn load(&mut self, _: &[u8]) -> io::Result<usize> {
        Ok(0)
    }
}

/// Writes the values of a [`VoidSSTable`](crate::VoidSSTable).
#[derive(Default)]
pub struct VoidValueWriter;

impl ValueWriter for VoidValueWriter {
    type Value = ();

    #[inline]
    fn write(&mut self, (): &()) {}

    #[inline]
    fn serialize_block(&self, _: &mut Vec<u8>) {}

    #[inline]
    fn clear(&mut self) {}
}
