//! Table indexes of sorted text files: the `index` command, and the lookup of a key's lines for
//! `get --table`.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use indicatif::HumanCount;
use trieseg::table::{IndexedTable, TableIndexWriter};
use trieseg::{Error, MAX_KEY_LEN, Options};

use crate::lists::UTF8_MARK;
use crate::place::Place;
use crate::report::{self, Unit, counted};
use crate::write::checked_output;
use crate::{Outcome, arguments, source};

/// The start of the metadata of an index that this CLI writes. The delimiter byte follows it.
const LINES: &[u8] = b"lines, first field before ";
const SNIFFED_LEN: u64 = 64 << 10;

/// Strips the LF or CRLF at the end of `line`.
fn without_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

fn first_field(line: &[u8], delimiter: u8) -> &[u8] {
    line.split_at(memchr::memchr(delimiter, line).unwrap_or(line.len())).0
}

/// Looks at the start of the table, and refuses one that cannot be indexed by line offsets. Returns
/// the delimiter that was `asked` for, or else the likely one.
fn sniff(table: &Path, asked: Option<u8>) -> Result<u8> {
    let mut start = Vec::new();
    File::open(table)?.take(SNIFFED_LEN).read_to_end(&mut start)?;
    let starts_with = |marks: [&[u8]; 2]| marks.iter().any(|mark| start.starts_with(mark));
    ensure!(
        !starts_with([b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd"]),
        "it is compressed; decompress it first"
    );
    ensure!(!starts_with([b"\xff\xfe", b"\xfe\xff"]), "it is UTF-16; save it as UTF-8");
    ensure!(
        start.contains(&b'\n') || !without_end(&start).contains(&b'\r'),
        "its lines end with CR alone"
    );
    let likely = if start.contains(&b'\t') { b'\t' } else { b' ' };
    let all_have = |byte: &u8| {
        start.split_inclusive(|&end| end == b'\n').take(20).all(|line| line.contains(byte))
    };
    // The keys of a web archive's CDX index contain commas too, but a parenthesis follows them.
    let is_no_cdx = !start.contains(&b')') || !all_have(&b' ');
    if asked.is_none()
        && likely == b' '
        && !start.is_empty()
        && is_no_cdx
        && b",;".iter().any(all_have)
    {
        report::warn(
            "the table looks like CSV; --delimiter ends its keys at a comma or a semicolon",
        );
    }
    Ok(asked.unwrap_or(likely))
}

pub fn index(arguments: &arguments::Index) -> Result<Outcome> {
    let (started, table, output) =
        (Instant::now(), &arguments.table, checked_output(&arguments.output)?);
    let cannot_index = || format!("cannot index {}", table.display());
    let metadata = table.metadata().with_context(cannot_index)?;
    ensure!(metadata.is_file(), "{}: it is not a regular file", cannot_index());
    let is_output = output.is_file() && same_file::is_same_file(table, output).unwrap_or(false);
    ensure!(!is_output, "the output would replace the table {}", table.display());
    let delimiter = sniff(table, arguments.delimiter).with_context(cannot_index)?;
    let options = Options::default()
        .filter(arguments.filter)
        .fast_hash(arguments.fast_hash)
        .metadata([LINES, &[delimiter]].concat());
    let mut writer = TableIndexWriter::create(output, table, options)?;

    let reading = report::progress("reading", Some(metadata.len()), Unit::Bytes);
    let file = File::open(table).with_context(cannot_index)?;
    let input = BufReader::with_capacity(256 << 10, reading.wrap_read(file));
    let lines = add_lines(input, table, delimiter, arguments.header, &mut writer)?;
    let summary = writer.finish()?;
    reading.finish_and_clear();
    let read =
        format!("{} read, cut at the first {:?}", counted(lines, "line"), char::from(delimiter));
    report::written(output, &read, summary.keys, summary.file_bytes, started);
    Ok(Outcome::Done)
}

/// Adds the key and the offset of each line to `writer`, and returns the number of lines.
fn add_lines(
    mut input: impl BufRead,
    table: &Path,
    delimiter: u8,
    has_header: bool,
    writer: &mut TableIndexWriter,
) -> Result<u64> {
    let (mut buffer, mut offset, mut number) = (Vec::new(), 0, 0);
    loop {
        let place = || format!("{}, line {}", table.display(), HumanCount(number + 1));
        // Only the start of a long line is buffered: enough for the longest key.
        buffer.clear();
        let mut len = input
            .by_ref()
            .take(MAX_KEY_LEN as u64 + 8)
            .read_until(b'\n', &mut buffer)
            .with_context(place)?;
        match buffer.last() {
            None => return Ok(number),
            Some(b'\n') => {}
            Some(_) => len += input.skip_until(b'\n').with_context(place)?,
        }
        let mark = if number == 0 && buffer.starts_with(UTF8_MARK) { UTF8_MARK.len() } else { 0 };
        let line = without_end(buffer.split_at(mark).1);
        if !(line.trim_ascii().is_empty() || has_header && number == 0) {
            let added = writer.add(first_field(line, delimiter), offset + mark as u64);
            added.map_err(|error| advise(error, number + 1)).with_context(place)?;
        }
        (offset, number) = (offset + len as u64, number + 1);
    }
}

/// Adds the likely remedy to an error about the table's line number `line`.
fn advise(error: Error, line: u64) -> anyhow::Error {
    match error {
        Error::OutOfOrder { .. } if line == 2 => {
            anyhow!("{error}; if the table is sorted, --header skips its first line")
        }
        Error::OutOfOrder { .. } => {
            anyhow!("{error}; `LC_ALL=C sort -t DELIMITER -k 1,1` sorts a table")
        }
        Error::KeyTooLong { .. } => {
            anyhow!("the key is over the limit of {} bytes", HumanCount(MAX_KEY_LEN as u64))
        }
        error => error.into(),
    }
}

/// A sorted text file, opened together with its index.
pub struct TextTable {
    table: IndexedTable,
    delimiter: u8,
    buffer: Vec<u8>,
}

impl TextTable {
    pub fn open(index: &Place, table: &Path) -> Result<Self> {
        let opened = source::File::at(index)?.table_index()?;
        let Some(&[delimiter]) = opened.metadata()?.strip_prefix(LINES) else {
            bail!("{index} was not made by `trieseg index`, so its records need not be lines");
        };
        Ok(Self { table: opened.with_table(table)?, delimiter, buffer: Vec::new() })
    }

    /// The lines whose first field is `key`, without their newlines. A `key` that contains the
    /// delimiter matches several leading fields.
    pub fn lines_of(&mut self, key: &[u8]) -> Result<impl Iterator<Item = &[u8]>> {
        self.table.read(first_field(key, self.delimiter), &mut self.buffer)?;
        let (delimiter, key) = (self.delimiter, key.to_vec());
        Ok(self.buffer.split(|&byte| byte == b'\n').filter(move |line| {
            let rest =
                without_end(line).strip_prefix(&key[..]).filter(|_| !line.trim_ascii().is_empty());
            rest.is_some_and(|rest| rest.first().is_none_or(|&next| next == delimiter))
        }))
    }
}
