//! Reads lists of keys from text files.
//!
//! The input is decompressed (`compression`), converted to UTF-8 (`decode`) and split into `lines`.
//! This file parses each line into an entry. The module uses nothing else in the CLI, so that the
//! fuzz target can compile it alone.

mod compression;
mod decode;
pub mod encoding;
mod format;
#[cfg(test)]
mod fuzzing;
mod gzip;
mod lines;
mod signature;
mod warnings;

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use trieseg::MAX_KEY_LEN;

pub use decode::UTF8_MARK;
pub use format::ListFormat;
use lines::{Lines, Terminator};
use warnings::LineWarnings;

/// The longest line, including its value. It stops an endless line before the default memory budget
/// is exceeded.
const MAX_LINE_LEN: usize = 128 << 20;

/// Line counts and warning state, shared by all the lists of one command.
#[derive(Default)]
pub struct ListStats {
    pub lines: u64,
    pub blank_lines: u64,
    warnings: LineWarnings,
}

/// Removes surrounding whitespace: Unicode whitespace if `key` is UTF-8, and otherwise ASCII.
#[inline]
pub fn trim(key: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_plain(key.first()) && is_plain(key.last()) {
        return key;
    }
    str::from_utf8(key).map_or(key.trim_ascii(), |text| text.trim().as_bytes())
}

/// Splits a line into key and value, and checks their lengths. If `is_complete` is false, only the
/// start of the line has been read, so a missing tab is not an error.
#[inline]
fn split(line: &[u8], has_values: bool, is_complete: bool) -> Result<(&[u8], Option<&[u8]>)> {
    let tab = if has_values { memchr::memchr(b'\t', line) } else { None };
    let (key, rest) = line.split_at(tab.unwrap_or(line.len()));
    for (noun, len, limit) in [("key", key.len(), MAX_KEY_LEN), ("line", line.len(), MAX_LINE_LEN)]
    {
        ensure!(len <= limit, "the {noun} is over the limit of {} bytes", HumanCount(limit as u64));
    }
    if has_values && is_complete && tab.is_none() {
        bail!("there is no tab between key and value");
    }
    Ok((key, rest.get(1..)))
}

/// The reader of one list.
pub struct ListReader<'a> {
    name: String,
    lines: Lines<Box<dyn Read + 'a>>,
    format: ListFormat,
    has_values: bool,
    /// Why the input's first bytes suggest that it is not a list. With `--raw` or `-z`, this is a
    /// warning instead of an error.
    format_warning: Option<&'static str>,
}

/// An event that `ListReader::for_each` passes to its callback.
pub enum Item<'a> {
    /// A key, with a value if the list has values, and their whole line without its ending.
    Entry {
        key: &'a [u8],
        value: Option<&'a [u8]>,
        line: &'a [u8],
    },
    Warning(&'a str),
    /// The next read may block, so the caller should flush its output for the keys so far.
    Pause,
}

impl<'a> ListReader<'a> {
    pub fn new(
        name: String,
        input: impl Read + 'a,
        format: ListFormat,
        has_values: bool,
    ) -> Result<Self> {
        let input = match format.raw_terminator() {
            Some(_) => compression::decompress_once(Box::new(input)),
            None => compression::decompress_all(Box::new(input))
                .and_then(|input| Ok((decode::to_utf8(input, format.encoding)?, None))),
        };
        let (input, format_warning) = input.with_context(|| format!("cannot read {name}"))?;
        let lines = Lines::new(
            input,
            format.raw_terminator().map_or(Terminator::AnyNewline, Terminator::Byte),
        );
        Ok(Self { name, lines, format, has_values, format_warning })
    }

    /// Calls `each` with every item and its line number.
    pub fn for_each(
        mut self,
        stats: &mut ListStats,
        mut each: impl FnMut(Item, u64) -> Result<()>,
    ) -> Result<()> {
        let (name, format, has_values) = (&self.name, self.format, self.has_values);
        let location = |number| format!("{name}, line {}", HumanCount(number));
        let is_raw = format.raw_terminator().is_some();
        if let Some(format_warning) = self.format_warning {
            let warning = format!("{name} is read as keys, although {format_warning}");
            each(Item::Warning(&warning), 1)?;
        }
        let (mut number, mut has_warned_of_cr) = (0, false);
        loop {
            while let Some(mut line) = self.lines.next() {
                number += 1;
                stats.lines += 1;
                if !is_raw {
                    let is_tar = number == 1 && line.get(256..262) == Some(b"\0ustar");
                    ensure!(
                        !is_tar,
                        "{name} is a tar archive; pipe its lists in through `tar -xO`"
                    );
                    // Concatenated files can each begin with a byte-order mark.
                    line = line.strip_prefix(UTF8_MARK).unwrap_or(line);
                    let content = if format.trim { trim(line) } else { line.trim_ascii_start() };
                    if content.is_empty() {
                        stats.blank_lines += 1;
                        continue;
                    }
                }
                let (key, value) =
                    split(line, has_values, true).with_context(|| location(number))?;
                let key = if format.trim { trim(key) } else { key };
                while !is_raw && let Some(advice) = stats.warnings.next_for(line, key, format) {
                    each(Item::Warning(&format!("{} {advice}", location(number))), number)?;
                }
                each(Item::Entry { key, value, line }, number)?;
            }
            if let Some(line) = self.lines.stray_cr().filter(|_| !has_warned_of_cr) {
                has_warned_of_cr = true;
                let advice = "ends with a CR alone, unlike others; --raw keeps a CR in its key";
                each(Item::Warning(&format!("{} {advice}", location(line))), line)?;
            }
            // Reject an overlong line now, before it exhausts memory.
            let unfinished = self.lines.unfinished();
            split(unfinished.strip_prefix(UTF8_MARK).unwrap_or(unfinished), has_values, false)
                .with_context(|| location(number + 1))?;
            each(Item::Pause, number)?;
            if !self
                .lines
                .refill()
                .with_context(|| format!("cannot read {}", location(number + 1)))?
            {
                return Ok(());
            }
        }
    }
}
