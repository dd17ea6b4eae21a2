//! Reads the lines of a key, or those between bounds, from a sorted text file through its index.

use std::ops::{ControlFlow, Range};

use anyhow::{Context, Result};
use trieseg::table::IndexedTable;

use super::layout::{Layout, Order, without_end};
use super::selection::{LineFilter, Selection};
use crate::lists::fields::with_opening_quote;
use crate::place::Place;
use crate::report;
use crate::source::File;

/// The first read of a stretch takes in the other records around a short answer. Each later one is four
/// times as long, up to `MAX_READ`.
const FIRST_READ: u64 = 256 << 10;
const MAX_READ: u64 = 8 << 20;

/// A sorted text file, opened together with its index.
pub struct TextTable {
    table: IndexedTable,
    layout: Layout,
    buffer: Vec<u8>,
}

type EachLine<'a> = &'a mut dyn FnMut(&[u8]) -> Result<ControlFlow<()>>;

impl TextTable {
    pub fn open(index: &Place, table: &Place) -> Result<Self> {
        let opened = File::at(index)?.table_index()?;
        let layout = Layout::parse(opened.metadata()?).with_context(|| {
            format!("{index} was not made by `trieseg index`, so its records need not be lines")
        })?;
        Ok(Self { table: File::at(table)?.indexed_by(opened)?, layout, buffer: Vec::new() })
    }

    /// Calls `each` with the lines whose first field is `key`, without their newlines. Unless keys are
    /// quoted, a `key` that contains the delimiter matches several leading fields.
    pub fn for_lines_of(
        &mut self,
        key: &[u8],
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let layout = self.layout;
        let has_key = |line: &[u8]| match layout.quoted {
            true => layout.first_field(line).is_ok_and(|field| *field.key == *key),
            false => line
                .strip_prefix(key)
                .is_some_and(|rest| rest.first().is_none_or(|&next| next == layout.delimiter)),
        };
        let places = self.indexed_as(key).into_iter().map(|key| self.table.index().locate(key));
        for place in without_overlaps(places.collect::<Result<_, _>>()?) {
            self.table.read_bytes(place, &mut self.buffer)?;
            // A row of empty fields has the empty key only if it is above all others.
            let mut is_above_keys = !layout.is_by_lines();
            for line in self.buffer.split(|&byte| byte == b'\n') {
                let (content, has_text) = (without_end(line), !line.trim_ascii().is_empty());
                if !has_key(content) {
                    is_above_keys &= !has_text;
                } else if has_text && (is_above_keys || !layout.is_blank(content)) {
                    each(line)?;
                }
            }
        }
        Ok(())
    }

    /// The keys that the index may have for the lines of `key`.
    fn indexed_as(&self, key: &[u8]) -> Vec<Vec<u8>> {
        let Layout { delimiter, quoted, order, .. } = self.layout;
        let key = key.split(|&byte| byte == delimiter && !quoted).next().unwrap_or(key);
        if order == Order::Keys {
            return vec![key.to_vec()];
        }
        Vec::from_iter(self.layout.spellings().map(|spelling| {
            let mut written =
                if spelling.has_quotes { with_opening_quote(key) } else { key.to_vec() };
            written.extend(spelling.has_quotes.then_some(b'"'));
            written.extend(spelling.has_delimiter.then_some(delimiter));
            written
        }))
    }

    /// Calls `each` with the lines of `selection`, without their newlines, until it returns `Break`.
    pub fn for_selected(
        &mut self,
        selection: Selection,
        is_reversed: bool,
        each: EachLine,
    ) -> Result<()> {
        let filter = LineFilter::new(selection, self.layout);
        let has = |has_quotes| self.layout.spellings().any(|it| it.has_quotes == has_quotes);
        if selection.has_bounds() && has(true) && has(false) {
            report::warn(
                "the table is sorted by whole lines, so bounds find its quoted keys under the quote, not under their first letters",
            );
        }
        let places =
            filter.key_ranges().into_iter().map(|keys| self.table.index().locate_range(keys));
        let mut places = without_overlaps(places.collect::<Result<_, _>>()?);
        if is_reversed {
            places.reverse();
        }
        let each = &mut |line: &[u8]| match filter.matches(without_end(line)) {
            true => each(line),
            false => Ok(ControlFlow::Continue(())),
        };
        for place in places {
            if self.for_lines_in(place, is_reversed, each)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// `bytes` must begin and end between lines.
    fn for_lines_in(
        &mut self,
        mut bytes: Range<u64>,
        is_reversed: bool,
        each: EachLine,
    ) -> Result<ControlFlow<()>> {
        // The part of a line that the last read has cut off.
        let (mut partial, mut read_len) = (Vec::new(), FIRST_READ);
        while !bytes.is_empty() {
            // Reads grow with a long line, which would otherwise be copied a quadratic number of times.
            let len = read_len.max(partial.len() as u64).min(bytes.end - bytes.start);
            read_len = MAX_READ.min(4 * read_len);
            if is_reversed {
                bytes.end -= len;
                self.table.read_bytes(bytes.end..bytes.end + len, &mut self.buffer)?;
                self.buffer.append(&mut partial);
            } else {
                bytes.start += len;
                self.table.read_bytes(bytes.start - len..bytes.start, &mut self.buffer)?;
                self.buffer.splice(..0, partial.drain(..));
            }
            let mut rest = &self.buffer[..];
            while let Some(line) = next_line(&mut rest, is_reversed) {
                if each(line)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            rest.clone_into(&mut partial);
        }
        each(&partial)
    }
}

/// Takes the first or the last line off `text`, if a newline parts it from the rest.
#[inline]
fn next_line<'a>(text: &mut &'a [u8], is_reversed: bool) -> Option<&'a [u8]> {
    let find = if is_reversed { memchr::memrchr } else { memchr::memchr };
    let (before, after) = text.split_at(find(b'\n', text)?);
    let after = after.get(1..)?;
    *text = if is_reversed { before } else { after };
    Some(if is_reversed { after } else { before })
}

/// The same bytes, as ascending ranges that neither overlap nor touch.
fn without_overlaps(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, before| {
        (next.start <= before.end).then(|| before.end = before.end.max(next.end)).is_some()
    });
    ranges
}
