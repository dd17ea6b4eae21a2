//! Times lookups and queries, and reports a digest of their answers. Their terms are drawn by ordinal, so
//! that every build asks the same.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::hint::black_box;
use std::ops::Bound::{Excluded, Included};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use tantivy::collector::{Count, DocSetCollector, TopDocs};
use tantivy::query::{
    FuzzyTermQuery, PhraseQuery, Query, RangeQuery, RegexQuery, TermQuery, TermSetQuery,
};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{Index, Searcher, Term};

use crate::print_figure;

/// Unoptimized builds only check the answers, and ask fewer questions.
const SCALE: usize = if cfg!(debug_assertions) { 1 } else { 10 };

/// Runs `ask` on all `inputs`, which warms the caches, and then again. Returns the seconds for each.
fn time<T>(inputs: &[T], mut ask: impl FnMut(&T) -> Result<()>) -> Result<f64> {
    inputs.iter().try_for_each(&mut ask)?;
    let start = Instant::now();
    inputs.iter().try_for_each(ask)?;
    Ok(start.elapsed().as_secs_f64() / inputs.len() as f64)
}

fn random_terms(searcher: &Searcher, field: Field, count: usize) -> Result<Vec<String>> {
    let (reader, mut random) =
        (searcher.segment_reader(0).inverted_index(field)?, fastrand::Rng::with_seed(2));
    let term = |_| {
        let mut term = Vec::new();
        reader.terms().ord_to_term(random.u64(..reader.terms().num_terms() as u64), &mut term)?;
        Ok(String::from_utf8(term)?)
    };
    (0..count).map(term).collect()
}

fn lookups(searcher: &Searcher, name: &str) -> Result<()> {
    let field = searcher.schema().get_field(name)?;
    let (reader, mut digest) =
        (searcher.segment_reader(0).inverted_index(field)?, DefaultHasher::new());
    let texts = random_terms(searcher, field, 5000 * SCALE)?;
    let terms = Vec::from_iter(texts.iter().map(|term| Term::from_field_text(field, term)));
    for term in &terms {
        let info = reader.get_term_info(term)?.context("a term is missing")?;
        (info.doc_freq, info.postings_range, info.positions_range).hash(&mut digest);
    }
    let seconds = time(&terms, |term| Ok(black_box(reader.get_term_info(term)).map(drop)?))?;
    print_figure(&format!("Finding a `TermInfo` in `{name}`, ns"), seconds * 1e9, digest.finish());
    let absent =
        Vec::from_iter(texts.iter().map(|text| Term::from_field_text(field, &format!("{text} "))));
    let seconds = time(&absent, |term| {
        ensure!(reader.get_term_info(term)?.is_none(), "an absent term is found");
        Ok(())
    })?;
    print_figure(&format!("A term that is absent from `{name}`, ns"), seconds * 1e9, 0);
    Ok(())
}

fn fast_field(searcher: &Searcher) -> Result<()> {
    let column = searcher.segment_reader(0).fast_fields().str("title")?.context("no column")?;
    let (mut random, mut digest) = (fastrand::Rng::with_seed(3), DefaultHasher::new());
    let ords = Vec::from_iter((0..2000 * SCALE).map(|_| random.u64(..column.num_terms() as u64)));
    let mut term = Vec::new();
    let seconds = time(&ords, |&ord| {
        (column.ord_to_bytes(ord, &mut term)?, &term).hash(&mut digest);
        Ok(())
    })?;
    print_figure("A fast field's term by ordinal, ns", seconds * 1e9, digest.finish());
    Ok(())
}

/// Times counting the hits of the query that `make` makes of each of `terms`. The digest covers all
/// documents, and the scores of the best.
fn queries<Q: Query>(
    searcher: &Searcher,
    name: &str,
    terms: &[String],
    make: impl Fn(&str) -> Result<Q>,
) -> Result<()> {
    let queries = terms.iter().map(|term| make(term)).collect::<Result<Vec<_>>>()?;
    let (mut digest, mut hits) = (DefaultHasher::new(), 0);
    for query in &queries {
        let (all, best) =
            searcher.search(query, &(DocSetCollector, TopDocs::with_limit(20).order_by_score()))?;
        let mut all = Vec::from_iter(all.into_iter().map(|document| document.doc_id));
        all.sort_unstable();
        hits += all.len();
        all.hash(&mut digest);
        best.iter()
            .for_each(|(score, document)| (score.to_bits(), document.doc_id).hash(&mut digest));
    }
    ensure!(hits > 0, "no query found anything: {name}");
    let seconds = time(&queries, |query| Ok(black_box(searcher.search(query, &Count)).map(drop)?))?;
    print_figure(&format!("{name}, µs"), seconds * 1e6, digest.finish());
    Ok(())
}

fn start(term: &str, len: usize) -> String {
    term.chars().take(len).collect()
}

/// The order of the segments of `index` differs from run to run, so only the number of hits is compared.
pub fn run_small(index: &Index) -> Result<()> {
    let fields = index.schema();
    let fields = fields.fields().filter(|(_, entry)| entry.name().starts_with("tag"));
    let queries = fields.map(|(field, _)| RegexQuery::from_pattern("kind [246]", field));
    let (queries, reader) = (queries.collect::<Result<Vec<_>, _>>()?, index.reader()?);
    let mut hits = 0;
    let seconds = time(&[(); 3], |()| {
        reader.reload()?;
        queries.iter().try_for_each(|query| {
            reader.searcher().search(query, &Count).map(|count| hits += count)
        })?;
        Ok(())
    })?;
    ensure!(hits > 0, "no query of the small segments found anything");
    print_figure(
        "Small segments: opening, and a regex on each tiny field, ms",
        seconds * 1e3,
        hits as u64,
    );
    Ok(())
}

pub fn run(directory: &str) -> Result<()> {
    let searcher = &Index::open_in_dir(directory)?.reader()?.searcher();
    lookups(searcher, "body")?;
    lookups(searcher, "url")?;
    fast_field(searcher)?;

    let [body, url, title] = ["body", "url", "title"].map(|name| searcher.schema().get_field(name));
    let (body, url, title) = (body?, url?, title?);
    let (words, urls) =
        (random_terms(searcher, body, 100 * SCALE)?, random_terms(searcher, url, 20 * SCALE)?);
    let (term, few) = (|text: &str| Term::from_field_text(body, text), &words[..10 * SCALE]);
    let regex = |pattern: String, field| Ok(RegexQuery::from_pattern(&pattern, field)?);
    queries(searcher, "Term query", &words, |word| {
        Ok(TermQuery::new(term(word), IndexRecordOption::WithFreqs))
    })?;
    queries(searcher, "Set of ten terms", few, |word| {
        let others = words.iter().skip_while(|other| *other != word).step_by(10);
        Ok(TermSetQuery::new(others.take(10).map(|word| term(word))))
    })?;
    queries(searcher, "Phrase query", &["the", "a", "this"].map(String::from), |word| {
        Ok(PhraseQuery::new(vec![term("of"), term(word)]))
    })?;
    queries(searcher, "Prefix of four letters", &words, |word| regex(start(word, 4) + ".*", body))?;
    queries(searcher, "Prefix of a URL, to its last slash", &urls, |it| {
        let directory = it.rsplit_once('/').map_or(it, |(directory, _)| directory);
        let escape = |c: char| {
            if c.is_ascii_punctuation() { format!("\\x{:02x}", c as u8) } else { c.into() }
        };
        regex(String::from_iter(directory.chars().map(escape)) + ".*", url)
    })?;
    queries(searcher, "Regex with a literal start", few, |word| {
        regex(start(word, 2) + "[a-z]*(en|ing)", body)
    })?;
    queries(searcher, "Regex of classes", few, |word| {
        regex(format!("[a-m][aeiou]{}[a-z]{{0,4}}", start(word, 1)), body)
    })?;
    queries(searcher, "Regex that prunes nothing", &words[..SCALE], |word| {
        regex(format!(".*{word}.*"), body)
    })?;
    for distance in [1, 2] {
        let name = format!("Fuzzy, distance {distance}");
        queries(searcher, &name, few, |word| Ok(FuzzyTermQuery::new(term(word), distance, true)))?;
    }
    queries(searcher, "Range of the fast field", few, |word| {
        let [low, high] =
            [start(word, 2), start(word, 2) + "~"].map(|it| Term::from_field_text(title, &it));
        Ok(RangeQuery::new(Included(low), Excluded(high)))
    })
}
