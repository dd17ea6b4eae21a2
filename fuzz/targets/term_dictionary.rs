//! Fuzzes the reader of tantivy's term dictionaries. The checks are in the file that it includes.

#![no_main]

#[path = "../../bridges/tantivy-sstable/tests/dictionary/any_bytes.rs"]
mod any_bytes;

libfuzzer_sys::fuzz_target!(
    // A stream of a corrupt dictionary panics by design, and libFuzzer's own hook would abort at that.
    init: drop(std::panic::take_hook()),
    |input: &[u8]| {
        any_bytes::query(input);
    }
);
