//! An ordinary tantivy program. Only its `Cargo.toml` says that the dictionaries are trieseg's.

use std::path::Path;

use tantivy::collector::TopDocs;
use tantivy::directory::Directory;
use tantivy::query::QueryParser;
use tantivy::schema::{STORED, Schema, TEXT, Value};
use tantivy::{Index, TantivyDocument, doc};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut schema = Schema::builder();
    let title = schema.add_text_field("title", TEXT | STORED);
    let index = Index::create_in_ram(schema.build());
    let mut writer = index.writer(50_000_000)?;
    for text in ["A walk by the river", "The garden wall", "Walking in winter"] {
        writer.add_document(doc!(title => text))?;
    }
    writer.commit()?;

    let searcher = index.reader()?.searcher();
    let mut parser = QueryParser::for_index(&index, vec![title]);
    parser.set_field_fuzzy(title, false, 1, true);
    let hits =
        searcher.search(&parser.parse_query("walk")?, &TopDocs::with_limit(10).order_by_score())?;
    for &(_, address) in &hits {
        let document: TantivyDocument = searcher.doc(address)?;
        println!("{}", document.get_first(title).and_then(|it| it.as_str()).unwrap_or_default());
    }
    assert_eq!(hits.len(), 2);

    // cargo only warns if a patch is not used, so this looks for the first bytes of a trieseg segment.
    let terms = format!("{}.term", searcher.segment_reader(0).segment_id().uuid_string());
    assert!(
        index.directory().open_read(Path::new(&terms))?.read_bytes()?.starts_with(b"\x89trieseg")
    );
    Ok(())
}
