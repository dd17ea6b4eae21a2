//! trieseg beside its peers, with every answer checked.

mod chart;
mod compare;
mod contenders;
mod crawl;
mod figures;
mod keys;
mod open;
#[cfg(feature = "rocksdb")]
mod rocksdb;
mod search;
mod store;
mod table;
#[cfg(feature = "tantivy")]
mod tantivy;
mod timing;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Size and speed of every dictionary, on files of sorted, distinct UTF-8 keys
    Compare(compare::Arguments),
    /// Prefixes, automata and backward scans against fst, on a file of sorted, distinct words
    Search { file: PathBuf },
    /// Lookups in a store of 100 layers, and rewrites over 1,000 batches, on a file of sorted keys
    Store { file: PathBuf },
    /// A table with JSON values against RocksDB, on a file of sorted keys
    #[cfg(feature = "rocksdb")]
    Rocksdb { file: PathBuf },
    /// Term dictionaries against tantivy's, on a file of sorted words
    #[cfg(feature = "tantivy")]
    Tantivy { file: PathBuf },
    /// Opening a segment and its first lookup, at 3 and at 30 million generated keys
    Open,
    /// `trieseg build --effort fast` against `sort -u | zstd -3`, on unpacked lists
    Crawl {
        /// The trieseg program
        #[arg(long)]
        program: PathBuf,
        #[arg(required = true)]
        lists: Vec<PathBuf>,
    },
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Search { file } => search::run(&file),
        Command::Store { file } => store::run(&file),
        #[cfg(feature = "rocksdb")]
        Command::Rocksdb { file } => rocksdb::run(&file),
        #[cfg(feature = "tantivy")]
        Command::Tantivy { file } => tantivy::run(&file),
        Command::Open => open::run(),
        Command::Crawl { program, lists } => crawl::run(&program, &lists),
    }
}
