//! Runs the three builds in interleaved rounds, checks that they agree, and prints the medians.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const BUILDS: [&str; 3] = ["trieseg", "fst", "sstable"];

#[derive(PartialEq)]
struct Figure {
    name: String,
    value: f64,
    digest: u64,
}

fn figures(program: &Path, command: &str, index: &Path, inputs: &[&str]) -> Result<Vec<Figure>> {
    let output = Command::new(program)
        .arg(command)
        .arg(index)
        .args(inputs)
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "{} {command} has failed", program.display());
    let parse = |line: &str| {
        let mut fields = line.split('\t');
        let mut next = || fields.next().context("a figure is cut short");
        Ok(Figure { name: next()?.into(), value: next()?.parse()?, digest: next()?.parse()? })
    };
    String::from_utf8(output.stdout)?.lines().map(parse).collect()
}

/// Fails unless `expected` ends with the names and the digests of `found`.
fn check(found: &[Figure], expected: &[Figure], what: &str) -> Result<()> {
    ensure!(!found.is_empty() && found.len() <= expected.len(), "{what} gave other figures");
    for (found, expected) in found.iter().rev().zip(expected.iter().rev()) {
        let agrees = found.name == expected.name && found.digest == expected.digest;
        ensure!(agrees, "{what} gave other answers: {}", found.name);
    }
    Ok(())
}

pub fn run(programs: &Path, round_count: usize, inputs: [&str; 2]) -> Result<()> {
    let mut rounds = BUILDS.map(|_| Vec::new());
    for round in 0..round_count {
        let indexes = [tempfile::tempdir()?, tempfile::tempdir()?, tempfile::tempdir()?];
        let mut found = BUILDS.map(|_| Vec::new());
        for (command, inputs) in [("small", &inputs[..]), ("index", &inputs), ("query", &[])] {
            for build in (0..BUILDS.len()).map(|turn| (round + turn) % BUILDS.len()) {
                let program = programs.join(BUILDS[build]);
                found[build].extend(figures(&program, command, indexes[build].path(), inputs)?);
            }
        }
        found
            .iter()
            .zip(BUILDS)
            .try_for_each(|(figures, build)| check(figures, &found[0], build))?;
        if round == 0 {
            check_upgrade(&programs.join(BUILDS[0]), indexes[2].path(), &found[0])?;
        }
        rounds.iter_mut().zip(found).for_each(|(rounds, found)| rounds.push(found));
    }
    println!("| | trieseg | fst | sstable | over fst | over sstable |\n|---|--:|--:|--:|--:|--:|");
    for (row, Figure { name, .. }) in rounds[0].first().context("no rounds")?.iter().enumerate() {
        let [ours, fst, sstable] = rounds.each_ref().map(|rounds| {
            let mut values = Vec::from_iter(rounds.iter().map(|round| round[row].value));
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        });
        let cells = [ours, fst, sstable, ours / fst, ours / sstable]
            .map(|value| format!("{value:.*}", if value < 100.0 { 2 } else { 0 }));
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}

/// Checks that our `program` gives the `expected` answers from the stock crate's `index`, and that a merge
/// turns its dictionaries into ours.
fn check_upgrade(program: &Path, index: &Path, expected: &[Figure]) -> Result<()> {
    check(&figures(program, "query", index, &[])?, expected, "the stock crate's index")?;
    let sizes = figures(program, "merge", index, &[])?;
    ensure!(
        sizes.iter().all(|size| expected.contains(size)),
        "a merge has not given our dictionaries"
    );
    check(&figures(program, "query", index, &[])?, expected, "the stock crate's index, once merged")
}
