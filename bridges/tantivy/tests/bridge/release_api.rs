//! Uses every public item of trieseg-tantivy 0.1.0 the way a user's program may.
//!
//! **This file is never edited.** If it stops compiling or passing, a change has broken users, and
//! that change must be fixed. It depends on no file's bytes, no message's words and no other test.

use std::fmt::Debug;
use std::ops::Bound;
use std::path::Path;
use std::sync::Weak;

use tantivy::collector::{Count, TopDocs};
use tantivy::postings::TermInfo;
use tantivy::query::{BooleanQuery, Query};
use tantivy::schema::{FAST, Field, INDEXED, IndexRecordOption, STORED, Schema, TEXT};
use tantivy::{Index, IndexReader, ReloadPolicy, Searcher, SegmentReader, Term, Warmer, doc};
use trieseg::{Options, Segment, Value};
use trieseg_tantivy::{Dictionaries, MultiTermQuery, TermQuery, term_info};

const BODY: Field = Field::from_field_id(0);
const YEAR: Field = Field::from_field_id(1);
const NOTE: Field = Field::from_field_id(2);

fn index() -> tantivy::Result<Index> {
    let mut schema = Schema::builder();
    schema.add_text_field("body", TEXT);
    schema.add_u64_field("year", INDEXED | FAST);
    schema.add_text_field("note", STORED);
    let index = Index::create_in_ram(schema.build());
    let mut writer = index.writer_with_num_threads(1, 20_000_000)?;
    for (body, year) in [("walk wall", 2001_u64), ("walked walked", 2002), ("tall walk", 2003)] {
        writer.add_document(doc!(BODY => body, YEAR => year))?;
    }
    writer.commit()?;
    Ok(index)
}

fn word(text: &str) -> Term {
    Term::from_field_text(BODY, text)
}

#[test]
fn types_keep_their_traits() {
    fn shareable<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
    fn query<T: Query>() {}
    shareable::<Dictionaries>();
    shareable::<TermQuery>();
    shareable::<MultiTermQuery>();
    query::<TermQuery>();
    query::<MultiTermQuery>();
}

#[test]
fn functions_keep_their_signatures() {
    use tantivy::Result;
    type Multi = Result<MultiTermQuery>;
    type Info = Result<Option<TermInfo>>;
    let _: fn(&'static Path, Options) -> Result<Dictionaries> = Dictionaries::open;
    let _: fn(&Dictionaries) -> Weak<dyn Warmer> = Dictionaries::warmer;
    let _: fn(&Dictionaries, &Searcher) -> Result<()> = Dictionaries::update;
    let _: fn(&Dictionaries, &SegmentReader, Field) -> Result<Segment> = Dictionaries::dictionary;
    let _: fn(&Dictionaries, &SegmentReader, &Term) -> Info = Dictionaries::term_info;
    let _: fn(&Dictionaries, Term, IndexRecordOption) -> TermQuery = Dictionaries::term_query;
    let _: fn(&Dictionaries, &Term) -> MultiTermQuery = Dictionaries::prefix_query;
    let _: fn(&Dictionaries, Bound<&Term>, Bound<&Term>) -> Multi = Dictionaries::range_query;
    let _: fn(&Dictionaries, &str, Field) -> Multi = Dictionaries::regex_query;
    let _: fn(&Dictionaries, &Term, u8, bool) -> Multi = Dictionaries::fuzzy_query;
    let _: fn(&Value) -> Option<TermInfo> = term_info;
}

#[test]
fn dictionaries_hold_the_terms_of_the_index() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("missing/parent");
    let dictionaries = Dictionaries::open(&path, Options::default().hash(false))?;
    let builder = index()?.reader_builder().reload_policy(ReloadPolicy::Manual);
    let reader: IndexReader = builder.warmers(vec![dictionaries.warmer()]).try_into()?;
    assert!(path.read_dir()?.count() > 0);

    let searcher = reader.searcher();
    let reopened = Dictionaries::open(path.to_string_lossy().into_owned(), Options::default())?;
    reopened.update(&searcher)?;
    let segment = searcher.segment_reader(0);
    let expected = segment.inverted_index(BODY)?.get_term_info(&word("walk"))?;
    assert_eq!(expected.as_ref().map(|info| info.doc_freq), Some(2));
    assert_eq!(reopened.term_info(segment, &word("walk"))?, expected);
    assert_eq!(reopened.term_info(segment, &word("absent"))?, None);

    let dictionary = dictionaries.clone().dictionary(segment, BODY)?;
    assert_eq!(dictionary.rank("walk")?, Some(1));
    assert_eq!(dictionary.get("walk")?.as_ref().and_then(term_info), expected);
    assert!(dictionaries.dictionary(segment, NOTE).is_err());
    Ok(())
}

#[test]
fn queries_find_documents() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let dictionaries = Dictionaries::open(directory.path(), Options::default())?;
    let searcher = index()?.reader()?.searcher();
    let count = |query: &dyn Query| searcher.search(query, &Count);

    let walk = dictionaries.term_query(word("walk"), IndexRecordOption::WithFreqs);
    let theirs = tantivy::query::TermQuery::new(word("walk"), IndexRecordOption::WithFreqs);
    let top = TopDocs::with_limit(3).order_by_score();
    let hits = searcher.search(&walk, &top)?;
    assert_eq!(hits, searcher.search(&theirs, &top)?);
    assert_eq!(walk.explain(&searcher, hits[0].1)?.value(), hits[0].0);
    assert_eq!(walk.count(&searcher)?, 2);
    let mut terms = Vec::new();
    walk.query_terms(&mut |term, _| terms.push(term.clone()));
    assert_eq!(terms, [word("walk")]);

    let prefix = dictionaries.prefix_query(&word("walk"));
    assert_eq!(count(&prefix)?, 3);
    assert_eq!(prefix.explain(&searcher, hits[0].1)?.value(), 1.0);
    assert_eq!(count(&dictionaries.regex_query(".all", BODY)?)?, 2);
    assert_eq!(count(&dictionaries.fuzzy_query(&word("tlal"), 1, true)?)?, 1);
    assert_eq!(count(&dictionaries.fuzzy_query(&word("tlal"), 1, false)?)?, 0);
    let (walked, year) = (word("walked"), Term::from_field_u64(YEAR, 2002));
    assert_eq!(count(&dictionaries.range_query(Bound::Excluded(&walked), Bound::Unbounded)?)?, 1);
    let years = dictionaries.range_query(Bound::Unbounded, Bound::Included(&year))?;
    assert_eq!(count(&years)?, 2);
    assert_eq!(count(&BooleanQuery::intersection(vec![Box::new(walk), Box::new(years)]))?, 1);

    assert!(dictionaries.range_query(Bound::Unbounded, Bound::Unbounded).is_err());
    assert!(dictionaries.range_query(Bound::Included(&walked), Bound::Included(&year)).is_err());
    assert!(dictionaries.regex_query("(", BODY).is_err());
    assert!(count(&dictionaries.prefix_query(&Term::from_field_text(NOTE, "a"))).is_err());
    Ok(())
}
