//! Runs `cli/tests/release_2.sh`, the frozen script over what release 2 added to the command line.

#![cfg(unix)]

use super::*;

#[test]
fn a_script_written_for_release_2_still_works() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_2.sh");
    let ran = Command::new("bash").args([script, env!("CARGO_BIN_EXE_trieseg")]).output();
    Ran::from(ran.unwrap()).succeeds();
}
