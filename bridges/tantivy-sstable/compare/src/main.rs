//! Compares tantivy on three term dictionaries. Those cannot be linked into one program, so `run.sh` builds
//! this one three times, and `report` runs each build in turn.

mod corpus;
mod indexing;
mod queries;
mod report;

use std::path::Path;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["report", programs, rounds, text, urls] => {
            report::run(Path::new(programs), rounds.parse()?, [text, urls])
        }
        ["index", directory, text, urls] => indexing::write(directory, &corpus::read(text, urls)?),
        ["small", _, text, urls] => {
            queries::run_small(&indexing::write_small(&corpus::read(text, urls)?)?)
        }
        ["merge", directory] => indexing::rewrite(directory),
        ["query", directory] => queries::run(directory),
        _ => bail!("start this program through run.sh"),
    }
}

/// Reports a figure to `report`, which checks that every build gives the same `digest` of its answers.
fn print_figure(name: &str, figure: f64, digest: u64) {
    println!("{name}\t{figure}\t{digest}");
}
