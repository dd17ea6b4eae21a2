//! Fuzzes the CLI's index of text tables. The checks are in `cli/src/fuzzing/table.rs`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| trieseg_cli::fuzzing::table(input));
