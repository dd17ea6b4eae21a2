//! Fuzzes the queries of a mutated `StringDictionary` or `MonotoneHash`. The checks are in
//! `src/harness/forged.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::whole(input);
});
