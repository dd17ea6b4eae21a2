//! The `rank`, `key` and `get` commands, which print one answer for each argument or line of input.

use anyhow::{Context, Result};
use trieseg::Segment;

use crate::arguments::{self, Printing};
use crate::lists::ListFormat;
use crate::place::Place;
use crate::printer::{Escaped, Printer, ValueFormat};
use crate::questions::answer_each;
use crate::source::{Source, either};
use crate::table::TextTable;
use crate::{Outcome, report};

pub fn rank(arguments: &arguments::Rank) -> Result<Outcome> {
    let source = Source::open_ranked(&arguments.path)?;
    let printer = Printer::new(Printing::default());
    let remote = remote_segment(&arguments.path, &source).filter(|_| !arguments.hash);
    answer_each(&arguments.keys, arguments.format, printer, remote, |key, printer| {
        let rank = if arguments.hash {
            Some(either!(source.hash(key))?)
        } else {
            either!(source.rank(key))?
        };
        match rank {
            Some(rank) => printer.line(rank)?,
            None => printer.line('-')?,
        }
        Ok(rank.is_some())
    })
}

pub fn key(arguments: &arguments::Key) -> Result<Outcome> {
    let source = Source::open_ranked(&arguments.path)?;
    let format = ListFormat { trim: true, ..ListFormat::default() };
    let (printer, mut key) = (Printer::new(arguments.printing), Vec::new());
    answer_each(&arguments.ranks, format, printer, None, |text, printer| {
        // `rank` prints "-" for an absent key. Accepting it lets that output be piped in.
        let rank = if text == b"-" { u64::MAX } else { parse_rank(text)? };
        if either!(source.key_into(rank, &mut key))? {
            return printer.key(&key).map(|()| true);
        }
        let keys = report::counted(either!(source.count(..))?, "key");
        report_miss(printer, format_args!("no key has rank {} among {keys}", Escaped(text)))
    })
}

pub fn get(arguments: &arguments::Get) -> Result<Outcome> {
    let (zero_terminated, escape) = (arguments.format.zero_terminated, arguments.escape);
    let printer = Printer::new(Printing { zero_terminated, escape });
    if let Some(table) = &arguments.table {
        let mut table = TextTable::open(&arguments.path, table)?;
        return answer_each(&arguments.keys, arguments.format, printer, None, |key, printer| {
            let printed = table
                .lines_of(key)?
                .try_fold(false, |_, line| printer.fields(line).map(|()| true))?;
            if printed { Ok(true) } else { report_absent(printer, key) }
        });
    }
    let source = Source::open(&arguments.path)?;
    let format = ValueFormat::of(either!(source.value_kind()), &arguments.path)?;
    let remote = remote_segment(&arguments.path, &source);
    answer_each(&arguments.keys, arguments.format, printer, remote, |key, printer| {
        let Some(value) = either!(source.get(key))? else {
            return report_absent(printer, key);
        };
        printer.value(None, &value, format).map(|()| true)
    })
}

fn report_absent(printer: &mut Printer, key: &[u8]) -> Result<bool> {
    report_miss(printer, format_args!("\"{}\" is absent", Escaped::start_of(key)))
}

/// Prints an empty line for a miss. An empty key or value looks the same, so the miss is also
/// reported on standard error.
fn report_miss(printer: &mut Printer, miss: impl std::fmt::Display) -> Result<bool> {
    printer.key(b"")?;
    printer.flush()?;
    report::say(format_args!("trieseg: {miss}"));
    Ok(false)
}

fn parse_rank(text: &[u8]) -> Result<u64> {
    let rank = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    rank.with_context(|| format!("\"{}\" is not a rank", Escaped::start_of(text)))
}

fn remote_segment<'a>(place: &Place, source: &'a Source) -> Option<&'a Segment> {
    match (place, source) {
        (Place::Remote(_), Source::Segment(segment)) => Some(segment),
        _ => None,
    }
}
