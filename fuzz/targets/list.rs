#![no_main]

#[path = "../../cli/src/lists/mod.rs"]
#[allow(dead_code, reason = "only the program shows warnings")]
mod lists;

libfuzzer_sys::fuzz_target!(|input: &[u8]| lists::fuzzing::list(input));
