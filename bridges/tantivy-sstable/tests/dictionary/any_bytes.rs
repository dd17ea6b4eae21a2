//! The body of the fuzz target `term_dictionary`: every query, on any bytes.
//!
//! A stock dictionary has no checksums, so its answers may be wrong. But no query may hang, or panic
//! except as `Streamer::advance` is documented to.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::LazyLock;

use tantivy_fst::{Automaton, Regex};
use tantivy_sstable::value::{self, ValueReader};
use tantivy_sstable::{Dictionary, StreamerBuilder, VoidSSTable};

/// A few compressed bytes can hold any number of terms.
const MAX_TERMS: usize = 2000;

/// The terms of `stream`, up to its first failure.
fn terms<A: Automaton>(stream: StreamerBuilder<VoidSSTable, A>) -> Vec<Vec<u8>> {
    let (Ok(mut stream), mut terms) = (stream.into_stream(), Vec::new()) else { return Vec::new() };
    let read = catch_unwind(AssertUnwindSafe(|| {
        while terms.len() < MAX_TERMS && stream.advance() {
            terms.push(stream.key().to_vec());
        }
    }));
    let is_documented = |text: &String| text.starts_with("a stream of terms has failed");
    match read {
        Err(panic) if !panic.downcast_ref().is_some_and(is_documented) => resume_unwind(panic),
        _ => terms,
    }
}

/// Returns the number of terms that were read.
pub fn query(bytes: &[u8]) -> usize {
    static REGEX: LazyLock<Regex> = LazyLock::new(|| Regex::new("[a-t]+ ?[0-4].*").unwrap());
    let _ = value::RangeValueReader::default().load(bytes);
    let _ = value::U64MonotonicValueReader::default().load(bytes);
    let _ = value::VecU32ValueReader::default().load(bytes);

    let Ok(dictionary) = Dictionary::<VoidSSTable>::open(bytes.to_vec().into()) else { return 0 };
    let all = terms(dictionary.range());
    terms(dictionary.search(&*REGEX));
    let len = dictionary.num_terms() as u64;
    let ords = [0, len / 3, len / 2, len.saturating_sub(1), len];
    let _ = dictionary.sorted_ords_to_term_cb(&ords, |_| ());
    for ord in ords {
        let mut term = b"term 5".to_vec();
        let _ = (dictionary.ord_to_term(ord, &mut term), dictionary.term_info_from_ord(ord));
        let _ = (dictionary.get(&term), dictionary.term_ord_or_next(&term));
        let from = (std::ops::Bound::Included(&term[..]), std::ops::Bound::Unbounded);
        dictionary.file_slice_for_range(from, Some(9));
        terms(dictionary.range().gt(&term).limit(9));
        terms(dictionary.prefix_range(&term[..term.len() / 2]));
    }
    all.len()
}
