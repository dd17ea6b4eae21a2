//! A prefix and bounds on the lines of a table: which keys of the index to ask for, and which lines
//! then belong to the answer.
//!
//! Bounds are in the table's own order. If that is by whole lines, they are compared with whole lines.
//! Without quotes, a prefix or a bound can go on past the key, into later fields.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use trieseg::KeyRange;

use super::layout::{Layout, Order};
use crate::lists::fields::with_opening_quote;

#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub prefix: Option<&'a [u8]>,
    /// Inclusive.
    pub from: Option<&'a [u8]>,
    pub end: Bound<&'a [u8]>,
}

impl Selection<'_> {
    pub fn has_bounds(self) -> bool {
        self.from.is_some() || self.end != Unbounded
    }
}

/// A [`Selection`] for one table.
pub struct LineFilter {
    layout: Layout,
    prefix: Vec<u8>,
    from: Vec<u8>,
    /// If it is inclusive, so are all lines that begin with it.
    end: Bound<Vec<u8>>,
}

impl LineFilter {
    pub fn new(selection: Selection, layout: Layout) -> Self {
        // Where all lines begin with a quote, so must a bound that is compared with them.
        let is_all_quoted = layout.is_by_lines() && layout.spellings().all(|it| it.has_quotes);
        let bound = |key: &[u8]| if is_all_quoted { with_opening_quote(key) } else { key.to_vec() };
        let mut end = selection.end.map(bound);
        // The last lines of a key are those in which the delimiter follows it.
        if let Included(end) = &mut end
            && layout.is_by_lines()
            && (layout.quoted || !end.contains(&layout.delimiter))
        {
            end.extend(is_all_quoted.then_some(b'"'));
            end.push(layout.delimiter);
        }
        Self {
            layout,
            prefix: selection.prefix.unwrap_or_default().to_vec(),
            from: selection.from.map(bound).unwrap_or_default(),
            end,
        }
    }

    /// Ranges of the index's keys that together have all lines of the answer.
    pub fn key_ranges(&self) -> Vec<KeyRange> {
        let mut bounds = KeyRange::from(self.indexed_part(&self.from)..);
        if let Included(end) | Excluded(end) = &self.end {
            bounds = bounds.intersect(..=self.indexed_part(end));
        }
        let mut prefixes = vec![self.prefix.clone()];
        if self.layout.is_by_lines() && self.layout.quoted {
            prefixes =
                Vec::from_iter(self.layout.spellings().map(|spelling| match spelling.has_quotes {
                    true => with_opening_quote(&self.prefix),
                    false => self.prefix.clone(),
                }));
        }
        let range_of = |prefix: &Vec<u8>| match self.indexed_part(prefix) {
            key if key.len() < prefix.len() => KeyRange::from(key..=key),
            _ => KeyRange::prefix(prefix),
        };
        prefixes.iter().map(|prefix| range_of(prefix).intersect(bounds.clone())).collect()
    }

    /// The start of `text` that the index would have, if it were the start of a line.
    fn indexed_part<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        match self.layout.order {
            Order::Keys => self.split(text).0,
            Order::Lines => self.layout.first_field(text).map_or(text, |field| field.written),
        }
    }

    /// The key in `text`, and any later fields. Where keys are quoted, they can hold the delimiter.
    fn split<'a>(&self, text: &'a [u8]) -> (&'a [u8], &'a [u8]) {
        let end = memchr::memchr(self.layout.delimiter, text).filter(|_| !self.layout.quoted);
        text.split_at(end.unwrap_or(text.len()))
    }

    /// Whether `line`, which is without its ending, is in the answer.
    #[inline]
    pub fn matches(&self, line: &[u8]) -> bool {
        let Ok(field) = self.layout.quoted.then(|| self.layout.first_field(line)).transpose()
        else {
            return false;
        };
        let text = field.as_ref().map_or(line, |field| &field.key);
        let parts = |text| match self.layout.order {
            Order::Keys => self.split(text),
            Order::Lines => (&[][..], text),
        };
        let (key, rest) = parts(if self.layout.is_by_lines() { line } else { text });
        let is_before_end = match &self.end {
            Unbounded => true,
            Excluded(end) => (key, rest) < parts(end),
            Included(end) => (key, rest.get(..parts(end).1.len()).unwrap_or(rest)) <= parts(end),
        };
        text.starts_with(&self.prefix)
            && (key, rest) >= parts(&self.from)
            && is_before_end
            && !self.layout.is_blank(line)
    }
}
