//! Cuts a stream into lines, without ever holding much more than one.

#![expect(clippy::indexing_slicing, reason = "the positions lie within the buffer")]

use std::io::{self, ErrorKind, Read};

const READ_LEN: usize = 256 << 10;

#[derive(Clone, Copy)]
pub enum Ends {
    Exactly(u8),
    /// LF, CR or CRLF.
    AnyNewline,
}

pub struct Lines<R> {
    input: R,
    ends: Ends,
    buffer: Vec<u8>,
    /// The unread bytes are `start..end`, and those before `searched` hold no end of line.
    start: usize,
    searched: usize,
    end: usize,
    after_return: bool,
    is_exhausted: bool,
    /// The lines that have ended so far, whether any has with an LF, and the first with a CR alone.
    count: u64,
    has_feed: bool,
    first_lone_return: Option<u64>,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, ends: Ends) -> Self {
        let buffer = Vec::new();
        Self {
            input,
            ends,
            buffer,
            start: 0,
            searched: 0,
            end: 0,
            after_return: false,
            is_exhausted: false,
            count: 0,
            has_feed: false,
            first_lone_return: None,
        }
    }

    /// The next line that has been read in full.
    #[inline]
    pub fn next(&mut self) -> Option<&[u8]> {
        if self.after_return && self.start < self.end {
            if self.buffer[self.start] == b'\n' {
                (self.start, self.has_feed) = (self.start + 1, true);
            } else {
                self.first_lone_return.get_or_insert(self.count);
            }
            (self.searched, self.after_return) = (self.start, false);
        }
        let unsearched = &self.buffer[self.searched..self.end];
        let found = match self.ends {
            Ends::Exactly(byte) => memchr::memchr(byte, unsearched),
            Ends::AnyNewline => memchr::memchr2(b'\n', b'\r', unsearched),
        };
        let start = self.start;
        let Some(offset) = found else {
            self.searched = self.end;
            let is_last = self.is_exhausted && start < self.end;
            self.start = if is_last { self.end } else { start };
            return is_last.then(|| &self.buffer[start..self.end]);
        };
        let end = self.searched + offset;
        self.after_return = unsearched[offset] == b'\r';
        self.has_feed |= !self.after_return;
        (self.start, self.searched, self.count) = (end + 1, end + 1, self.count + 1);
        Some(&self.buffer[start..end])
    }

    /// The first line that ends with a CR alone, if others end with an LF.
    pub fn stray_return(&self) -> Option<u64> {
        self.first_lone_return.filter(|_| self.has_feed)
    }

    /// What has been read of the line that `next` is waiting for.
    pub fn unfinished(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads more, and says whether `next` is worth calling again.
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
            // Doubling would take twice the limit before an endless line is refused.
            self.buffer.try_reserve_exact(len + len / 8 - self.buffer.len())?;
        }
        self.buffer.resize(len, 0);
        let len = read_some(&mut self.input, &mut self.buffer[self.end..])?;
        self.end += len;
        self.is_exhausted = len == 0;
        Ok(true)
    }
}

/// `Read::read`, tried again if a signal interrupts it.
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
        let mut lines = Lines::new(text[..cut].chain(&text[cut..]), Ends::AnyNewline);
        let mut found = Vec::new();
        while lines.refill().unwrap() {
            while let Some(line) = lines.next() {
                found.push(String::from_utf8(line.to_vec()).unwrap());
            }
        }
        assert_eq!(found, ["a", "b", "c", "", "d", "", "e"]);
    }
}
