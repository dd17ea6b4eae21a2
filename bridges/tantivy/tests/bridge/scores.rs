//! BM25 scores under different statistics providers, compared with tantivy's own.

use tantivy::collector::TopDocs;
use tantivy::query::{Bm25StatisticsProvider, Query, TermQuery};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocAddress, Score, Searcher, Term};

use crate::{BODY, TestIndex, generated_words};

/// Reports that every term is in one document. It has the address and the size of its searcher.
#[repr(transparent)]
struct AllTermsRare(Searcher);

impl Bm25StatisticsProvider for AllTermsRare {
    fn total_num_tokens(&self, field: Field) -> tantivy::Result<u64> {
        self.0.total_num_tokens(field)
    }

    fn total_num_docs(&self) -> tantivy::Result<u64> {
        self.0.total_num_docs()
    }

    fn doc_freq(&self, _: &Term) -> tantivy::Result<u64> {
        Ok(1)
    }
}

fn hits(
    searcher: &Searcher,
    query: &dyn Query,
    statistics: &dyn Bm25StatisticsProvider,
) -> Vec<(Score, DocAddress)> {
    let collector = TopDocs::with_limit(1000).order_by_score();
    searcher.search_with_statistics_provider(query, &collector, statistics).unwrap()
}

#[test]
fn a_provider_that_wraps_the_searcher_supplies_the_statistics() {
    let words = generated_words(400);
    let indexed = TestIndex::new(&words);
    let provider = AllTermsRare(indexed.reader.searcher());
    let (searcher, mut changed) = (&provider.0, 0);
    for word in &words {
        let (term, record) = (Term::from_field_text(BODY, word), IndexRecordOption::WithFreqs);
        let ours = indexed.dictionaries.term_query(term.clone(), record);
        let theirs = TermQuery::new(term, record);
        let expected = hits(searcher, &theirs, &provider);
        assert_eq!(hits(searcher, &ours, &provider), expected);
        changed += usize::from(expected != hits(searcher, &theirs, searcher));
    }
    assert!(changed > 10);
}

#[test]
fn the_statistics_of_the_dictionaries_equal_those_of_the_searcher() {
    let words = generated_words(400);
    let indexed = TestIndex::new(&words);
    let searcher = indexed.reader.searcher();
    let statistics = indexed.dictionaries.statistics(&searcher);
    for word in words.iter().map(String::as_str).chain(["absent word"]) {
        let (term, record) = (Term::from_field_text(BODY, word), IndexRecordOption::WithFreqs);
        assert_eq!(statistics.doc_freq(&term).unwrap(), searcher.doc_freq(&term).unwrap());
        let ours = indexed.dictionaries.term_query(term.clone(), record);
        let theirs = TermQuery::new(term, record);
        assert_eq!(hits(&searcher, &ours, &statistics), hits(&searcher, &theirs, &searcher));
    }
}
