//! `TermQuery`: a query for one term, scored by BM25. It finds the term in trieseg's dictionary,
//! and then reads tantivy's postings.

use tantivy::fieldnorm::FieldNormReader;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::query::{Bm25Weight, EmptyScorer, EnableScoring, Explanation, Query, Scorer, Weight};
use tantivy::schema::IndexRecordOption;
use tantivy::{DocId, DocSet, Score, SegmentReader, TantivyError, Term};

use crate::Dictionaries;
use crate::dictionaries::check_indexed;

/// Matches the documents that have a term, with the same scores as tantivy's `TermQuery`.
#[derive(Clone, Debug)]
pub struct TermQuery {
    dictionaries: Dictionaries,
    term: Term,
    record: IndexRecordOption,
}

impl Dictionaries {
    /// The equivalent of tantivy's `TermQuery::new`.
    pub fn term_query(&self, term: Term, record: IndexRecordOption) -> TermQuery {
        TermQuery { dictionaries: self.clone(), term, record }
    }
}

impl Query for TermQuery {
    fn weight(&self, scoring: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        check_indexed(scoring.schema(), self.term.field())?;
        let EnableScoring::Enabled { statistics_provider: statistics, .. } = scoring else {
            let query = Self { record: IndexRecordOption::Basic, ..self.clone() };
            return Ok(Box::new(TermWeight { query, bm25: None }));
        };
        // The statistics always come from the provider, even if that is the searcher and so reads
        // tantivy's dictionary. The searcher cannot be recognized reliably: a provider that wraps
        // it can have the same address and size.
        let bm25 = Bm25Weight::for_terms(statistics, std::slice::from_ref(&self.term))?;
        Ok(Box::new(TermWeight { query: self.clone(), bm25: Some(bm25) }))
    }

    fn query_terms<'a>(&'a self, visitor: &mut dyn FnMut(&'a Term, bool)) {
        visitor(&self.term, false);
    }
}

struct TermWeight {
    query: TermQuery,
    bm25: Option<Bm25Weight>,
}

impl TermWeight {
    fn open(&self, reader: &SegmentReader, boost: Score) -> tantivy::Result<Option<TermScorer>> {
        let TermQuery { dictionaries, term, record } = &self.query;
        let Some(info) = dictionaries.term_info(reader, term)? else { return Ok(None) };
        let fieldnorms = reader.fieldnorms_readers().get_field(term.field())?;
        Ok(Some(TermScorer {
            postings: reader
                .inverted_index(term.field())?
                .read_postings_from_terminfo(&info, *record)?,
            fieldnorms: fieldnorms
                .unwrap_or_else(|| FieldNormReader::constant(reader.max_doc(), 1)),
            bm25: self.bm25.as_ref().map(|bm25| bm25.boost_by(boost)),
        }))
    }
}

impl Weight for TermWeight {
    fn scorer(&self, reader: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        Ok(match self.open(reader, boost)? {
            Some(scorer) => Box::new(scorer),
            None => Box::new(EmptyScorer),
        })
    }

    fn count(&self, reader: &SegmentReader) -> tantivy::Result<u32> {
        Ok(match reader.alive_bitset() {
            Some(alive) => self.scorer(reader, 1.0)?.count(alive),
            None => self
                .query
                .dictionaries
                .term_info(reader, &self.query.term)?
                .map_or(0, |info| info.doc_freq),
        })
    }

    fn explain(&self, reader: &SegmentReader, doc: DocId) -> tantivy::Result<Explanation> {
        let mut scorer = self.open(reader, 1.0)?.ok_or_else(|| no_match(doc))?;
        seek_exact(&mut scorer, doc)?;
        Ok(match &scorer.bm25 {
            Some(bm25) => {
                bm25.explain(scorer.fieldnorms.fieldnorm_id(doc), scorer.postings.term_freq())
            }
            None => Explanation::new("not scored", 1.0),
        })
    }
}

/// Advances to `doc`, or fails if it is not in `documents`.
pub(crate) fn seek_exact(documents: &mut dyn DocSet, doc: DocId) -> tantivy::Result<()> {
    if documents.doc() <= doc && documents.seek(doc) == doc { Ok(()) } else { Err(no_match(doc)) }
}

fn no_match(doc: DocId) -> TantivyError {
    TantivyError::InvalidArgument(format!("document {doc} does not match"))
}

struct TermScorer {
    postings: SegmentPostings,
    fieldnorms: FieldNormReader,
    bm25: Option<Bm25Weight>,
}

impl DocSet for TermScorer {
    fn advance(&mut self) -> DocId {
        self.postings.advance()
    }

    fn seek(&mut self, target: DocId) -> DocId {
        self.postings.seek(target)
    }

    fn doc(&self) -> DocId {
        self.postings.doc()
    }

    fn size_hint(&self) -> u32 {
        self.postings.size_hint()
    }
}

impl Scorer for TermScorer {
    fn score(&mut self) -> Score {
        self.bm25.as_ref().map_or(1.0, |bm25| {
            bm25.score(self.fieldnorms.fieldnorm_id(self.doc()), self.postings.term_freq())
        })
    }
}
