//! The `rank`, `key` and `get` commands, which print one answer for each argument or line of input.

use anyhow::{Context, Result};
use trieseg::Value;

use crate::arguments::{self, Printing};
use crate::lists::ListFormat;
use crate::printer::{Escaped, Printer, ValueFormat};
use crate::questions::{Answerer, answer_each};
use crate::source::{Source, either};
use crate::table::TextTable;
use crate::{Outcome, report};

pub fn rank(arguments: &arguments::Rank) -> Result<Outcome> {
    let ranks = Ranks { source: Source::open_ranked(&arguments.path)?, by_hash: arguments.hash };
    answer_each(&arguments.keys, arguments.format, Printer::new(Printing::default()), ranks)
}

pub fn key(arguments: &arguments::Key) -> Result<Outcome> {
    let keys = Keys(Source::open_ranked(&arguments.path)?);
    let format = ListFormat { trim: true, ..ListFormat::default() };
    answer_each(&arguments.ranks, format, Printer::new(arguments.printing), keys)
}

pub fn get(arguments: &arguments::Get) -> Result<Outcome> {
    let (zero_terminated, escape) = (arguments.format.zero_terminated, arguments.escape);
    let printer = Printer::new(Printing { zero_terminated, escape });
    if let Some(table) = &arguments.table {
        let table = TextTable::open(&arguments.path, table)?;
        return answer_each(&arguments.keys, arguments.format, printer, table);
    }
    let source = Source::open(&arguments.path)?;
    let format = ValueFormat::of(either!(source.value_kind()), &arguments.path)?;
    answer_each(&arguments.keys, arguments.format, printer, Values { source, format })
}

struct Ranks {
    source: Source,
    by_hash: bool,
}

impl Answerer for Ranks {
    type Found = Option<u64>;

    fn find(&mut self, key: &[u8]) -> Result<Option<u64>> {
        let source = &self.source;
        Ok(if self.by_hash { Some(either!(source.hash(key))?) } else { either!(source.rank(key))? })
    }

    fn find_many(&self, keys: &[&[u8]]) -> Option<trieseg::Result<Vec<Option<u64>>>> {
        let segment = self.source.segment()?;
        Some(match self.by_hash {
            true => segment.hash_many(keys).map(|ranks| ranks.into_iter().map(Some).collect()),
            false => segment.rank_many(keys),
        })
    }

    fn print(&mut self, _: &[u8], rank: Option<u64>, printer: &mut Printer) -> Result<bool> {
        match rank {
            Some(rank) => printer.line(rank)?,
            None => printer.line('-')?,
        }
        Ok(rank.is_some())
    }
}

struct Keys(Source);

impl Answerer for Keys {
    type Found = Option<Vec<u8>>;
    /// A key can take 4 MiB.
    const BATCH: usize = 64;

    fn find(&mut self, rank: &[u8]) -> Result<Self::Found> {
        let Self(source) = self;
        Ok(either!(source.key(parse_rank(rank)?))?)
    }

    fn find_many(&self, ranks: &[&[u8]]) -> Option<trieseg::Result<Vec<Self::Found>>> {
        let ranks = ranks.iter().map(|rank| parse_rank(rank).ok());
        Some(self.0.segment()?.key_many(ranks.collect::<Option<Vec<_>>>()?))
    }

    fn print(&mut self, rank: &[u8], key: Self::Found, printer: &mut Printer) -> Result<bool> {
        if let Some(key) = key {
            return printer.key(&key).map(|()| true);
        }
        let Self(source) = self;
        let keys = report::counted(either!(source.count(..))?, "key");
        report_miss(printer, format_args!("no key has rank {} among {keys}", Escaped(rank)))
    }
}

struct Values {
    source: Source,
    format: ValueFormat,
}

/// A value can take 512 MiB, so a batch finds only the ranks, and each is read when it is printed.
enum FoundValue {
    Read(Value),
    AtRank(u64),
}

impl Answerer for Values {
    type Found = Option<FoundValue>;

    fn find(&mut self, key: &[u8]) -> Result<Self::Found> {
        let source = &self.source;
        Ok(either!(source.get(key))?.map(FoundValue::Read))
    }

    fn find_many(&self, keys: &[&[u8]]) -> Option<trieseg::Result<Vec<Self::Found>>> {
        let ranks = self.source.segment()?.rank_many(keys);
        Some(
            ranks.map(|ranks| ranks.into_iter().map(|rank| rank.map(FoundValue::AtRank)).collect()),
        )
    }

    fn print(&mut self, key: &[u8], found: Self::Found, printer: &mut Printer) -> Result<bool> {
        let source = &self.source;
        let value = match found {
            Some(FoundValue::Read(value)) => Some(value),
            Some(FoundValue::AtRank(rank)) => either!(source.value(rank))?,
            None => None,
        };
        let Some(value) = value else { return report_absent(printer, key) };
        printer.value(None, &value, self.format).map(|()| true)
    }
}

/// A key's lines borrow from the table, so they are found as they are printed.
impl Answerer for TextTable {
    type Found = ();

    fn find(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn print(&mut self, key: &[u8], (): (), printer: &mut Printer) -> Result<bool> {
        let mut printed = false;
        self.for_lines_of(key, |line| printer.fields(line).map(|()| printed = true))?;
        if printed { Ok(true) } else { report_absent(printer, key) }
    }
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
    // `rank` prints "-" for an absent key. Accepting it lets that output be piped in.
    if text == b"-" {
        return Ok(u64::MAX);
    }
    let rank = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    rank.with_context(|| format!("\"{}\" is not a rank", Escaped::start_of(text)))
}
