//! The `paper` benchmark: repeats the experiments of Grossi and Ottaviano, "Fast Compressed Tries
//! through Path Decompositions", on trieseg's implementations.

mod plain_hollow;
mod primitives;
mod synthetic;
mod tries;

use std::path::PathBuf;

use anyhow::Result;

use crate::key_files::KeyFile;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files of sorted, distinct keys, measured after the synthetic set
    files: Vec<PathBuf>,
    /// Only this part
    #[arg(long, value_enum)]
    only: Option<Part>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Synthetic,
    Files,
    Chain,
    Primitives,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let files =
        arguments.files.iter().map(|path| KeyFile::read(path)).collect::<Result<Vec<_>>>()?;
    let wants = |part| arguments.only.is_none_or(|only| only == part);
    if wants(Part::Synthetic) {
        tries::measure(&KeyFile::of("synthetic", synthetic::paper_set()), 4000);
    }
    if wants(Part::Files) {
        files.iter().for_each(|file| tries::measure(file, 40_000));
    }
    if wants(Part::Chain) {
        tries::measure(&KeyFile::of("a, aa, aaa, …", synthetic::chain(2000)), 2000);
    }
    if wants(Part::Primitives) {
        primitives::measure();
    }
    Ok(())
}
