//! Compares every query with tantivy's own, on a real index with several segments and deletions.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod field_types;
mod release_api;
mod scores;

use std::collections::BTreeSet;
use std::fs;
use std::ops::Bound;

use fastrand::Rng;
use tantivy::collector::{Count, DocSetCollector, TopDocs};
use tantivy::indexer::NoMergePolicy;
use tantivy::query::{BoostQuery, FuzzyTermQuery, Query, RangeQuery, RegexQuery, TermQuery};
use tantivy::schema::{
    Field, INDEXED, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions,
};
use tantivy::{Index, IndexReader, IndexWriter, ReloadPolicy, Term, doc};
use trieseg::Options;
use trieseg_tantivy::Dictionaries;

const BODY: Field = Field::from_field_id(0);
const ID: Field = Field::from_field_id(1);
const NOTE: Field = Field::from_field_id(2);

struct TestIndex {
    writer: IndexWriter,
    reader: IndexReader,
    directory: tempfile::TempDir,
    dictionaries: Dictionaries,
}

impl TestIndex {
    /// Builds four segments. Each of `words` occurs at least once, and a few occur often.
    fn new(words: &[String]) -> Self {
        let mut schema = Schema::builder();
        let indexing = TextFieldIndexing::default()
            .set_tokenizer("whitespace")
            .set_index_option(IndexRecordOption::WithFreqsAndPositions);
        schema.add_text_field("body", TextOptions::default().set_indexing_options(indexing));
        schema.add_u64_field("id", INDEXED);
        schema.add_text_field("note", STORED);
        let index = Index::create_in_ram(schema.build());
        let mut writer = index.writer_with_num_threads(1, 500_000_000).unwrap();
        writer.set_merge_policy(Box::new(NoMergePolicy));
        let (mut random, mut shuffled) =
            (Rng::with_seed(1), Vec::from_iter(words.iter().map(String::as_str)));
        random.shuffle(&mut shuffled);
        let mut id = 0_u64;
        for part in shuffled.chunks(words.len().div_ceil(4)) {
            for own in part.chunks(10) {
                let common = (0..random.usize(..12))
                    .map(|_| shuffled[(words.len() as f64).powf(random.f64()) as usize - 1]);
                let text = Vec::from_iter(own.iter().copied().chain(common)).join(" ");
                writer.add_document(doc!(BODY => text, ID => id)).unwrap();
                id += 1;
            }
            (0..id / 20)
                .for_each(|_| _ = writer.delete_term(Term::from_field_u64(ID, random.u64(..id))));
            writer.commit().unwrap();
        }
        let directory = tempfile::tempdir().unwrap();
        let dictionaries =
            Dictionaries::open(directory.path(), Options::default().hash(false)).unwrap();
        let reader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into().unwrap();
        Self { writer, reader, directory, dictionaries }
    }

    fn files(&self) -> BTreeSet<std::path::PathBuf> {
        self.directory.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    /// Compares `rounds` queries of each kind with tantivy's. Returns each kind's number of
    /// matches.
    fn compare(&self, words: &[String], rounds: usize) -> [usize; 5] {
        let (ours, searcher, mut random, mut found) =
            (&self.dictionaries, self.reader.searcher(), Rng::with_seed(2), [0; 5]);
        let term = |text: &str| Term::from_field_text(BODY, text);
        let literal = |text: &[char]| {
            String::from_iter(
                text.iter().map(|&character| format!("\\x{{{:x}}}", u32::from(character))),
            )
        };
        for _ in 0..rounds {
            let at = random.usize(..words.len());
            let (word, later) =
                (&words[at], &words[(at + random.usize(..300)).min(words.len() - 1)]);
            let letters = Vec::from_iter(word.chars());
            let (head, tail) = letters.split_at(letters.len().div_ceil(2));
            let (stem, near) =
                (String::from_iter(head), String::from_iter(head.iter().chain(tail.iter().rev())));
            let exact = term([word, &stem, &near][random.usize(..3)]);
            let mut bound = |text| {
                if random.bool() {
                    Bound::Included(term(text))
                } else {
                    Bound::Excluded(term(text))
                }
            };
            let (lower, upper) = (bound(word), bound(later));
            let (head, tail) = (literal(head), literal(&tail[tail.len() / 2..]));
            let pattern = [
                format!("{head}.*{tail}"),
                format!("{head}[a-m]?.|{tail}s"),
                format!("{head}.{{1,3}}"),
            ][random.usize(..3)]
            .clone();
            let (distance, transposes) = (random.u8(..3), random.bool());
            let record = IndexRecordOption::WithFreqs;
            let pairs: [(Box<dyn Query>, Box<dyn Query>); 5] = [
                (
                    Box::new(ours.term_query(exact.clone(), record)),
                    Box::new(TermQuery::new(exact, record)),
                ),
                (
                    Box::new(ours.prefix_query(&term(&stem))),
                    Box::new(RegexQuery::from_pattern(&format!("{head}(?s:.*)"), BODY).unwrap()),
                ),
                (
                    Box::new(ours.range_query(lower.as_ref(), upper.as_ref()).unwrap()),
                    Box::new(RangeQuery::new(lower, upper)),
                ),
                (
                    Box::new(ours.regex_query(&pattern, BODY).unwrap()),
                    Box::new(RegexQuery::from_pattern(&pattern, BODY).unwrap()),
                ),
                (
                    Box::new(ours.fuzzy_query(&term(&near), distance, transposes).unwrap()),
                    Box::new(FuzzyTermQuery::new(term(&near), distance, transposes)),
                ),
            ];
            for ((ours, theirs), found) in pairs.iter().zip(&mut found) {
                let documents = searcher.search(ours, &DocSetCollector).unwrap();
                assert!(
                    documents == searcher.search(theirs, &DocSetCollector).unwrap(),
                    "{theirs:?}"
                );
                *found += documents.len();
            }
            let [(ours, theirs), ..] = pairs;
            let count = searcher.search(&theirs, &Count).unwrap();
            assert_eq!(searcher.search(&ours, &Count).unwrap(), count);
            let [ours, theirs] = [ours, theirs].map(|query| BoostQuery::new(query, 1.5));
            let scored =
                searcher.search(&ours, &TopDocs::with_limit(count + 1).order_by_score()).unwrap();
            assert_eq!(
                scored,
                searcher.search(&theirs, &TopDocs::with_limit(count + 1).order_by_score()).unwrap()
            );
            for &(_, address) in scored.iter().take(1) {
                assert_eq!(
                    ours.explain(&searcher, address).unwrap().value(),
                    theirs.explain(&searcher, address).unwrap().value()
                );
            }
        }
        found
    }
}

fn generated_words(count: usize) -> Vec<String> {
    let (mut random, mut words) = (Rng::with_seed(3), BTreeSet::new());
    let letters = Vec::from_iter("aabcdeeéilmnorstя東".chars());
    while words.len() < count {
        words.insert(String::from_iter(
            (0..random.usize(1..9)).map(|_| letters[random.usize(..letters.len())]),
        ));
    }
    words.into_iter().collect()
}

fn assert_same_results(words: &[String], rounds: usize) {
    let indexed = TestIndex::new(words);
    let searcher = indexed.reader.searcher();
    assert!(searcher.segment_readers().iter().filter(|reader| reader.has_deletes()).count() >= 4);
    let found = indexed.compare(words, rounds);
    println!("{} terms, {rounds} queries of each kind, documents found: {found:?}", words.len());
    assert!(found.iter().all(|&documents| documents > rounds / 4));
}

#[test]
fn queries_return_the_same_documents_and_scores_as_tantivy() {
    assert_same_results(&generated_words(20_000), 300);
}

#[test]
#[ignore = "takes minutes, and needs TRIESEG_WORDS, the path of a file of sorted, distinct words"]
fn queries_agree_on_a_million_real_terms() {
    let text = fs::read_to_string(std::env::var_os("TRIESEG_WORDS").unwrap()).unwrap();
    let words = Vec::from_iter(
        text.lines().filter(|word| !word.contains(char::is_whitespace)).map(String::from),
    );
    assert!(words.len() >= 1_000_000);
    assert_same_results(&words, 2000);
}

#[test]
fn dictionaries_follow_commits_and_merges() {
    let words = generated_words(2000);
    let mut indexed = TestIndex::new(&words);
    let index = indexed.writer.index().clone();
    indexed.reader = index
        .reader_builder()
        .reload_policy(ReloadPolicy::Manual)
        .warmers(vec![indexed.dictionaries.warmer()])
        .try_into()
        .unwrap();
    let before = indexed.files();
    assert_eq!(before.len(), 8);
    fs::write(indexed.directory.path().join("notes.0.terms"), "the user's").unwrap();

    indexed.writer.merge(&index.searchable_segment_ids().unwrap()).wait().unwrap();
    indexed.writer.add_document(doc!(BODY => "new", ID => 0_u64)).unwrap();
    indexed.writer.commit().unwrap();
    indexed.reader.reload().unwrap();
    assert_eq!(indexed.files().difference(&before).count(), 5);
    indexed.compare(&words, 20);
    indexed.dictionaries.update(&indexed.reader.searcher()).unwrap();
    assert!(indexed.files().len() == 5 && indexed.files().is_disjoint(&before));
}

#[test]
fn a_stale_or_corrupt_dictionary_is_never_used() {
    let words = generated_words(2000);
    let mut indexed = TestIndex::new(&words);
    indexed.compare(&words, 1);
    let files = Vec::from_iter(indexed.files());
    let intact = Vec::from_iter(files.iter().map(|path| fs::read(path).unwrap()));
    indexed.dictionaries =
        Dictionaries::open(indexed.directory.path(), Options::default().hash(false)).unwrap();
    let mut zeroed = intact[2].clone();
    zeroed[100..1000].fill(0);
    for (path, bytes) in files.iter().zip([&intact[1][..], &intact[0], &zeroed, &intact[3][..500]])
    {
        fs::write(path, bytes).unwrap();
    }
    indexed.compare(&words, 50);
    assert!(files.iter().map(|path| fs::read(path).unwrap()).eq(intact));
}

#[test]
fn numbers_have_ranges_and_a_field_that_is_not_indexed_is_an_error() {
    let indexed = TestIndex::new(&generated_words(2000));
    let (ours, searcher, id) =
        (&indexed.dictionaries, indexed.reader.searcher(), Term::from_field_u64(ID, 120));
    let theirs = searcher
        .search(&RangeQuery::new(Bound::Unbounded, Bound::Included(id.clone())), &Count)
        .unwrap();
    assert_eq!(
        searcher
            .search(&ours.range_query(Bound::Unbounded, Bound::Included(&id)).unwrap(), &Count)
            .unwrap(),
        theirs
    );
    assert!(theirs > 50 && ours.range_query(Bound::Unbounded, Bound::Unbounded).is_err());
    assert!(
        searcher.search(&ours.prefix_query(&Term::from_field_text(NOTE, "a")), &Count).is_err()
    );
}
