//! One term dictionary: the terms of one field of one tantivy segment, stored as a trieseg segment.
//!
//! Its metadata identifies the tantivy segment and field that it was built from. A tantivy segment
//! is immutable and has a random id, so a dictionary with matching metadata is up to date.

use std::path::Path;
use std::sync::Arc;

use tantivy::postings::TermInfo;
use tantivy::schema::Field;
use tantivy::{SegmentReader, TantivyError};
use trieseg::{Error, Options, Segment, SegmentWriter, Value, ValueKind};

const COLUMNS: usize = 5;

/// Decodes a dictionary's value into tantivy's `TermInfo`. Returns `None` for any other kind of
/// value.
///
/// The value has five integer columns: the document frequency, the start and length of the
/// postings, and the start and length of the positions.
#[inline]
pub fn term_info(value: &Value) -> Option<TermInfo> {
    let range = |first| {
        let start = usize::try_from(value.column(first)?).ok()?;
        Some(start..start.checked_add(value.column(first + 1)?.try_into().ok()?)?)
    };
    Some(TermInfo {
        doc_freq: value.column(0)?.try_into().ok()?,
        postings_range: range(1)?,
        positions_range: range(3)?,
    })
}

fn columns(info: &TermInfo) -> [u64; COLUMNS] {
    let (postings, positions) = (&info.postings_range, &info.positions_range);
    [info.doc_freq as usize, postings.start, postings.len(), positions.start, positions.len()]
        .map(|column| column as u64)
}

/// Opens the dictionary at `path`. Writes it first if it is missing, unreadable or stale.
pub(crate) fn open_or_write(
    path: &Path,
    reader: &SegmentReader,
    field: Field,
    options: &Options,
) -> tantivy::Result<Segment> {
    let index = reader.inverted_index(field)?;
    let metadata = format!(
        "tantivy terms 1: segment {}, field {}, {} documents, {} terms, {} tokens",
        reader.segment_id().uuid_string(),
        field.field_id(),
        reader.max_doc(),
        index.terms().num_terms(),
        index.total_num_tokens(),
    );
    let kind = ValueKind::Columns(COLUMNS as u8);
    let is_current = |dictionary: &Segment| {
        dictionary.value_kind() == kind
            && dictionary.metadata().is_ok_and(|found| found == metadata.as_bytes())
    };
    if let Some(dictionary) = Segment::open(path).ok().filter(is_current) {
        return Ok(dictionary);
    }
    let mut writer = SegmentWriter::create(path, options.clone().values(kind).metadata(&metadata))
        .map_err(to_tantivy_error)?;
    let mut terms = index.terms().stream()?;
    while terms.advance() {
        writer.insert_columns(terms.key(), &columns(terms.value())).map_err(to_tantivy_error)?;
    }
    writer.finish().and_then(|_| Segment::open(path)).map_err(to_tantivy_error)
}

pub(crate) fn to_tantivy_error(error: Error) -> TantivyError {
    let kind = match &error {
        Error::Io { source, .. } => source.kind(),
        _ => std::io::ErrorKind::InvalidData,
    };
    TantivyError::IoError(Arc::new(std::io::Error::new(kind, error)))
}
