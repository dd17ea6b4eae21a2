//! Fuzzes the queries of a mutated table index. The checks are in `src/harness/forged.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::table_index(input);
});
