//! The `portable` benchmark: the time of `rank` on the portable kernel, over that on the tuned one.
//! A process picks its kernel once, so each round runs one child process for each.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use trieseg::{Options, Segment};

use crate::contenders::{Dictionary, Scratch, Trieseg};
use crate::key_files::{self, KeyFile};
use crate::table::{self, cell};
use crate::timing::{Tasks, median};

const ROUNDS: usize = 5;
const ROUNDS_IN_CHILD: usize = 5;
const QUERIES_PER_ROUND: usize = 50_000;

pub fn run(files: &[PathBuf]) -> Result<()> {
    let mut rows = vec![table::row("`rank`", ["tuned, ns", "portable, ns", "ratio"])];
    let mut ratios = Vec::new();
    for path in files {
        let file = KeyFile::read(path)?;
        let segment = Scratch::write(file.keys(), Options::default());
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..ROUNDS {
            for (times, is_portable) in times.iter_mut().zip(["0", "1"]) {
                let mut child = Command::new(std::env::current_exe()?);
                child
                    .arg("time-rank")
                    .args([path, &*segment.0])
                    .env("TRIESEG_PORTABLE", is_portable);
                let output = child.output()?;
                ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                times.push(String::from_utf8(output.stdout)?.trim().parse()?);
            }
        }
        let [tuned, portable] = times.map(|times| median(times.into_iter()));
        ratios.push(portable / tuned);
        let cells =
            [cell(Some(tuned), 0), cell(Some(portable), 0), cell(Some(portable / tuned), 2)];
        rows.push(table::row(&file.name, cells));
    }
    let mean = table::geometric_mean(ratios.into_iter());
    rows.push(table::row("geometric mean", [None, None, mean].map(|mean| cell(mean, 2))));
    table::print(&rows);
    Ok(())
}

/// Prints the nanoseconds of a `rank` in `segment`, which has the keys of `file`.
pub fn print_rank_time(file: &Path, segment: &Path) -> Result<()> {
    let (file, segment) = (KeyFile::read(file)?, Trieseg(Segment::open(segment)?));
    let count = ROUNDS_IN_CHILD * QUERIES_PER_ROUND;
    let queries = key_files::present(&file.keys(), count, &mut fastrand::Rng::with_seed(1));
    let mut tasks = Tasks::new();
    tasks.add((), |round| {
        segment.rank(&queries[round * QUERIES_PER_ROUND..][..QUERIES_PER_ROUND]);
        QUERIES_PER_ROUND
    });
    println!("{}", tasks.run(ROUNDS_IN_CHILD)[&()].wall);
    Ok(())
}
