//! Reads lists of keys from text files.
//!
//! The input is decompressed (`compression`), converted to UTF-8 (`decode`) and split into `lines`.
//! Those make up a `record`, whose `fields` are a key and a value.

mod compression;
mod decode;
pub mod encoding;
pub mod fields;
mod format;
mod gzip;
mod lines;
mod record;
mod signature;
mod warnings;

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;

pub use decode::UTF8_MARK;
pub use format::{ListFormat, RecordFormat};
use lines::{Lines, Terminator};
pub use record::Entry;
use record::{OpenRecord, Record};
use warnings::LineWarnings;

/// Line counts and warning state, shared by all the lists of one command.
#[derive(Default)]
pub struct ListStats {
    pub lines: u64,
    pub blank_lines: u64,
    /// Those that `--skip` and `--header` leave out.
    pub top_lines: u64,
    pub entries: u64,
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

/// The reader of one list.
pub struct ListReader<'a> {
    name: String,
    lines: Lines<Box<dyn Read + 'a>>,
    format: ListFormat,
    records: RecordFormat,
    /// Why the input's first bytes suggest that it is not a list. With `--raw` or `-z`, this is a
    /// warning instead of an error.
    format_warning: Option<&'static str>,
}

/// An event that `ListReader::for_each` passes to its callback.
pub enum Item<'a> {
    Entry(Entry<'a>),
    Warning(&'a str),
    /// The next read may block, so the caller should flush its output for the keys so far.
    Pause,
}

impl<'a> ListReader<'a> {
    pub fn new(
        name: String,
        input: impl Read + 'a,
        format: ListFormat,
        records: RecordFormat,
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
        Ok(Self { name, lines, format, records, format_warning })
    }

    /// Calls `each` with every item and its line number.
    pub fn for_each(
        mut self,
        stats: &mut ListStats,
        mut each: impl FnMut(Item, u64) -> Result<()>,
    ) -> Result<()> {
        let (name, format, records) = (&self.name, self.format, self.records);
        let location = |number| format!("{name}, line {}", HumanCount(number));
        let is_raw = format.raw_terminator().is_some();
        if let Some(format_warning) = self.format_warning {
            let warning = format!("{name} is read as keys, although {format_warning}");
            each(Item::Warning(&warning), 1)?;
        }
        let (mut number, mut has_warned_of_cr, mut open) = (0, false, OpenRecord::default());
        let (top_lines, entries_before) =
            (records.skip.saturating_add(records.header.into()), stats.entries);
        loop {
            while let Some((gap, mut line)) = self.lines.next() {
                number += 1;
                stats.lines += 1;
                if !is_raw && open.first_line.is_none() {
                    let is_tar = number == 1 && line.get(256..262) == Some(b"\0ustar");
                    ensure!(
                        !is_tar,
                        "{name} is a tar archive; pipe its lists in through `tar -xO`"
                    );
                    // Concatenated files can each begin with a byte-order mark.
                    line = line.strip_prefix(UTF8_MARK).unwrap_or(line);
                }
                if number <= records.skip {
                    stats.top_lines += 1;
                    continue;
                }
                let first_line = open.first_line.unwrap_or(number);
                let pushed = open.push((gap, line), number, records);
                let Some((line, number)) = pushed.with_context(|| location(first_line))? else {
                    continue;
                };
                if number <= top_lines {
                    if records.is_title(line) {
                        let advice = "looks like a title, so the real header may be read as a key; --skip N leaves out N lines above it";
                        each(Item::Warning(&format!("{} {advice}", location(number))), number)?;
                    }
                    stats.top_lines += 1;
                    continue;
                }
                let content = if format.trim { trim(line) } else { line };
                let delimiter =
                    if records.quoted { records.key_delimiter() } else { records.delimiter };
                if !is_raw && fields::is_blank(content, delimiter, records.quoted) {
                    stats.blank_lines += 1;
                    continue;
                }
                let record = records.parse(line, stats.entries == entries_before);
                let Record { key, value } = record.with_context(|| location(number))?;
                let (key, value) = (if format.trim { trim(&key) } else { &key }, value.as_deref());
                let entry = Entry { key, value, line };
                while !is_raw && let Some(advice) = stats.warnings.next_for(entry, format, records)
                {
                    each(Item::Warning(&format!("{} {advice}", location(number))), number)?;
                }
                stats.entries += 1;
                each(Item::Entry(entry), number)?;
            }
            if let Some(line) = self.lines.stray_cr().filter(|_| !has_warned_of_cr) {
                has_warned_of_cr = true;
                let advice = "ends with a CR alone, unlike others; --raw keeps a CR in its key";
                each(Item::Warning(&format!("{} {advice}", location(line))), line)?;
            }
            // Reject an overlong line now, before it exhausts memory.
            let unfinished = self.lines.unfinished();
            let unfinished = unfinished.strip_prefix(UTF8_MARK).unwrap_or(unfinished);
            let checked = match open.first_line {
                Some(_) => record::check_lens(0, unfinished.len()),
                None => records.check_start(unfinished),
            };
            checked.with_context(|| location(number + 1))?;
            each(Item::Pause, number)?;
            if !self
                .lines
                .refill()
                .with_context(|| format!("cannot read {}", location(number + 1)))?
            {
                let Some(line) = open.first_line else { return Ok(()) };
                bail!("{}: {}", location(line), fields::Malformed::OpenQuote);
            }
        }
    }
}
