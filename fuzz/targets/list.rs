//! Fuzzes the CLI's reader of key lists. The checks are in `cli/src/lists/fuzzing.rs`.

#![no_main]

#[path = "../../cli/src/lists/fuzzing.rs"]
mod fuzzing;
#[path = "../../cli/src/lists/mod.rs"]
#[allow(dead_code, reason = "only the CLI shows warnings")]
mod lists;

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzzing::list(input));
