//! Fuzzes the CLI's reader of key lists. The checks are in `cli/src/fuzzing/list.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| trieseg_cli::fuzzing::list(input));
