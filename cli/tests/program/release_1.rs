//! Runs `cli/tests/release_1.sh`, the frozen script over the command line of release 1.
//!
//! **This file is never edited.** If the test fails, the change to the CLI is wrong.

#![cfg(unix)]

use std::process::Command;

#[test]
fn a_script_written_for_release_1_still_works() {
    let output = Command::new("bash")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1.sh"))
        .arg(env!("CARGO_BIN_EXE_trieseg"))
        .args(cfg!(feature = "rocksdb").then_some("rocksdb"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
