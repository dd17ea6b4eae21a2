//! Lists of numbers.
//!
//! ```text
//! block = number of lists: u32 | (length: u32 | u32 *) *
//! ```

use std::io;

use super::{ValueReader, ValueWriter};
use crate::error::corrupt;

/// Reads the values of a [`VecU32ValueSSTable`](crate::VecU32ValueSSTable).
#[derive(Default)]
pub struct VecU32ValueReader(Vec<Vec<u32>>);

impl ValueReader for VecU32ValueReader {
    type Value = Vec<u32>;

    #[inline]
    #[expect(clippy::indexing_slicing, reason = "it cannot return an error")]
    fn value(&self, index: usize) -> &Vec<u32> {
        &self.0[index]
    }

    fn load(&mut self, data: &[u8]) -> io::Result<usize> {
        let mut numbers = data.as_chunks().0.iter().copied().map(u32::from_le_bytes);
        let lists = numbers.next().and_then(|count| {
            let list = |_| (0..numbers.next()?).map(|_| numbers.next()).collect();
            (0..count).map(list).collect()
        });
        self.0 = lists.ok_or_else(|| corrupt("a block of values is malformed"))?;
        Ok(4 * (data.len() / 4 - numbers.len()))
    }
}

/// Writes the values of a [`VecU32ValueSSTable`](crate::VecU32ValueSSTable).
#[derive(Default)]
pub struct VecU32ValueWriter {
    count: u32,
    /// Each list after its length.
    numbers: Vec<u32>,
}

impl ValueWriter for VecU32ValueWriter {
    type Value = Vec<u32>;

    fn write(&mut self, list: &Vec<u32>) {
        self.count += 1;
        self.numbers.push(list.len() as u32);
        self.numbers.extend(list);
    }

    fn serialize_block(&self, output: &mut Vec<u8>) {
        output.extend([&self.count].into_iter().chain(&self.numbers).flat_map(|n| n.to_le_bytes()));
    }

    fn clear(&mut self) {
        self.count = 0;
        self.numbers.clear();
    }
}
