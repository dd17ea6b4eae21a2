//! The `index` command.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use trieseg::table::TableIndexWriter;
use trieseg::{MAX_KEY_LEN, Options};

use super::diagnose::{Diagnosis, MULTILINE};
use super::layout::{FirstField, Layout, Order, without_end, without_mark};
use super::rows::{Descent, OrderCheck, Row, Rows};
use super::survey::Survey;
use crate::lists::fields::{self, Malformed};
use crate::report::{self, Unit, counted};
use crate::write::checked_output;
use crate::{Outcome, arguments};

const SNIFFED_LEN: u64 = 64 << 10;
const PROGRESS_LINES: u64 = 1 << 14;

/// The starts of files that cannot be indexed by line offsets.
const REFUSED: [(&[&[u8]], &str); 4] = [
    (
        &[b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ\0", b"BZh91AY&SY", b"\x04\x22\x4d\x18"],
        "it is compressed; decompress it first",
    ),
    (&[b"PK\x03\x04"], "it is a zip archive or a spreadsheet; save the table as text"),
    (&[b"\xff\xfe\0\0", b"\0\0\xfe\xff"], "it is UTF-32; save it as UTF-8"),
    (&[b"\xff\xfe", b"\xfe\xff"], "it is UTF-16; save it as UTF-8"),
];

pub fn index(arguments: &arguments::Index) -> Result<Outcome> {
    let (started, table, output) =
        (Instant::now(), &arguments.table, checked_output(&arguments.output)?);
    let cannot_index = || format!("cannot index {}", table.display());
    let metadata = table.metadata().with_context(cannot_index)?;
    ensure!(metadata.is_file(), "{}: it is not a regular file", cannot_index());
    let is_output = output.is_file() && same_file::is_same_file(table, output).unwrap_or(false);
    ensure!(!is_output, "the output would replace the table {}", table.display());
    check_is_text(table).with_context(cannot_index)?;
    let delimiter = arguments.delimiter.map_or_else(|| likely_delimiter(arguments), Ok)?;

    let is_delimiter_asked = arguments.delimiter.is_some();
    let mut layout = Layout::new(delimiter, arguments.quoted);
    let (pass, mut writer) = loop {
        let options = Options::default().filter(arguments.filter).fast_hash(arguments.fast_hash);
        let mut writer = TableIndexWriter::create(output, table, options)?;
        let mut pass = Pass::new(arguments, layout);
        match pass.run(&mut writer, metadata.len())? {
            End::Complete => break (pass, writer),
            End::OnlyByLines => layout = layout.in_order(Order::Lines),
            End::Unsorted(descent) => {
                let (skipped, descent) = (pass.skipped, &descent);
                let diagnosis = Diagnosis { table, layout, is_delimiter_asked, skipped, descent };
                bail!("{}", diagnosis.explain().with_context(cannot_index)?);
            }
        }
    };
    writer.set_metadata(pass.layout.to_metadata());
    let summary = writer.finish()?;
    for warning in pass.survey.warnings(layout, is_delimiter_asked) {
        report::warn(format_args!("{}: {warning}", table.display()));
    }
    if arguments.skip > 0 && summary.keys == 0 {
        report::warn(format_args!("{}: --skip leaves no line to index", table.display()));
    }
    report::written(output, &pass.summary(), summary.keys, summary.file_bytes, started);
    Ok(Outcome::Done)
}

fn check_is_text(table: &Path) -> Result<()> {
    let start = Rows::open(table, 0)?.into_sample(SNIFFED_LEN)?;
    for (marks, reason) in REFUSED {
        ensure!(!marks.iter().any(|mark| start.starts_with(mark)), reason);
    }
    let has_line_feeds = start.contains(&b'\n') || !without_end(&start).contains(&b'\r');
    ensure!(has_line_feeds, r"its lines end with CR alone; `tr '\r' '\n'` converts them");
    Ok(())
}

/// What follows the first quoted key, or else a tab if the start of the table has one, or a space.
fn likely_delimiter(arguments: &arguments::Index) -> Result<u8> {
    let start =
        Rows::open(&arguments.table, arguments.skip).and_then(|it| it.into_sample(SNIFFED_LEN));
    let start = start.with_context(|| format!("cannot index {}", arguments.table.display()))?;
    let mut lines = without_mark(&start).split(|&byte| byte == b'\n');
    let after_quote = lines.find_map(|line| match fields::split(line, None, arguments.quoted) {
        Err(Malformed::TextAfterQuote(byte)) if fields::DELIMITERS.contains(&byte) => Some(byte),
        _ => None,
    });
    Ok(after_quote.unwrap_or(if start.contains(&b'\t') { b'\t' } else { b' ' }))
}

/// One reading of the table, which assumes one order.
struct Pass<'a> {
    table: &'a Path,
    layout: Layout,
    skipped: u64,
    survey: Survey,
    lines: u64,
    blank_lines: u64,
}

enum End {
    Complete,
    /// The table is not sorted by its keys, but so far it is by its lines.
    OnlyByLines,
    Unsorted(Descent),
}

impl<'a> Pass<'a> {
    fn new(arguments: &'a arguments::Index, layout: Layout) -> Self {
        let skipped = arguments.skip.saturating_add(arguments.header.into());
        let (table, survey) = (&arguments.table, Survey::default());
        Self { table, layout, skipped, survey, lines: 0, blank_lines: 0 }
    }

    /// Adds the key and the offset of each line to `writer`.
    fn run(&mut self, writer: &mut TableIndexWriter, table_len: u64) -> Result<End> {
        let (table, reading) =
            (self.table, report::progress("reading", Some(table_len), Unit::Bytes));
        let cannot_read = || format!("cannot read {}", table.display());
        let mut rows = Rows::open(table, self.skipped).with_context(cannot_read)?;
        let (mut order, mut has_keys) = (OrderCheck::default(), false);
        while let Some(row) = rows.next().with_context(cannot_read)? {
            if row.number % PROGRESS_LINES == 0 {
                reading.set_position(row.offset);
            }
            // Above all keys, a row of empty fields is in the order of keys, and counts as the empty one.
            let is_blank = self.layout.is_blank(row.line);
            if is_blank
                && (has_keys || self.layout.is_by_lines() || row.line.trim_ascii().is_empty())
            {
                self.blank_lines += 1;
                continue;
            }
            let place = || format!("{}, line {}", table.display(), HumanCount(row.number));
            let field = self.cut(&row).with_context(place)?;
            if !is_blank {
                order.push(row.number, &field);
            }
            if !order.holds(self.layout.order) {
                return Ok(order.descent().cloned().map_or(End::OnlyByLines, End::Unsorted));
            }
            writer.add(field.indexed_as(self.layout.order), row.offset).with_context(place)?;
            has_keys |= !field.key.is_empty();
            self.layout.note(field.spelling);
            self.survey.push(row.number, row.line, &field, self.layout);
        }
        self.lines = rows.count;
        Ok(End::Complete)
    }

    #[inline]
    fn cut<'r>(&self, row: &Row<'r>) -> Result<FirstField<'r>> {
        let Layout { delimiter, quoted, order, .. } = self.layout;
        ensure!(
            !(quoted && row.is_whole && fields::ends_in_quotes(row.line, Some(delimiter), false)),
            "a quoted field goes on past the end of the line: {MULTILINE}"
        );
        let field = self.layout.first_field(row.line)?;
        let limit = HumanCount(MAX_KEY_LEN as u64);
        ensure!(
            field.indexed_as(order).len() <= MAX_KEY_LEN,
            "the key is over the limit of {limit} bytes"
        );
        Ok(field)
    }

    fn summary(&self) -> String {
        let mut text = format!("{} read", counted(self.lines, "line"));
        for (count, noun, what) in [
            (self.skipped.min(self.lines), "line", "left out at the top"),
            (self.blank_lines, "blank line", "skipped"),
            (self.survey.empty_keys, "line", "with an empty key"),
        ] {
            if count > 0 {
                text += &format!(", {} {what}", counted(count, noun));
            }
        }
        text += &format!(", cut at the first {:?}", char::from(self.layout.delimiter));
        text + if self.layout.is_by_lines() { ", sorted by whole lines" } else { "" }
    }
}
