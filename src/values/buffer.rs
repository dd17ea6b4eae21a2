//! Many values in one allocation, addressed by their number.

use std::ops::Range;

/// Concatenated values: those of a partition that is being written, or of a decompressed block.
#[derive(Default)]
pub(crate) struct ValueBuffer {
    pub(super) bytes: Vec<u8>,
    /// The offset of the first value in `bytes`.
    pub(super) start: u32,
    pub(super) ends: Vec<u32>,
}

impl ValueBuffer {
    #[inline]
    pub(crate) fn push(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.ends.push(self.bytes.len() as u32);
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn memory(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.bytes.shrink_to_fit();
        self.ends.shrink_to_fit();
    }

    /// The concatenated values with these `numbers`.
    #[inline]
    pub(super) fn span(&self, numbers: Range<usize>) -> &[u8] {
        let start =
            |number: usize| *self.ends.get(number.wrapping_sub(1)).unwrap_or(&self.start) as usize;
        self.bytes.get(start(numbers.start)..start(numbers.end)).unwrap_or_default()
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> &[u8] {
        self.span(number..number + 1)
    }
}
