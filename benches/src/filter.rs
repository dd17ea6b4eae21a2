//! Times `trieseg filter` against the two-file `awk` join, the usual way to ask which lines of some
//! lists are in a set.

use std::cell::Cell;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::contenders::Scratch;
use crate::table;
use crate::timing::Tasks;

const JOIN: &str = "NR == FNR { set[$0]; next } $0 in set";

/// Runs `words` on `lists`, and returns its peak resident memory in KiB, mapped files included.
fn peak_memory(words: &[&OsStr], lists: &[PathBuf], output: &Path) -> u64 {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).args(lists).env("LC_ALL", "C").stdout(File::create(output).unwrap());
    let (mut child, mut peak) = (command.spawn().unwrap(), 0);
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = field.and_then(|it| it.split_whitespace().next()?.parse().ok()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success(), "failed: {words:?}");
    peak
}

pub fn run(program: &Path, set: &Path, lists: &[PathBuf]) -> Result<()> {
    let (segment, mut build) = (Scratch::new(), Command::new(program));
    build.args(["build", "--raw"]).arg(set).arg("-o").arg(&segment.0);
    ensure!(build.stderr(Stdio::null()).status()?.success(), "cannot build the segment");
    let commands: [(_, &[&OsStr]); 2] = [
        ("`awk`", &["awk".as_ref(), JOIN.as_ref(), set.as_ref()]),
        (
            "`trieseg filter`",
            &[program.as_ref(), "filter".as_ref(), "--raw".as_ref(), segment.0.as_ref()],
        ),
    ];
    let (outputs, peaks) = (commands.map(|_| Scratch::new()), commands.map(|_| Cell::new(0)));
    let mut tasks = Tasks::new();
    for (number, ((_, words), (output, peak))) in
        commands.iter().zip(outputs.iter().zip(&peaks)).enumerate()
    {
        tasks.add(number, move |_| {
            peak.set(peak_memory(words, lists, &output.0));
            1
        });
    }
    let times = tasks.run(5);
    ensure!(fs::read(&outputs[0].0)? == fs::read(&outputs[1].0)?, "the outputs differ");
    let mut rows = vec![table::row("", ["seconds", "ratio", "peak memory, MiB", "ratio"])];
    for (number, (name, _)) in commands.iter().enumerate() {
        let (time, peak) = (times[&number].wall, peaks[number].get() as f64);
        let figures =
            [time / 1e9, time / times[&0].wall, peak / 1024.0, peak / peaks[0].get() as f64];
        rows.push(table::row(name, figures.map(|figure| format!("{figure:.2}"))));
    }
    table::print(&rows);
    Ok(())
}
