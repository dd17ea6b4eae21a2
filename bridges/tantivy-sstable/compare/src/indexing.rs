//! Writes the index, and reports its time and its sizes.

use std::time::Instant;

use anyhow::Result;
use tantivy::indexer::NoMergePolicy;
use tantivy::schema::{FAST, Field, INDEXED, STRING, Schema, TEXT};
use tantivy::{Index, IndexWriter, TantivyDocument, Term, doc};

use crate::corpus::Document;
use crate::print_figure;

const COMMITS: usize = 8;
/// Fields of a few terms each, which are both indexed and fast, so that each has two tiny dictionaries.
const TINY_FIELDS: usize = 50;
const TINY_TERMS: usize = 7;
const SMALL_SEGMENTS: usize = 50;
const SMALL_SEGMENT_DOCUMENTS: usize = 400;
const DELETED_ONE_IN: usize = 100;

fn writer(index: &Index) -> Result<IndexWriter> {
    let writer = index.writer_with_num_threads(1, 1 << 30)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    Ok(writer)
}

struct Fields {
    id: Field,
    body: Field,
    url: Field,
    title: Field,
    tiny: Vec<Field>,
}

impl Fields {
    fn new() -> (Self, Schema) {
        let mut schema = Schema::builder();
        let id = schema.add_u64_field("id", INDEXED | FAST);
        let body = schema.add_text_field("body", TEXT);
        let url = schema.add_text_field("url", STRING);
        let title = schema.add_text_field("title", FAST);
        let tiny =
            (0..TINY_FIELDS).map(|n| schema.add_text_field(&format!("tag{n}"), STRING | FAST));
        (Self { id, body, url, title, tiny: tiny.collect() }, schema.build())
    }

    fn of(&self, number: usize, document: &Document) -> TantivyDocument {
        doc!(
            self.id => number as u64,
            self.body => &*document.body,
            self.url => &*document.url,
            self.title => document.body.split_whitespace().next().unwrap_or_default(),
            self.tiny[number % TINY_FIELDS] => format!("kind {}", number % TINY_TERMS),
        )
    }
}

/// Indexes the first `documents` in many small segments, where all dictionaries are small. The index is
/// in memory, so that no fsync hides their cost.
pub fn write_small(documents: &[Document]) -> Result<Index> {
    let (fields, schema) = Fields::new();
    let (index, start) = (Index::create_in_ram(schema), Instant::now());
    let (mut writer, mut numbers) = (writer(&index)?, 0..);
    for documents in documents.chunks(SMALL_SEGMENT_DOCUMENTS).take(SMALL_SEGMENTS) {
        for (document, number) in documents.iter().zip(&mut numbers) {
            writer.add_document(fields.of(number, document))?;
        }
        writer.commit()?;
    }
    print_figure("Small segments: indexing, s", start.elapsed().as_secs_f64(), 0);
    let usage = index.reader()?.searcher().space_usage()?;
    let terms = usage.segments().iter().map(|it| it.termdict().total().get_bytes()).sum::<u64>();
    print_figure("Small segments: all of `.term`, MB", terms as f64 / 1e6, 0);
    print_figure("Small segments: the whole index, MB", usage.total().get_bytes() as f64 / 1e6, 0);
    Ok(index)
}

/// Indexes `documents` in several segments, deletes some, and merges the segments in their order.
pub fn write(directory: &str, documents: &[Document]) -> Result<()> {
    let (fields, schema) = Fields::new();
    let index = Index::create_in_dir(directory, schema)?;
    let (start, mut writer, mut segments) = (Instant::now(), writer(&index)?, Vec::new());
    let per_commit = documents.len().div_ceil(COMMITS);
    for (number, document) in documents.iter().enumerate() {
        writer.add_document(fields.of(number, document))?;
        if (number + 1) % per_commit == 0 || number + 1 == documents.len() {
            writer.commit()?;
            let mut new = index.searchable_segment_ids()?;
            new.retain(|segment| !segments.contains(segment));
            segments.extend(new);
        }
    }
    for number in (0..documents.len()).step_by(DELETED_ONE_IN) {
        writer.delete_term(Term::from_field_u64(fields.id, number as u64));
    }
    writer.commit()?;
    writer.merge(&segments).wait()?;
    writer.wait_merging_threads()?;
    print_figure("Indexing, with merges, s", start.elapsed().as_secs_f64(), 0);
    print_sizes(&index)
}

/// Merges the index into a new segment, which rewrites its dictionaries.
pub fn rewrite(directory: &str) -> Result<()> {
    let index = Index::open_in_dir(directory)?;
    writer(&index)?.merge(&index.searchable_segment_ids()?).wait()?;
    print_sizes(&index)
}

fn print_sizes(index: &Index) -> Result<()> {
    let (searcher, schema) = (index.reader()?.searcher(), index.schema());
    let (segment, usage) = (searcher.segment_reader(0), searcher.space_usage()?);
    let term_bytes = |is_wanted: &dyn Fn(&str) -> bool| {
        let fields = usage.segments()[0].termdict().fields();
        let wanted = fields.filter(|field| is_wanted(field.field_name()));
        wanted.map(|field| field.total().get_bytes() as f64).sum::<f64>()
    };
    for name in ["body", "url", "id"] {
        let terms = segment.inverted_index(schema.get_field(name)?)?.terms().num_terms();
        let figure = term_bytes(&|field| field == name) / terms as f64;
        print_figure(&format!("`.term` of `{name}`, {terms} terms, bytes a term"), figure, 0);
    }
    if let Some(column) = segment.fast_fields().str("title")? {
        let (bytes, terms) = (column.dictionary().num_bytes().get_bytes(), column.num_terms());
        let name = format!("Dictionary of the fast field, {terms} terms, bytes a term");
        print_figure(&name, bytes as f64 / terms as f64, 0);
    }
    let tiny = term_bytes(&|field| field.starts_with("tag")) / TINY_FIELDS as f64;
    print_figure(&format!("`.term` of a field of {TINY_TERMS} terms, bytes"), tiny, 0);
    print_figure("All of `.term`, MB", term_bytes(&|_| true) / 1e6, 0);
    print_figure("The whole index, MB", usage.total().get_bytes() as f64 / 1e6, 0);
    Ok(())
}
