//! Queries that match many terms: prefix, range, regular expression and fuzzy queries.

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
use crate::json::JsonTerm;
use crate::range::TermRange;
use crate::term::seek_exact;
use crate::{Dictionaries, term_info};

/// Matches the documents that have any of a set of terms. As in tantivy's multi-term queries, every
/// match has a score of 1.
#[derive(Clone)]
pub struct MultiTermQuery {
    dictionaries: Dictionaries,
    field: Field,
    range: KeyRange,
    matcher: Arc<Matcher>,
}

/// Selects terms within the query's key range. The automata are tantivy's own, so patterns and edit
/// distances mean exactly what they do in tantivy.
enum Matcher {
    All,
    Range(TermRange),
    Regex(tantivy_fst::Regex),
    Fuzzy(DfaWrapper),
}

impl Dictionaries {
    /// Matches the documents that have a term that starts with `prefix`.
    pub fn prefix_query(&self, prefix: &Term) -> MultiTermQuery {
        self.multi_term_query(
            prefix.field(),
            KeyRange::prefix(prefix.serialized_value_bytes()),
            Matcher::All,
        )
    }

    /// The equivalent of tantivy's `RangeQuery::new`. At least one bound must be set, and both must
    /// be in the same field.
    ///
    /// Like `RangeQuery`, it reads the column of a fast field instead of a dictionary. On a JSON
    /// field that is not fast, which tantivy refuses, ranges of text and booleans work, and a
    /// search for a range of numbers or dates returns an error.
    pub fn range_query(
        &self,
        lower: Bound<&Term>,
        upper: Bound<&Term>,
    ) -> tantivy::Result<MultiTermQuery> {
        let range = TermRange::new(lower, upper)?;
        Ok(self.multi_term_query(range.field(), range.keys(), Matcher::Range(range)))
    }

    /// The equivalent of tantivy's `RegexQuery::from_pattern`.
    pub fn regex_query(&self, pattern: &str, field: Field) -> tantivy::Result<MultiTermQuery> {
        let regex = tantivy_fst::Regex::new(pattern)
            .map_err(|error| TantivyError::InvalidArgument(error.to_string()))?;
        Ok(self.multi_term_query(field, KeyRange::default(), Matcher::Regex(regex)))
    }

    /// The equivalent of tantivy's `FuzzyTermQuery::new`.
    pub fn fuzzy_query(
        &self,
        term: &Term,
        distance: u8,
        transposition_cost_one: bool,
    ) -> tantivy::Result<MultiTermQuery> {
        // tantivy searches the whole JSON path, whatever the types of its values.
        let path = match JsonTerm::parse(term) {
            Some(json) => json.path,
            None if term.typ() == Type::Json => {
                let message = "the JSON term of a fuzzy query has a path but no value";
                return Err(TantivyError::InvalidArgument(message.into()));
            }
            None => &[],
        };
        let automaton =
            FuzzyTermQuery::new(term.clone(), distance, transposition_cost_one).automaton()?;
        Ok(self.multi_term_query(term.field(), KeyRange::prefix(path), Matcher::Fuzzy(automaton)))
    }

    fn multi_term_query(&self, field: Field, range: KeyRange, matcher: Matcher) -> MultiTermQuery {
        MultiTermQuery { dictionaries: self.clone(), field, range, matcher: Arc::new(matcher) }
    }
}

impl MultiTermQuery {
    /// The outer error is the dictionary's, which can be rewritten. The inner one is from tantivy's
    /// postings.
    fn matching_documents(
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
        match &*self.matcher {
            Matcher::All | Matcher::Range(_) => {
                while let Some(entry) = cursor.next_entry()? {
                    add(entry)?;
                }
            }
            Matcher::Regex(regex) => for_each_match(cursor, regex, add)?,
            Matcher::Fuzzy(fuzzy) => for_each_match(cursor, fuzzy, add)?,
        }
        Ok(documents)
    }
}

fn for_each_match(
    cursor: trieseg::Cursor,
    automaton: &impl tantivy_fst::Automaton,
    mut each: impl FnMut(Entry) -> trieseg::Result<()>,
) -> trieseg::Result<()> {
    let mut search = cursor.search(FstAutomaton(automaton));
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

/// Lets a tantivy-fst automaton drive a trieseg search.
struct FstAutomaton<'a, A>(&'a A);

impl<A: tantivy_fst::Automaton> Automaton for FstAutomaton<'_, A> {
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
        if let Matcher::Range(range) = &*self.matcher
            && let Some(query) = range.fast_field_query(scoring.schema())?
        {
            return query.weight(scoring);
        }
        Ok(Box::new(MultiTermWeight(self.clone())))
    }
}

struct MultiTermWeight(MultiTermQuery);

impl Weight for MultiTermWeight {
    fn scorer(&self, reader: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        let (query, index) = (&self.0, reader.inverted_index(self.0.field)?);
        let documents = query.dictionaries.read(reader, query.field, |dictionary| {
            query.matching_documents(dictionary, &index, reader.max_doc())
        })??;
        Ok(Box::new(ConstScorer::new(BitSetDocSet::from(documents), boost)))
    }

    fn explain(&self, reader: &SegmentReader, doc: DocId) -> tantivy::Result<Explanation> {
        seek_exact(&mut self.scorer(reader, 1.0)?, doc)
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
