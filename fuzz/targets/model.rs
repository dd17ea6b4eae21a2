//! Builds segments from fuzzed entries, and compares them with a `BTreeMap`. The checks are in
//! `src/harness/model.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    trieseg::harness::model(input);
});
