//! The commands that look keys up: `list`, `rank` and `key`.

use std::ffi::OsString;

use anyhow::{Context, Result};
use trieseg::{KeyRange, Segment};

use crate::arguments::{self, ListFormat};
use crate::lists::{Item, ListReader, Tally};
use crate::printer::{Escaped, Printer};
use crate::{Outcome, report};

pub fn list(arguments: &arguments::List) -> Result<Outcome> {
    let segment = Segment::open(&arguments.path)?;
    let [prefix, from, to] = [&arguments.prefix, &arguments.from, &arguments.to]
        .map(|key| key.as_ref().map(|key| key.as_encoded_bytes()));
    let bounds = [
        prefix.map(KeyRange::prefix),
        from.map(|key| (key..).into()),
        to.map(|key| (..key).into()),
    ];
    let range = bounds.into_iter().flatten().reduce(KeyRange::intersect);
    let is_search = range.is_some();
    let ranks = segment.ranks(range.unwrap_or_default())?;
    let count = (ranks.end - ranks.start).min(arguments.limit.unwrap_or(u64::MAX));

    let mut printer = Printer::new(arguments.zero_terminated);
    if arguments.count {
        printer.line(count)?;
    } else {
        let mut cursor = segment.slice(ranks.start..ranks.start + count);
        while let Some(entry) = cursor.next_entry()? {
            printer.key(entry.key())?;
        }
    }
    printer.flush()?;
    Ok(Outcome::found(!is_search || !ranks.is_empty()))
}

pub fn rank(arguments: &arguments::Rank) -> Result<Outcome> {
    let segment = Segment::open(&arguments.path)?;
    answer_each(&arguments.keys, arguments.format, Printer::new(false), |key, printer| {
        let rank = if arguments.hash { Some(segment.hash(key)?) } else { segment.rank(key)? };
        match rank {
            Some(rank) => printer.line(rank)?,
            None => printer.line('-')?,
        }
        Ok(rank.is_some())
    })
}

pub fn key(arguments: &arguments::Key) -> Result<Outcome> {
    let segment = Segment::open(&arguments.path)?;
    let format = ListFormat { trim: true, ..ListFormat::default() };
    let mut key = Vec::new();
    answer_each(
        &arguments.ranks,
        format,
        Printer::new(arguments.zero_terminated),
        |text, printer| {
            // What `rank` prints for an absent key, so that its output can be piped in.
            let rank = if text == b"-" { u64::MAX } else { parse_rank(text)? };
            let found = segment.key_into(rank, &mut key)?;
            printer.key(&key)?;
            if !found {
                printer.flush()?;
                let keys = report::counted(segment.len(), "key");
                report::say(format_args!(
                    "trieseg: no key has rank {} among {keys}",
                    Escaped(text)
                ));
            }
            Ok(found)
        },
    )
}

fn parse_rank(text: &[u8]) -> Result<u64> {
    let rank = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    rank.with_context(|| format!("\"{}\" is not a rank", Escaped(text.get(..100).unwrap_or(text))))
}

/// Lets `answer` print its answer to each of `given`, or without any, to each line of standard
/// input. It says whether it found one.
fn answer_each(
    given: &[OsString],
    format: ListFormat,
    mut printer: Printer,
    mut answer: impl FnMut(&[u8], &mut Printer) -> Result<bool>,
) -> Result<Outcome> {
    let mut found_all = true;
    for question in given {
        found_all &= answer(question.as_encoded_bytes(), &mut printer)?;
    }
    if given.is_empty() {
        let list = ListReader::new("standard input".into(), std::io::stdin().lock(), format)?;
        list.for_each(&mut Tally::default(), |item, line| match item {
            Item::Key(question) => {
                let found = answer(question, &mut printer);
                found_all &= found.with_context(|| format!("standard input, line {line}"))?;
                Ok(())
            }
            Item::Pause => printer.flush(),
        })?;
    }
    printer.flush()?;
    Ok(Outcome::found(found_all))
}
