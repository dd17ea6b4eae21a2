//! The `list` command: prints or counts the keys in a range, optionally filtered by a regex or a
//! fuzzy search. With an index, it prints the lines of its table.

use std::ops::{Bound, ControlFlow};

use anyhow::Result;
use trieseg::KeyRange;
use trieseg::automata::{Automaton, Fuzzy, FuzzyOptions, Regex};

use crate::place::Place;
use crate::printer::{Printer, ValueFormat};
use crate::source::{Source, either};
use crate::table::{Selection, TextTable};
use crate::{Outcome, arguments};

pub fn list(arguments: &arguments::List) -> Result<Outcome> {
    let [prefix, from, to, through] =
        [&arguments.prefix, &arguments.from, &arguments.to, &arguments.through]
            .map(|key| key.as_ref().map(|key| key.as_encoded_bytes()));
    if let Some(table) = &arguments.table {
        let end =
            to.map(Bound::Excluded).or(through.map(Bound::Included)).unwrap_or(Bound::Unbounded);
        return list_table(arguments, table, Selection { prefix, from, end });
    }
    let source = Source::open(&arguments.path)?;
    let bounds = [
        prefix.map(KeyRange::prefix),
        from.map(|key| (key..).into()),
        to.map(|key| (..key).into()),
        through.map(|key| (..=key).into()),
    ];
    let range = bounds.into_iter().flatten().reduce(KeyRange::intersect);
    let is_bounded = range.is_some();
    let values =
        arguments.values.then(|| ValueFormat::of(either!(source.value_kind()), &arguments.path));
    let mut listing = Listing {
        arguments,
        range: range.unwrap_or_default(),
        printer: Printer::new(arguments.printing),
        values: values.transpose()?,
        limit: arguments.limit.unwrap_or(u64::MAX),
        count: 0,
    };
    let fuzzy = FuzzyOptions::default().transpositions(arguments.transpositions);
    let fuzzy = fuzzy.prefix(arguments.fuzzy_prefix.is_some());
    let found =
        match (&arguments.regex, arguments.fuzzy.as_ref().or(arguments.fuzzy_prefix.as_ref())) {
            (Some(pattern), _) => listing.matches(&source, Regex::new(pattern)?)?,
            (_, Some(word)) => {
                listing.matches(&source, Fuzzy::with_options(word, arguments.distance, fuzzy)?)?
            }
            (None, None) => listing.all(&source)? || !is_bounded,
        };
    if arguments.count {
        listing.printer.line(listing.count)?;
    }
    listing.printer.flush()?;
    Ok(Outcome::found(found))
}

fn list_table(arguments: &arguments::List, table: &Place, selection: Selection) -> Result<Outcome> {
    let (mut table, mut printer) =
        (TextTable::open(&arguments.path, table)?, Printer::new(arguments.printing));
    let (limit, mut count) = (arguments.limit.unwrap_or(u64::MAX), 0);
    table.for_selected(selection, arguments.reverse, &mut |line| {
        count += 1;
        if count <= limit && !arguments.count {
            printer.fields(line)?;
        }
        Ok(if count < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    if arguments.count {
        printer.line(count.min(limit))?;
    }
    printer.flush()?;
    let is_bounded = selection.prefix.is_some() || selection.has_bounds();
    Ok(Outcome::found(count > 0 || !is_bounded))
}

/// A listing in progress. `count` is the number of keys found so far.
struct Listing<'a> {
    arguments: &'a arguments::List,
    range: KeyRange,
    printer: Printer,
    values: Option<ValueFormat>,
    limit: u64,
    count: u64,
}

/// Prints the entries of a segment or a snapshot, filtered by `$automaton` if one is given, and
/// returns whether there were any. It is a macro because their cursors have the same methods but
/// share no trait.
macro_rules! show {
    ($listing:ident, $source:ident $(, $automaton:ident)?) => {{
        let cursor = $source.range($listing.range.clone())?;
        #[allow(unused_mut, reason = "it is moved if there is a search")]
        let mut cursor = if $listing.arguments.reverse { cursor.reverse() } else { cursor };
        $(let mut cursor = cursor.search($automaton);)?
        while $listing.count < $listing.limit
            && let Some(entry) = cursor.next_entry()?
        {
            $listing.count += 1;
            match $listing.values {
                _ if $listing.arguments.count => {}
                Some(format) => $listing.printer.value(Some(entry.key()), &entry.value()?, format)?,
                None => $listing.printer.key(entry.key())?,
            }
        }
        Ok($listing.count > 0 || cursor.next_entry()?.is_some())
    }};
}

impl Listing<'_> {
    fn all(&mut self, source: &Source) -> Result<bool> {
        let has_ranks = !matches!(source, Source::Store(store) if !store.has_ranks());
        if self.arguments.count && has_ranks {
            let count = either!(source.count(self.range.clone()))?;
            self.count = self.limit.min(count);
            return Ok(count > 0);
        }
        match source {
            Source::Segment(segment) => show!(self, segment),
            Source::Store(store) => show!(self, store),
        }
    }

    fn matches(
        &mut self,
        source: &Source,
        automaton: impl Automaton<State: Send> + Send + Sync,
    ) -> Result<bool> {
        match source {
            Source::Segment(segment) => show!(self, segment, automaton),
            Source::Store(store) => show!(self, store, automaton),
        }
    }
}
