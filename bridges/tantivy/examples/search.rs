//! Searches a tantivy index through trieseg's term dictionaries.

use tantivy::collector::{Count, TopDocs};
use tantivy::schema::{IndexRecordOption, Schema, TEXT};
use tantivy::{Index, Term, doc};
use trieseg::Options;
use trieseg_tantivy::Dictionaries;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut schema = Schema::builder();
    let body = schema.add_text_field("body", TEXT);
    let index = Index::create_in_ram(schema.build());
    let directory = tempfile::tempdir()?;
    let dictionaries = Dictionaries::open(directory.path(), Options::default().hash(false))?;
    let reader = index.reader_builder().warmers(vec![dictionaries.warmer()]).try_into()?;

    let mut writer = index.writer(20_000_000)?;
    for text in ["a walk by the wall", "she walked and walked", "a tall walker"] {
        writer.add_document(doc!(body => text))?;
    }
    writer.commit()?;
    reader.reload()?;

    let (searcher, term) = (reader.searcher(), |text| Term::from_field_text(body, text));
    let walked = dictionaries.term_query(term("walked"), IndexRecordOption::WithFreqs);
    println!("{:?}", searcher.search(&walked, &TopDocs::with_limit(3).order_by_score())?);
    assert_eq!(searcher.search(&dictionaries.prefix_query(&term("walk")), &Count)?, 3);
    assert_eq!(searcher.search(&dictionaries.regex_query("walke.", body)?, &Count)?, 2);
    assert_eq!(searcher.search(&dictionaries.fuzzy_query(&term("ball"), 1, true)?, &Count)?, 2);
    Ok(())
}

#[test]
fn it_runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
