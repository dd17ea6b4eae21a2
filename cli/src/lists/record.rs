//! Cuts a record of a list into its key and its value. A record is a line, or several if a quoted
//! field spans them.

use std::borrow::Cow;

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::HumanCount;
use trieseg::MAX_KEY_LEN;

use super::fields::{self, DELIMITERS, Field, flag_for, name_of};
use super::format::RecordFormat;

/// The longest record, including its value. It stops an endless line before the default memory budget
/// is exceeded.
const MAX_LINE_LEN: usize = 128 << 20;

pub(super) struct Record<'a> {
    pub key: Cow<'a, [u8]>,
    /// Integer columns are in their little-endian bytes.
    pub value: Option<Cow<'a, [u8]>>,
}

/// A record as its reader gets it.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub key: &'a [u8],
    pub value: Option<&'a [u8]>,
    /// All of it as it is written, without its line ending.
    pub line: &'a [u8],
}

impl RecordFormat {
    /// `is_first` says that no record has come before, so that this one may be a title or a header.
    #[inline]
    pub(super) fn parse(self, record: &[u8], is_first: bool) -> Result<Record<'_>> {
        let delimiter = self.key_delimiter();
        let Field { text: key, rest } = fields::split(record, delimiter, self.quoted)?;
        check_lens(key.len(), record.len())?;
        // A stray quote in any field may have swallowed the lines after it.
        let mut unchecked = rest.filter(|_| self.quoted);
        while let Some(fields) = unchecked {
            unchecked = fields::split(fields, delimiter, true)?.rest;
        }
        if !self.values {
            return Ok(Record { key, value: None });
        }
        let rest = rest.ok_or_else(|| self.no_delimiter(record, is_first))?;
        let value = match self.columns {
            Some(count) => self.parse_columns(rest, count.get().into(), is_first)?.into(),
            // Several fields keep their quotes, so that they can still be told apart.
            None if self.quoted => match fields::split(rest, delimiter, true)? {
                Field { text, rest: None } => text,
                _ => rest.into(),
            },
            None => rest.into(),
        };
        Ok(Record { key, value: Some(value) })
    }

    /// Refuses a record that is too long already, before the rest of it fills the memory.
    pub(super) fn check_start(self, start: &[u8]) -> Result<()> {
        let key = fields::split(start, self.key_delimiter(), self.quoted);
        check_lens(key.map_or(0, |key| key.text.len()), start.len())
    }

    /// Whether `header` has only one field, although the records have several. With another delimiter in
    /// it, the fault is rather that of `--delimiter`.
    pub(super) fn is_title(self, header: &[u8]) -> bool {
        let rest = fields::split(header, self.key_delimiter(), self.quoted).map(|field| field.rest);
        self.key_delimiter().is_some()
            && rest.is_ok_and(|rest| match rest {
                Some(rest) => fields::is_blank(rest, self.delimiter, self.quoted),
                None => !header.iter().any(|byte| b"\t;|".contains(byte)),
            })
    }

    #[cold]
    fn no_delimiter(self, record: &[u8], is_first: bool) -> anyhow::Error {
        let name = name_of(self.key_delimiter().unwrap_or(b'\t'));
        let seen = DELIMITERS
            .into_iter()
            .filter(|&it| it != b':' || !record.windows(3).any(|it| it == b"://"));
        let advice = match seen
            .into_iter()
            .find(|byte| Some(*byte) != self.key_delimiter() && record.contains(byte))
        {
            Some(other) => {
                format!("the line has a {}, for which give {}", name_of(other), flag_for(other))
            }
            None => "use --delimiter for another separator".into(),
        };
        let title = if is_first { ". If it is a title, --skip N leaves out N lines" } else { "" };
        anyhow!("there is no {name} between key and value; {advice}{title}")
    }

    fn parse_columns(self, text: &[u8], count: usize, is_first: bool) -> Result<Vec<u8>> {
        let (mut bytes, mut rest) = (Vec::with_capacity(8 * count), Some(text));
        while let Some(text) = rest {
            let field = fields::split(text, self.key_delimiter(), self.quoted)?;
            let digits = field.text.trim_ascii();
            rest = field.rest;
            // Spreadsheets pad short rows with empty fields.
            if digits.is_empty() && bytes.len() >= 8 * count {
                continue;
            }
            let number = str::from_utf8(digits).ok().and_then(|text| text.parse::<u64>().ok());
            bytes.extend(number.map(u64::to_le_bytes).with_context(|| {
                let shown = digits.get(..200).unwrap_or(digits).escape_ascii();
                let header = match (is_first, self.header) {
                    (true, false) => "; if the line is a header, give --header",
                    (true, true) => {
                        "; if the line is the header, --skip N leaves out N lines above it"
                    }
                    (false, _) => "",
                };
                format!("\"{shown}\" is not an integer from 0 to 2^64 - 1, in plain digits{header}")
            })?);
        }
        let found = bytes.len() / 8;
        ensure!(found == count, "--columns is {count}, but the key is followed by {found}");
        Ok(bytes)
    }
}

#[inline]
pub(super) fn check_lens(key: usize, line: usize) -> Result<()> {
    for (noun, len, limit) in [("key", key, MAX_KEY_LEN), ("line", line, MAX_LINE_LEN)] {
        ensure!(len <= limit, "the {noun} is over the limit of {} bytes", HumanCount(limit as u64));
    }
    Ok(())
}

/// Joins the lines of a record whose quoted field spans them.
#[derive(Default)]
pub(super) struct OpenRecord {
    text: Vec<u8>,
    /// The number of its first line, while it is open.
    pub first_line: Option<u64>,
}

impl OpenRecord {
    /// Takes line `number`, which follows the line ending `gap`. Returns the record that it completes,
    /// if any, with the number of its first line.
    #[inline]
    pub(super) fn push<'a>(
        &'a mut self,
        (gap, line): (&[u8], &'a [u8]),
        number: u64,
        format: RecordFormat,
    ) -> Result<Option<(&'a [u8], u64)>> {
        let was_open = self.first_line.is_some();
        let is_open =
            format.quoted && fields::ends_in_quotes(line, format.key_delimiter(), was_open);
        if !was_open && !is_open {
            return Ok(Some((line, number)));
        }
        if was_open {
            self.text.extend_from_slice(gap);
        } else {
            (self.text, self.first_line) = (Vec::new(), Some(number));
        }
        self.text.extend_from_slice(line);
        check_lens(0, self.text.len()).context("a quote is not closed")?;
        Ok(self.first_line.take_if(|_| !is_open).map(|first| (&self.text[..], first)))
    }
}
