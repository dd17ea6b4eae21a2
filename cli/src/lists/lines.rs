//! Splits a stream into lines. It buffers little more than the longest line.

#![expect(clippy::indexing_slicing, reason = "the positions lie within the buffer")]

use std::io::{self, ErrorKind, Read};

const READ_LEN: usize = 256 << 10;

#[derive(Clone, Copy)]
pub enum Terminator {
    Byte(u8),
    /// LF, CR or CRLF.
    AnyNewline,
}

pub struct Lines<R> {
    input: R,
    terminator: Terminator,
    buffer: Vec<u8>,
    /// The unread bytes are `start..end`, and those before `searched` contain no terminator.
    start: usize,
    searched: usize,
    end: usize,
    after_cr: bool,
    /// What ended the last line.
    ending: &'static [u8],
    is_exhausted: bool,
    /// The number of terminated lines so far.
    count: u64,
    /// Whether any line has ended with an LF or a CRLF.
    has_lf: bool,
    /// The number of the first line that ended with a CR alone.
    first_lone_cr: Option<u64>,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, terminator: Terminator) -> Self {
        let buffer = Vec::new();
        Self {
            input,
            terminator,
            buffer,
            start: 0,
            searched: 0,
            end: 0,
            after_cr: false,
            ending: b"",
            is_exhausted: false,
            count: 0,
            has_lf: false,
            first_lone_cr: None,
        }
    }

    /// The next complete line in the buffer, after the ending of the line before it. After `None`,
    /// call `refill`.
    #[inline]
    pub fn next(&mut self) -> Option<(&'static [u8], &[u8])> {
        if self.after_cr && self.start < self.end {
            if self.buffer[self.start] == b'\n' {
                (self.start, self.has_lf, self.ending) = (self.start + 1, true, b"\r\n");
            } else {
                self.first_lone_cr.get_or_insert(self.count);
            }
            (self.searched, self.after_cr) = (self.start, false);
        }
        let unsearched = &self.buffer[self.searched..self.end];
        let found = match self.terminator {
            Terminator::Byte(byte) => memchr::memchr(byte, unsearched),
            Terminator::AnyNewline => memchr::memchr2(b'\n', b'\r', unsearched),
        };
        let (start, gap) = (self.start, self.ending);
        let Some(offset) = found else {
            self.searched = self.end;
            let is_last = self.is_exhausted && start < self.end;
            self.start = if is_last { self.end } else { start };
            return is_last.then(|| (gap, &self.buffer[start..self.end]));
        };
        let end = self.searched + offset;
        self.after_cr = unsearched[offset] == b'\r';
        self.ending = match unsearched[offset] {
            b'\n' => b"\n",
            b'\r' => b"\r",
            _ => b"\0",
        };
        self.has_lf |= !self.after_cr;
        (self.start, self.searched, self.count) = (end + 1, end + 1, self.count + 1);
        Some((gap, &self.buffer[start..end]))
    }

    /// The number of the first line that ends with a CR alone, if other lines end with an LF.
    pub fn stray_cr(&self) -> Option<u64> {
        self.first_lone_cr.filter(|_| self.has_lf)
    }

    /// The buffered start of the line that is not yet complete.
    pub fn unfinished(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads more input. Returns false once `next` can return no more lines.
    pub fn refill(&mut self) -> io::Result<bool> {
        if self.is_exhausted {
            return Ok(false);
        }
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.searched, self.end) = (self.searched - self.start, self.end - self.start);
            self.start = 0;
        }
        let len = self.buffer.len().max(self.end + READ_LEN);
        if len > self.buffer.capacity() {
            // Grow by an eighth. Doubling could allocate twice the line limit before it is
            // enforced.
            self.buffer.try_reserve_exact(len + len / 8 - self.buffer.len())?;
        }
        self.buffer.resize(len, 0);
        let len = read_some(&mut self.input, &mut self.buffer[self.end..])?;
        self.end += len;
        self.is_exhausted = len == 0;
        Ok(true)
    }
}

/// `Read::read`, retried if a signal interrupts it.
pub fn read_some(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

#[test]
fn lines_do_not_depend_on_where_reads_end() {
    let text = b"a\r\nb\rc\n\nd\r\n\r\ne";
    for cut in 1..text.len() {
        let mut lines = Lines::new(text[..cut].chain(&text[cut..]), Terminator::AnyNewline);
        let mut found = Vec::new();
        while lines.refill().unwrap() {
            while let Some((gap, line)) = lines.next() {
                found.push(String::from_utf8([gap, line].concat()).unwrap());
            }
        }
        assert_eq!(found, ["a", "\r\nb", "\rc", "\n", "\nd", "\r\n", "\r\ne"]);
    }
}
