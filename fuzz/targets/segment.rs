//! Fuzzes the queries and merges of a mutated segment. The checks are in `src/harness/forged.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::segment(input);
});
