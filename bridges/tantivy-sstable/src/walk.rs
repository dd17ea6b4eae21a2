//! Steps through the terms of some ranges of ordinals, or through those of them that an automaton matches,
//! with their values.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use tantivy_common::KeyTracking;
use tantivy_fst::Automaton;
use trieseg::{Cursor, Search};

use crate::automaton::Adapter;
use crate::stock::{StockCursor, StockSearch};
use crate::terms::{Format, Terms};
use crate::trie::TrieTerms;
use crate::value::ValueReader;

/// A term's ordinal, and the index of its value among those that are loaded.
pub(crate) type Position = (u64, usize);

pub(crate) struct Walk<A: Automaton> {
    current: RangeWalk<A>,
    later: std::vec::IntoIter<Range<u64>>,
    format: Format,
    automaton: Option<Arc<A>>,
}

impl<A: Automaton> Walk<A> {
    /// `None` if there are no `ranges`.
    pub(crate) fn new(
        terms: &Terms,
        ranges: Vec<Range<u64>>,
        automaton: Option<A>,
    ) -> Option<Self> {
        let (mut later, automaton) = (ranges.into_iter(), automaton.map(Arc::new));
        let current = RangeWalk::new(&terms.format, later.next()?, automaton.clone());
        Some(Self { current, later, format: terms.format.clone(), automaton })
    }

    /// Moves to the next term, and puts it into `term`. Each call must be given the same `values`.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        term: &mut impl KeyTracking,
        values: &mut impl ValueReader,
    ) -> io::Result<Option<Position>> {
        loop {
            if let Some(position) = self.current.advance(term, values)? {
                return Ok(Some(position));
            }
            let Some(ords) = self.later.next() else { return Ok(None) };
            self.current = RangeWalk::new(&self.format, ords, self.automaton.clone());
        }
    }
}

#[expect(clippy::large_enum_variant, reason = "it is always boxed")]
enum RangeWalk<A: Automaton> {
    Scan(Cursor<'static>, LoadedValues),
    Search(Search<'static, Adapter<A>>, LoadedValues),
    StockScan(StockCursor),
    StockSearch(StockSearch<Adapter<A>>),
}

impl<A: Automaton> RangeWalk<A> {
    fn new(format: &Format, ords: Range<u64>, automaton: Option<Arc<A>>) -> Self {
        match (format, automaton.map(Adapter)) {
            (Format::Trie(trie), automaton) => {
                let cursor = trie.segment.slice(ords).into_owned();
                let loaded = LoadedValues { trie: trie.clone(), ords: 0..0 };
                match automaton {
                    Some(automaton) => Self::Search(cursor.search(automaton), loaded),
                    None => Self::Scan(cursor, loaded),
                }
            }
            (Format::Stock(stock), None) => Self::StockScan(stock.cursor(ords)),
            (Format::Stock(stock), Some(automaton)) => {
                Self::StockSearch(StockSearch::new(stock.cursor(ords), automaton))
            }
        }
    }

    #[inline]
    fn advance(
        &mut self,
        term: &mut impl KeyTracking,
        values: &mut impl ValueReader,
    ) -> io::Result<Option<Position>> {
        let (entry, loaded) = match self {
            Self::Scan(cursor, loaded) => (cursor.next_entry()?, loaded),
            Self::Search(search, loaded) => (search.next_entry()?, loaded),
            _ => return self.advance_stock(term, values),
        };
        let Some(entry) = entry else { return Ok(None) };
        term.set_key(entry.key());
        let ord = entry.rank();
        if ord >= loaded.ords.end {
            loaded.ords = loaded.trie.load_values(ord, values)?;
        }
        Ok(Some((ord, (ord - loaded.ords.start) as usize)))
    }

    fn advance_stock(
        &mut self,
        term: &mut impl KeyTracking,
        values: &mut impl ValueReader,
    ) -> io::Result<Option<Position>> {
        let (ord, cursor) = match self {
            Self::StockScan(cursor) => (cursor.advance(values)?, cursor),
            Self::StockSearch(search) => (search.advance(values)?, &mut search.cursor),
            _ => return Ok(None),
        };
        let Some(ord) = ord else { return Ok(None) };
        term.set_key(cursor.term());
        Ok(Some((ord, cursor.index_in_block())))
    }
}

struct LoadedValues {
    trie: TrieTerms,
    /// The ordinals of the block of values that was loaded last.
    ords: Range<u64>,
}
