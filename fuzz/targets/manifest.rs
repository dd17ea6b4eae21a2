//! Fuzzes a store whose manifest is mutated. The checks are in `src/harness/forged.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::manifest(input);
});
