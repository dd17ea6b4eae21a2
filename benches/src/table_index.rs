//! The `table` benchmark: the size of a table index, how much a prefix reads beyond its answer, and
//! the times of the CLI beside `look`, which bisects the table.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use trieseg::KeyRange;
use trieseg::table::TableIndex;

use crate::key_files::KeyFile;
use crate::table;

const VALUE_LEN: usize = 100;
const PREFIXES: usize = 20_000;
const STREAMED: usize = 200_000;
const COMMANDS: usize = 201;

pub fn run(program: &Path, list: &Path) -> Result<()> {
    let (file, directory, mut random) =
        (KeyFile::read(list)?, tempfile::tempdir()?, fastrand::Rng::with_seed(8));
    let mut keys = file.keys();
    keys.retain(|key| key.bytes().all(|byte| byte > b'\t'));
    let [table, index] = ["table", "index"].map(|name| directory.path().join(name));
    let (mut out, mut offsets) = (BufWriter::new(File::create(&table)?), vec![0]);
    for key in &keys {
        let line = format!(
            "{key}\t{}\n",
            String::from_iter((0..VALUE_LEN).map(|_| random.alphanumeric()))
        );
        out.write_all(line.as_bytes())?;
        offsets.push(offsets[offsets.len() - 1] + line.len() as u64);
    }
    out.into_inner()?.sync_all()?;
    let mut command = Command::new(program);
    ensure!(
        command.arg("index").arg(&table).arg("-o").arg(&index).status()?.success(),
        "cannot index"
    );

    // A prefix is a random key up to its last slash, or half of one without.
    let prefixes = Vec::from_iter((0..PREFIXES).map(|_| {
        let key = keys[random.usize(..keys.len())];
        &key[..key.rfind('/').map_or(key.floor_char_boundary(key.len().div_ceil(2)), |at| at + 1)]
    }));
    let ranks_of = |prefix: &str| {
        let start = keys.partition_point(|key| *key < prefix);
        start..start + keys[start..].partition_point(|key| key.starts_with(prefix))
    };
    let (opened, mut beyond) = (TableIndex::open(&index)?, Vec::new());
    for prefix in &prefixes {
        let (bytes, ranks) = (opened.locate_range(KeyRange::prefix(prefix))?, ranks_of(prefix));
        let [first, end] = [bytes.start, bytes.end].map(|at| offsets.binary_search(&at).unwrap());
        ensure!(first <= ranks.start && ranks.end <= end, "records of {prefix} are missing");
        beyond.push(end - first - ranks.len());
    }
    let sizes = opened.sizes()?;
    drop(opened);
    let figures = [
        format!("{:.2}", sizes.file as f64 / keys.len() as f64),
        (beyond.iter().sum::<usize>() / PREFIXES).to_string(),
        beyond.iter().max().unwrap().to_string(),
    ];
    table::print(&[
        table::row("", ["bytes a key", "records read beyond a prefix", "at most"]),
        table::row(&file.name, figures),
    ]);

    let mut rows = vec![table::row("", ["trieseg, ms", "`look`, ms", "ratio"])];
    for (is_prefix, is_cold) in [(false, true), (false, false), (true, true), (true, false)] {
        if !is_cold {
            [&table, &index].iter().try_for_each(|path| fs::read(path).map(drop))?;
        }
        let mut times = [Vec::new(), Vec::new()];
        for prefix in &prefixes[..COMMANDS] {
            let key = keys[random.usize(..keys.len())];
            let (mut ours, mut look) = (Command::new(program), Command::new("look"));
            ours.arg(if is_prefix { "list" } else { "get" }).arg(&index).arg("--table").arg(&table);
            ours.args(if is_prefix { ["--prefix", prefix] } else { ["--", key] });
            look.env("LC_ALL", "C").arg("--").arg(if is_prefix {
                prefix.to_string()
            } else {
                format!("{key}\t")
            });
            look.arg(&table);
            let evicted = if is_cold { &[&*table, &*index][..] } else { &[] };
            let [(ours, our_time), (look, its_time)] = [ours, look].map(|it| time(it, evicted));
            ensure!(ours == look && !ours.is_empty(), "the answers differ");
            times[0].push(our_time);
            times[1].push(its_time);
        }
        let [ours, look] =
            times.map(|mut times| *times.select_nth_unstable_by(COMMANDS / 2, f64::total_cmp).1);
        let name = format!(
            "a {}, {}",
            if is_prefix { "prefix" } else { "key" },
            if is_cold { "cold" } else { "warm" }
        );
        rows.push(table::row(name, [ours, look, ours / look].map(|figure| format!("{figure:.2}"))));
    }
    table::print(&rows);

    let asked = Vec::from_iter((0..STREAMED).map(|_| keys[random.usize(..keys.len())]));
    let (questions, mut ours) = (directory.path().join("questions"), Command::new(program));
    fs::write(&questions, asked.join("\n"))?;
    ours.args(["get", "--raw"])
        .arg(&index)
        .arg("--table")
        .arg(&table)
        .stdin(File::open(questions)?);
    let (lines, milliseconds) = time(ours, &[]);
    let found = str::from_utf8(&lines)?.lines().map(|line| line.split('\t').next().unwrap());
    ensure!(found.eq(asked), "the answers differ");
    println!("A key on standard input, warm: {:.1} µs", 1e3 * milliseconds / STREAMED as f64);
    Ok(())
}

/// Drops the files `evicted` from the page cache, and runs `command`. Returns its output and its
/// milliseconds.
fn time(mut command: Command, evicted: &[&Path]) -> (Vec<u8>, f64) {
    for path in evicted {
        rustix::fs::fadvise(File::open(path).unwrap(), 0, None, rustix::fs::Advice::DontNeed)
            .unwrap();
    }
    let started = Instant::now();
    let output = command.stderr(Stdio::inherit()).output().unwrap();
    (output.stdout, 1e3 * started.elapsed().as_secs_f64())
}
