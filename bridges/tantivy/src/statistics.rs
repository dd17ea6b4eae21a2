//! BM25 statistics whose document frequencies come from trieseg's dictionaries.

use tantivy::query::Bm25StatisticsProvider;
use tantivy::schema::Field;
use tantivy::{Searcher, Term};

use crate::dictionaries::Dictionaries;

impl Dictionaries {
    /// The same BM25 statistics as `searcher` has, without a lookup in tantivy's term dictionary.
    ///
    /// A scored query asks its statistics provider how many documents have its term. In
    /// `Searcher::search` the provider is the searcher, which reads tantivy's dictionary. To keep
    /// that dictionary out of memory, search with this provider:
    ///
    /// ```
    /// # use tantivy::collector::TopDocs;
    /// # use tantivy::schema::{IndexRecordOption, Schema, TEXT};
    /// # use tantivy::{Index, Term, doc};
    /// # let mut schema = Schema::builder();
    /// # let body = schema.add_text_field("body", TEXT);
    /// # let index = Index::create_in_ram(schema.build());
    /// # let mut writer = index.writer(20_000_000)?;
    /// # writer.add_document(doc!(body => "path decomposed tries"))?;
    /// # writer.commit()?;
    /// # let directory = tempfile::tempdir()?;
    /// # let dictionaries =
    /// #     trieseg_tantivy::Dictionaries::open(directory.path(), Default::default())?;
    /// let searcher = index.reader()?.searcher();
    /// let term = Term::from_field_text(body, "tries");
    /// let query = dictionaries.term_query(term, IndexRecordOption::WithFreqs);
    /// let top = TopDocs::with_limit(10).order_by_score();
    /// let statistics = dictionaries.statistics(&searcher);
    /// let hits = searcher.search_with_statistics_provider(&query, &top, &statistics)?;
    /// assert_eq!(hits, searcher.search(&query, &top)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn statistics(&self, searcher: &Searcher) -> impl Bm25StatisticsProvider + use<> {
        Statistics { dictionaries: self.clone(), searcher: searcher.clone() }
    }
}

struct Statistics {
    dictionaries: Dictionaries,
    searcher: Searcher,
}

impl Bm25StatisticsProvider for Statistics {
    fn total_num_tokens(&self, field: Field) -> tantivy::Result<u64> {
        self.searcher.total_num_tokens(field)
    }

    fn total_num_docs(&self) -> tantivy::Result<u64> {
        self.searcher.total_num_docs()
    }

    fn doc_freq(&self, term: &Term) -> tantivy::Result<u64> {
        let in_segment = |reader| {
            let info = self.dictionaries.term_info(reader, term)?;
            Ok(info.map_or(0, |info| u64::from(info.doc_freq)))
        };
        self.searcher.segment_readers().iter().map(in_segment).sum()
    }
}
