//! Reads the lines of a table with their offsets, and tracks the orders that they are in.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use trieseg::MAX_KEY_LEN;

use super::layout::{FirstField, Order, without_end, without_mark};

/// Of a longer line, only this much is buffered. It is enough for the longest key, even in quotes.
const MAX_BUFFERED: u64 = 2 * MAX_KEY_LEN as u64 + 16;

pub struct Rows {
    input: BufReader<File>,
    buffer: Vec<u8>,
    /// The number of lines that have been read, and their length.
    pub count: u64,
    pub end: u64,
}

pub struct Row<'a> {
    /// From 1.
    pub number: u64,
    pub offset: u64,
    /// Without its ending.
    pub line: &'a [u8],
    pub is_whole: bool,
}

impl Rows {
    /// Opens `table`, and passes over its first `skipped` lines.
    pub fn open(table: &Path, skipped: u64) -> io::Result<Self> {
        let input = BufReader::with_capacity(256 << 10, File::open(table)?);
        let mut rows = Self { input, buffer: Vec::new(), count: 0, end: 0 };
        while rows.count < skipped && rows.next()?.is_some() {}
        Ok(rows)
    }

    /// The next `len` bytes, as they are.
    pub fn into_sample(self, len: u64) -> io::Result<Vec<u8>> {
        let mut sample = Vec::new();
        self.input.take(len).read_to_end(&mut sample).map(|_| sample)
    }

    #[inline]
    pub fn next(&mut self) -> io::Result<Option<Row<'_>>> {
        self.buffer.clear();
        let buffered =
            self.input.by_ref().take(MAX_BUFFERED).read_until(b'\n', &mut self.buffer)?;
        let passed = match self.buffer.last() {
            None => return Ok(None),
            Some(b'\n') => 0,
            Some(_) => self.input.skip_until(b'\n')?,
        };
        let line = if self.count == 0 { without_mark(&self.buffer) } else { &self.buffer };
        let offset = self.end + (buffered - line.len()) as u64;
        (self.count, self.end) = (self.count + 1, self.end + (buffered + passed) as u64);
        Ok(Some(Row { number: self.count, offset, line: without_end(line), is_whole: passed == 0 }))
    }
}

/// A line that is less than the one before it.
#[derive(Clone)]
pub struct Descent {
    pub number: u64,
    pub key: Vec<u8>,
    pub previous_number: u64,
    pub previous_key: Vec<u8>,
}

/// Finds where the lines of a table first leave each of the two orders.
#[derive(Default)]
pub struct OrderCheck {
    previous_number: u64,
    previous_key: Vec<u8>,
    previous_written: Vec<u8>,
    by_keys: Option<Descent>,
    by_lines: Option<Descent>,
}

impl OrderCheck {
    #[inline]
    pub fn push(&mut self, number: u64, field: &FirstField) {
        let descent = || Descent {
            number,
            key: field.key.to_vec(),
            previous_number: self.previous_number,
            previous_key: self.previous_key.clone(),
        };
        if self.by_keys.is_none() && *field.key < *self.previous_key {
            self.by_keys = Some(descent());
        }
        if self.by_lines.is_none() && *field.written < *self.previous_written {
            self.by_lines = Some(descent());
        }
        self.previous_number = number;
        (*field.key).clone_into(&mut self.previous_key);
        field.written.clone_into(&mut self.previous_written);
    }

    pub fn holds(&self, order: Order) -> bool {
        if order == Order::Keys { self.by_keys.is_none() } else { self.by_lines.is_none() }
    }

    /// Once the table is in neither order, the line that ended the one that held longer.
    pub fn descent(&self) -> Option<&Descent> {
        let both = [self.by_lines.as_ref()?, self.by_keys.as_ref()?];
        both.into_iter().max_by_key(|descent| descent.number)
    }
}
