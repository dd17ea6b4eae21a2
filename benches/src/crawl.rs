//! Times `trieseg build` against `sort -u | zstd`, the usual way to merge URL lists.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;

use crate::contenders::Scratch;
use crate::table;
use crate::timing::Tasks;

/// The name and shell script of each command. A script gets the CLI's path as `$0`, the output path
/// as `$OUT`, and the lists as its arguments.
const SCRIPTS: [(&str, &str); 3] = [
    ("`sort -u \\| zstd -3`", r#"LC_ALL=C sort -u "$@" | zstd -3 > "$OUT""#),
    ("`trieseg build --effort fast`", r#""$0" build --effort fast "$@" -o "$OUT""#),
    ("`trieseg build`", r#""$0" build "$@" -o "$OUT""#),
];

pub fn run(program: &Path, lists: &[PathBuf]) -> Result<()> {
    let outputs = SCRIPTS.map(|_| Scratch::new());
    let shell = |script: &str, output: &Scratch| {
        let mut command = Command::new("bash");
        command
            .args(["-o", "pipefail", "-c", script])
            .arg(program)
            .args(lists)
            .env("OUT", &output.0);
        assert!(command.stderr(Stdio::null()).status().unwrap().success(), "failed: {script}");
    };
    let mut tasks = Tasks::new();
    for (number, output) in outputs.iter().enumerate() {
        tasks.add(number, move |_| {
            shell(SCRIPTS[number].1, output);
            1
        });
    }
    let times = tasks.run(5);
    let mut rows = vec![table::row("", ["seconds", "ratio", "bytes"])];
    for (number, output) in outputs.iter().enumerate() {
        if number > 0 {
            shell(r#""$0" list "$OUT" | cmp - <(LC_ALL=C sort -u "$@")"#, output);
        }
        let (time, bytes) = (times[&number].wall, std::fs::metadata(&output.0)?.len());
        let cells = [
            format!("{:.2}", time / 1e9),
            format!("{:.2}", time / times[&0].wall),
            bytes.to_string(),
        ];
        rows.push(table::row(SCRIPTS[number].0, cells));
    }
    table::print(&rows);
    Ok(())
}
