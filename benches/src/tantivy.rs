//! The `tantivy` benchmark: compares the size and lookup time of a tantivy index's term
//! dictionaries with those of trieseg's dictionaries of the same terms.

use std::path::Path;

use anyhow::Result;
use tantivy::indexer::NoMergePolicy;
use tantivy::schema::{IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{Index, TantivyDocument, Term};
use trieseg::Options;
use trieseg_tantivy::Dictionaries;

use crate::key_files::KeyFile;
use crate::table;
use crate::timing::Tasks;

const SEGMENTS: usize = 3;
const ROUNDS: usize = 15;
const QUERIES_PER_ROUND: usize = 50_000;

/// Indexes `words` in `SEGMENTS` segments. Each document has ten words that are its own, and ten
/// drawn from a Zipf distribution.
fn write_index(words: &[&str], directory: &Path, random: &mut fastrand::Rng) -> Result<Index> {
    let mut schema = Schema::builder();
    let indexing = TextFieldIndexing::default()
        .set_tokenizer("raw")
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let body = schema.add_text_field("body", TextOptions::default().set_indexing_options(indexing));
    let index = Index::create_in_dir(directory, schema.build())?;
    let mut writer = index.writer_with_num_threads::<TantivyDocument>(1, 1 << 30)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    let mut words = words.to_vec();
    random.shuffle(&mut words);
    for part in words.chunks(words.len().div_ceil(SEGMENTS)) {
        for own_words in part.chunks(10) {
            let mut document = TantivyDocument::new();
            let common = own_words
                .iter()
                .map(|_| words[(words.len() as f64).powf(random.f64()) as usize - 1]);
            own_words.iter().copied().chain(common).for_each(|word| document.add_text(body, word));
            writer.add_document(document)?;
        }
        (0..100).for_each(|_| {
            _ = writer.delete_term(Term::from_field_text(
                body,
                part[random.usize(part.len() / 2..part.len())],
            ))
        });
        writer.commit()?;
    }
    Ok(index)
}

fn bytes_of(directory: &Path, extension: &str) -> f64 {
    let paths = directory.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension() == Some(extension.as_ref()))
        .map(|path| path.metadata().unwrap().len() as f64)
        .sum()
}

pub fn run(path: &Path) -> Result<()> {
    let (file, directory, mut random) =
        (KeyFile::read(path)?, tempfile::tempdir()?, fastrand::Rng::with_seed(5));
    let index = write_index(&file.keys(), directory.path(), &mut random)?;
    let (searcher, body) = (index.reader()?.searcher(), index.schema().get_field("body")?);
    let [ours, _] = [false, true].map(|hash| {
        let dictionaries = Dictionaries::open(
            directory.path().join(hash.to_string()),
            Options::default().hash(hash),
        )
        .unwrap();
        dictionaries.update(&searcher).unwrap();
        dictionaries
    });
    let readers = searcher.segment_readers();
    let indexes: Vec<_> =
        readers.iter().map(|reader| reader.inverted_index(body).unwrap()).collect();
    let query = |_| {
        let (segment, mut key) = (random.usize(..readers.len()), Vec::new());
        let terms = indexes[segment].terms();
        assert!(terms.ord_to_term(random.u64(..terms.num_terms() as u64), &mut key).unwrap());
        (segment, terms.get(&key).unwrap(), Term::from_field_bytes(body, &key))
    };
    let queries: Vec<_> = (0..ROUNDS * QUERIES_PER_ROUND).map(query).collect();
    let mut tasks = Tasks::new();
    for is_ours in [true, false] {
        let (queries, ours) = (&queries, &ours);
        tasks.add(is_ours, move |round| {
            for (segment, expected, term) in
                &queries[round * QUERIES_PER_ROUND..][..QUERIES_PER_ROUND]
            {
                let found = match is_ours {
                    true => ours.term_info(&readers[*segment], term).unwrap(),
                    false => {
                        readers[*segment].inverted_index(body).unwrap().get_term_info(term).unwrap()
                    }
                };
                assert!(found.is_some() && found == *expected);
            }
            QUERIES_PER_ROUND
        });
    }
    let times = tasks.run(ROUNDS);
    let terms: usize = indexes.iter().map(|index| index.terms().num_terms()).sum();
    let [bare, hashed] = ["false", "true"]
        .map(|name| bytes_of(&directory.path().join(name), "terms") / terms as f64);
    let theirs = bytes_of(directory.path(), "term") / terms as f64;
    let row = |name, ours: f64, theirs: f64, decimals: usize| {
        table::row(
            name,
            [
                format!("{ours:.decimals$}"),
                format!("{theirs:.decimals$}"),
                format!("{:.2}", ours / theirs),
            ],
        )
    };
    table::print(&[
        table::row(
            format!("{}: {terms} terms in {} segments", file.name, readers.len()),
            ["trieseg", "tantivy", "ratio"],
        ),
        row("bytes a term, without the hash", bare, theirs, 2),
        row("bytes a term, with the hash", hashed, theirs, 2),
        row("finding a `TermInfo`, ns", times[&true].wall, times[&false].wall, 0),
    ]);
    Ok(())
}
