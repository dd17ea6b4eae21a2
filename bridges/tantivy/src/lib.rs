//! Term dictionaries for a tantivy index in trieseg segments, and queries that use them.
//!
//! **tantivy still writes its own dictionary**, and its own queries still read it. To replace that
//! one, patch in this repository's `tantivy-sstable` instead. [`Dictionaries`] keeps a second,
//! smaller dictionary for each field of each index segment. This crate's queries look up terms
//! there, and then read tantivy's postings.
//!
//! ```
//! use tantivy::collector::Count;
//! use tantivy::schema::{IndexRecordOption, Schema, TEXT};
//! use tantivy::{Index, Term, doc};
//! use trieseg_tantivy::Dictionaries;
//!
//! # let directory = tempfile::tempdir()?;
//! let mut schema = Schema::builder();
//! let body = schema.add_text_field("body", TEXT);
//! let index = Index::create_in_ram(schema.build());
//! let mut writer = index.writer(20_000_000)?;
//! writer.add_document(doc!(body => "path decomposed tries"))?;
//! writer.commit()?;
//!
//! let options = trieseg::Options::default().hash(false);
//! let dictionaries = Dictionaries::open(directory.path(), options)?;
//! let reader = index.reader_builder().warmers(vec![dictionaries.warmer()]).try_into()?;
//! let term = Term::from_field_text(body, "tries");
//! let query = dictionaries.term_query(term, IndexRecordOption::WithFreqs);
//! assert_eq!(reader.searcher().search(&query, &Count)?, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dictionaries;
mod dictionary;
mod json;
mod multi_term;
mod range;
mod statistics;
mod term;

pub use dictionaries::Dictionaries;
pub use dictionary::term_info;
pub use multi_term::MultiTermQuery;
pub use term::TermQuery;
