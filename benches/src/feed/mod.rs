//! The `feed` benchmark: a crawler's set of seen URLs, in a store and in RocksDB.
//!
//! Every other URL is new, and the rest are drawn evenly from those before them. Each round asks
//! whether its URLs are new, and commits those that are. Each contender runs in a process of its own,
//! so that its memory can be measured.

mod sets;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::scale::urls::Urls;
use crate::scale::usage;
use crate::table;
use sets::{NAMES, SeenSet};

const ROUND_URLS: u64 = 100_000;
const MEMORY: u64 = 512 << 20;
/// What a child process prints, and the decimals of each.
const FIGURES: [(&str, usize); 7] = [
    ("The whole feed, s", 1),
    ("of which asking, s", 1),
    ("Bytes on disk, a key", 2),
    ("A commit, median, ms", 1),
    ("A commit, 99th percentile, ms", 1),
    ("The slowest commit, ms", 1),
    ("Peak anonymous memory, MiB", 0),
];

pub fn run(millions: u64) -> Result<()> {
    let mut columns = Vec::new();
    for (contender, name) in NAMES.iter().enumerate() {
        let mut child = Command::new(std::env::current_exe()?);
        child.args(["feed-one", &contender.to_string(), &millions.to_string()]);
        let output = child.stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "{name} failed");
        let text = String::from_utf8(output.stdout)?;
        columns.push(text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?);
    }
    let mut rows = vec![table::row("", NAMES.into_iter().chain(["over RocksDB's best"]))];
    for (row, &(name, decimals)) in FIGURES.iter().enumerate() {
        let best = columns[1..].iter().map(|column| column[row]).fold(f64::MAX, f64::min);
        let cells = columns.iter().map(|column| format!("{:.decimals$}", column[row]));
        rows.push(table::row(name, cells.chain([format!("{:.2}", columns[0][row] / best)])));
    }
    let spread = columns.iter().map(|column| format!("{:.2}", column[4] / column[3]));
    rows.push(table::row("99th percentile over median", spread.chain([String::new()])));
    table::print(&rows);
    Ok(())
}

/// Feeds one contender, and prints its `FIGURES`.
pub fn print_figures(contender: usize, millions: u64) -> Result<()> {
    ensure!((1..=Urls::MOST / 500_000).contains(&millions), "{millions} million are out of range");
    let (directory, urls) = (tempfile::tempdir()?, Urls::new(millions * 500_000, 2026));
    let (mut asking, mut commits) = (0.0, Vec::new());
    let usage = usage::of(directory.path(), || {
        let set = sets::open(contender, directory.path())?;
        (asking, commits) = feed(&*set, &urls)?;
        set.close()
    })?;
    ensure!(usage.anonymous_bytes <= MEMORY, "it took {} bytes of memory", usage.anonymous_bytes);
    commits.sort_by(f64::total_cmp);
    let [median, high, slowest] =
        [50, 99, 100].map(|percent| 1e3 * commits[(commits.len() * percent).div_ceil(100) - 1]);
    let bytes = bytes_in(directory.path())? as f64 / urls.count as f64;
    let mebibytes = usage.anonymous_bytes >> 20;
    println!("{} {asking} {bytes} {median} {high} {slowest} {mebibytes}", usage.seconds);
    Ok(())
}

/// Returns the seconds spent on asking, and those of each commit.
fn feed(set: &dyn SeenSet, urls: &Urls) -> Result<(f64, Vec<f64>)> {
    let (mut random, mut asking, mut commits) = (fastrand::Rng::with_seed(7), 0.0, Vec::new());
    let mut round = vec![Vec::new(); ROUND_URLS as usize];
    for first in (0..urls.count).step_by(round.len() / 2) {
        for (position, [new, repeat]) in (first..).zip(round.as_chunks_mut().0) {
            urls.write(urls.rank_at(position), new);
            urls.write(urls.rank_at(random.u64(..=position)), repeat);
        }
        let started = Instant::now();
        let answers = set.add_new(&round)?;
        let is_right = answers.are_new.as_chunks().0.iter().all(|&pair| pair == [true, false]);
        ensure!(is_right && answers.are_new.len() == round.len(), "a wrong answer");
        asking += answers.asking.as_secs_f64();
        commits.push((started.elapsed() - answers.asking).as_secs_f64());
    }
    Ok((asking, commits))
}

/// The size of the files in `directory`, except for RocksDB's text log.
fn bytes_in(directory: &Path) -> Result<u64> {
    let size = |entry: std::io::Result<std::fs::DirEntry>| {
        let entry = entry?;
        let len = entry.metadata().context("a file has gone")?.len();
        Ok(if entry.file_name() == "LOG" { 0 } else { len })
    };
    directory.read_dir()?.map(size).sum()
}
