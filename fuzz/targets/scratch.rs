//! Fuzzes the external sort by mutating its scratch file. The checks are in
//! `src/harness/scratch.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::scratch(input);
});
