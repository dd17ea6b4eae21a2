//! The command `list`.

use anyhow::Result;
use trieseg::{Automaton, Cursor, Entry, Fuzzy, KeyRange, Regex, Segment};

use crate::printer::{Printer, ValueFormat};
use crate::{Outcome, arguments};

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
    let is_bounded = range.is_some();
    let cursor = segment.range(range.unwrap_or_default())?;
    let cursor = if arguments.reverse { cursor.reverse() } else { cursor };

    let mut listing = Listing {
        printer: Printer::new(arguments.zero_terminated),
        values: arguments.values.then(|| ValueFormat::of(&segment, &arguments.path)).transpose()?,
        only_counts: arguments.count,
        limit: arguments.limit.unwrap_or(u64::MAX),
        count: 0,
    };
    let found = match (&arguments.regex, &arguments.fuzzy) {
        (Some(pattern), _) => listing.matches(cursor, Regex::new(pattern)?)?,
        (_, Some(word)) => listing.matches(cursor, Fuzzy::new(word, arguments.distance)?)?,
        (None, None) => listing.all(cursor)? || !is_bounded,
    };
    if arguments.count {
        listing.printer.line(listing.count)?;
    }
    listing.printer.flush()?;
    Ok(Outcome::found(found))
}

struct Listing {
    printer: Printer,
    values: Option<ValueFormat>,
    only_counts: bool,
    limit: u64,
    count: u64,
}

impl Listing {
    /// Says whether there was any entry.
    fn all(&mut self, mut cursor: Cursor) -> Result<bool> {
        let ranks = cursor.remaining();
        if self.only_counts {
            self.count = self.limit.min(ranks.end - ranks.start);
        } else {
            while self.count < self.limit
                && let Some(entry) = cursor.next_entry()?
            {
                self.show(entry)?;
            }
        }
        Ok(!ranks.is_empty())
    }

    /// Says whether there was any match.
    fn matches(&mut self, cursor: Cursor, automaton: impl Automaton) -> Result<bool> {
        let mut search = cursor.search(automaton);
        while self.count < self.limit
            && let Some(entry) = search.next_entry()?
        {
            self.show(entry)?;
        }
        Ok(self.count > 0 || search.next_entry()?.is_some())
    }

    fn show(&mut self, entry: Entry) -> Result<()> {
        self.count += 1;
        match self.values {
            _ if self.only_counts => Ok(()),
            Some(format) => self.printer.value(Some(entry.key()), &entry.value()?, format),
            None => self.printer.key(entry.key()),
        }
    }
}
