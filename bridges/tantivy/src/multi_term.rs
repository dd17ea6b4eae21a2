//! The queries for all terms of some shape: a prefix, a range, a regular expression, a fuzzy word.

use std::fmt;
use std::ops::Bound;
use std::sync::Arc;

use tantivy::postings::TermInfo;
use tantivy::query::{
    BitSetDocSet, ConstScorer, DfaWrapper, EnableScoring, Explanation, FuzzyTermQuery, Query,
    Scorer, Weight,
};
use tantivy::schema::{Field, IndexRecordOption, Type};
use tantivy::{BitSet, DocId, InvertedIndexReader, Score, SegmentReader, TantivyError, Term};
use trieseg::automata::Automaton;
use trieseg::{Entry, KeyRange, Segment};

use crate::dictionaries::check_indexed;
use crate::term::move_to;
use crate::{Dictionaries, term_info};

/// The documents that have any of a set of terms. As in tantivy's own such queries, all score 1.
#[derive(Clone)]
pub struct MultiTermQuery {
    dictionaries: Dictionaries,
    field: Field,
    range: KeyRange,
    shape: Arc<Shape>,
}

/// The automata are tantivy's own, so that patterns and edits mean just what they do there.
enum Shape {
    Any,
    Regex(tantivy_fst::Regex),
    Fuzzy(DfaWrapper),
}

impl Dictionaries {
    /// The terms that begin with `prefix`.
    pub fn prefix_query(&self, prefix: &Term) -> MultiTermQuery {
        self.multi_term_query(
            prefix.field(),
            KeyRange::prefix(prefix.serialized_value_bytes()),
            Shape::Any,
        )
    }

    /// As tantivy's `RangeQuery::new`. There must be a bound, and two must be of one field.
    pub fn range_query(
        &self,
        lower: Bound<&Term>,
        upper: Bound<&Term>,
    ) -> tantivy::Result<MultiTermQuery> {
        let mut terms = [lower, upper].into_iter().filter_map(|bound| match bound {
            Bound::Included(term) | Bound::Excluded(term) => Some(term),
            Bound::Unbounded => None,
        });
        let term = terms.next().filter(|first| terms.all(|second| second.field() == first.field()));
        let term = term.ok_or_else(|| {
            TantivyError::InvalidArgument("a range needs bounds in one field".into())
        })?;
        let bounds =
            (lower.map(Term::serialized_value_bytes), upper.map(Term::serialized_value_bytes));
        Ok(self.multi_term_query(term.field(), terms_like(term).intersect(bounds), Shape::Any))
    }

    /// As tantivy's `RegexQuery::from_pattern`.
    pub fn regex_query(&self, pattern: &str, field: Field) -> tantivy::Result<MultiTermQuery> {
        let regex = tantivy_fst::Regex::new(pattern)
            .map_err(|error| TantivyError::InvalidArgument(error.to_string()))?;
        Ok(self.multi_term_query(field, KeyRange::default(), Shape::Regex(regex)))
    }

    /// As tantivy's `FuzzyTermQuery::new`.
    pub fn fuzzy_query(
        &self,
        term: &Term,
        distance: u8,
        transposition_cost_one: bool,
    ) -> tantivy::Result<MultiTermQuery> {
        let automaton =
            FuzzyTermQuery::new(term.clone(), distance, transposition_cost_one).automaton()?;
        Ok(self.multi_term_query(term.field(), terms_like(term), Shape::Fuzzy(automaton)))
    }

    fn multi_term_query(&self, field: Field, range: KeyRange, shape: Shape) -> MultiTermQuery {
        MultiTermQuery { dictionaries: self.clone(), field, range, shape: Arc::new(shape) }
    }
}

/// In a JSON field, a term begins with its path, a zero, and a byte for its type.
fn terms_like(term: &Term) -> KeyRange {
    let bytes = term.serialized_value_bytes();
    let path_len = bytes.iter().position(|&byte| byte == 0).filter(|_| term.typ() == Type::Json);
    KeyRange::prefix(path_len.and_then(|len| bytes.get(..len + 2)).unwrap_or_default())
}

impl MultiTermQuery {
    fn documents(
        &self,
        dictionary: &Segment,
        index: &InvertedIndexReader,
        max_doc: DocId,
    ) -> trieseg::Result<std::io::Result<BitSet>> {
        let mut documents = Ok(BitSet::with_max_value(max_doc));
        let mut add = |entry: Entry| {
            if let (Some(info), Ok(set)) = (term_info(&entry.value()?), &mut documents)
                && let Err(error) = add_postings(index, &info, set)
            {
                documents = Err(error);
            }
            Ok(())
        };
        let mut cursor = dictionary.range(self.range.clone())?;
        match &*self.shape {
            Shape::Any => {
                while let Some(entry) = cursor.next_entry()? {
                    add(entry)?;
                }
            }
            Shape::Regex(regex) => for_each_match(cursor, regex, add)?,
            Shape::Fuzzy(fuzzy) => for_each_match(cursor, fuzzy, add)?,
        }
        Ok(documents)
    }
}

fn for_each_match(
    cursor: trieseg::Cursor,
    automaton: &impl tantivy_fst::Automaton,
    mut each: impl FnMut(Entry) -> trieseg::Result<()>,
) -> trieseg::Result<()> {
    let mut search = cursor.search(Steering(automaton));
    while let Some(entry) = search.next_entry()? {
        each(entry)?;
    }
    Ok(())
}

fn add_postings(
    index: &InvertedIndexReader,
    info: &TermInfo,
    documents: &mut BitSet,
) -> std::io::Result<()> {
    let mut postings = index.read_block_postings_from_terminfo(info, IndexRecordOption::Basic)?;
    while !postings.docs().is_empty() {
        postings.docs().iter().for_each(|&doc| _ = documents.insert(doc));
        postings.advance();
    }
    Ok(())
}

struct Steering<'a, A>(&'a A);

impl<A: tantivy_fst::Automaton> Automaton for Steering<'_, A> {
    type State = A::State;

    fn start(&self) -> A::State {
        self.0.start()
    }

    #[inline]
    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        Some(self.0.accept(state, byte)).filter(|state| self.0.can_match(state))
    }

    #[inline]
    fn is_match(&self, state: &A::State) -> bool {
        self.0.is_match(state)
    }
}

impl Query for MultiTermQuery {
    fn weight(&self, scoring: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        check_indexed(scoring.schema(), self.field)?;
        Ok(Box::new(MultiTermWeight(self.clone())))
    }
}

struct MultiTermWeight(MultiTermQuery);

impl Weight for MultiTermWeight {
    fn scorer(&self, reader: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        let (query, index) = (&self.0, reader.inverted_index(self.0.field)?);
        let documents = query.dictionaries.read(reader, query.field, |dictionary| {
            query.documents(dictionary, &index, reader.max_doc())
        })??;
        Ok(Box::new(ConstScorer::new(BitSetDocSet::from(documents), boost)))
    }

    fn explain(&self, reader: &SegmentReader, doc: DocId) -> tantivy::Result<Explanation> {
        move_to(&mut self.scorer(reader, 1.0)?, doc)
            .map(|()| Explanation::new("has one of the terms", 1.0))
    }
}

impl fmt::Debug for MultiTermQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultiTermQuery")
            .field("field", &self.field)
            .field("range", &self.range)
            .finish_non_exhaustive()
    }
}
