//! How the lines of a table are cut into keys and ordered. An index stores this as its metadata.
//!
//! ```text
//! metadata = "lines, first field before " | delimiter: u8 | [flags: u8]
//! flags    = quoted: 1 bit | by lines: 1 bit | 2 zero bits | spellings: 4 bits
//! ```
//!
//! A table that is sorted by whole lines is not always sorted by its keys: `york city,2` comes before
//! `york,1`. Its index therefore has each key as the line spells it, with its quotes and its delimiter.

use std::borrow::Cow;

use crate::lists::UTF8_MARK;
use crate::lists::fields::{self, Field};

const TAG: &[u8] = b"lines, first field before ";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Keys,
    Lines,
}

/// How a line writes its key.
#[derive(Clone, Copy)]
pub struct Spelling {
    pub has_quotes: bool,
    pub has_delimiter: bool,
}

impl Spelling {
    fn bit(self) -> u8 {
        1 << (2 * u8::from(self.has_quotes) + u8::from(self.has_delimiter))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub delimiter: u8,
    pub quoted: bool,
    pub order: Order,
    /// A bit for each spelling that the table has.
    spellings: u8,
}

/// The start of a line.
pub struct FirstField<'a> {
    pub key: Cow<'a, [u8]>,
    /// The key as it is written, with any delimiter after it.
    pub written: &'a [u8],
    pub spelling: Spelling,
}

impl FirstField<'_> {
    /// What an index in `order` has for this line.
    pub fn indexed_as(&self, order: Order) -> &[u8] {
        if order == Order::Keys { &self.key } else { self.written }
    }
}

impl Layout {
    pub fn new(delimiter: u8, quoted: bool) -> Self {
        Self { delimiter, quoted, order: Order::Keys, spellings: 0 }
    }

    pub fn in_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// `None` unless this CLI has written `metadata`.
    pub fn parse(metadata: &[u8]) -> Option<Self> {
        let (delimiter, flags) = match *metadata.strip_prefix(TAG)? {
            [delimiter] => (delimiter, 0),
            [delimiter, flags] if flags & 0b1100 == 0 => (delimiter, flags),
            _ => return None,
        };
        let order = if flags & 2 == 0 { Order::Keys } else { Order::Lines };
        Some(Self { delimiter, quoted: flags & 1 == 1, order, spellings: flags >> 4 })
    }

    pub fn to_metadata(self) -> Vec<u8> {
        let order = if self.order == Order::Keys { 0 } else { 2 | self.spellings << 4 };
        let flags = Some(u8::from(self.quoted) | order).filter(|&flags| flags != 0);
        [TAG, &[self.delimiter], flags.as_slice()].concat()
    }

    pub fn is_by_lines(self) -> bool {
        self.order == Order::Lines
    }

    pub fn note(&mut self, spelling: Spelling) {
        self.spellings |= spelling.bit();
    }

    /// Those that a table in the order of its lines has.
    pub fn spellings(self) -> impl Iterator<Item = Spelling> {
        let all = (0..4).map(|it| Spelling { has_quotes: it >= 2, has_delimiter: it % 2 == 1 });
        all.filter(move |spelling| self.spellings & spelling.bit() != 0)
    }

    /// Cuts `line`, which is without its ending.
    #[inline]
    pub fn first_field(self, line: &[u8]) -> Result<FirstField<'_>, fields::Malformed> {
        let Field { text, rest } = fields::split(line, Some(self.delimiter), self.quoted)?;
        let has_quotes = self.quoted && line.starts_with(b"\"");
        let written = line.split_at(line.len() - rest.map_or(0, <[u8]>::len)).0;
        let spelling = Spelling { has_quotes, has_delimiter: rest.is_some() };
        Ok(FirstField { key: text, written, spelling })
    }

    /// Whether `line` has nothing but blanks and delimiters, as an empty row of a spreadsheet has.
    #[inline]
    pub fn is_blank(self, line: &[u8]) -> bool {
        fields::is_blank(line, Some(self.delimiter), self.quoted)
    }
}

/// Strips the LF or CRLF at the end of `line`.
#[inline]
pub fn without_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// Strips the byte-order mark from the start of a table.
pub fn without_mark(start: &[u8]) -> &[u8] {
    start.strip_prefix(UTF8_MARK).unwrap_or(start)
}
