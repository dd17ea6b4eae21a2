//! The benchmark binary. Each subcommand measures trieseg, usually against other libraries, checks
//! every answer, and prints Markdown tables.

mod chart;
mod compare;
mod contenders;
mod crawl;
#[cfg(feature = "rocksdb")]
mod feed;
mod figures;
mod filter;
mod ids;
mod key_files;
mod open;
mod paper;
mod portable;
#[cfg(feature = "remote")]
mod ranges;
#[cfg(feature = "rocksdb")]
mod rocksdb;
mod scale;
mod search;
mod sizes;
mod store;
mod table;
mod table_index;
#[cfg(feature = "tantivy")]
mod tantivy;
mod timing;

// The library keeps its succinct structures private, so the paper's baselines compile them here.
#[path = "../../src/bits/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only a part is measured")]
mod bits;
#[path = "../../src/cpu/mod.rs"]
#[allow(dead_code, unexpected_cfgs, unused_imports, reason = "only a part is measured")]
mod cpu;
#[path = "../../src/keys/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only a part is measured")]
mod keys;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Size and speed of every dictionary, on files of sorted, distinct UTF-8 keys
    Compare(compare::Arguments),
    /// Size against each peer in its most compact configuration, on files of sorted, distinct keys
    Sizes {
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// `rank` on the portable kernel against the tuned one, on files of sorted, distinct keys
    Portable {
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// The child process of `portable`
    #[command(hide = true)]
    TimeRank { file: PathBuf, segment: PathBuf },
    /// Size on generated binary, composite and irregular ids, and of a tiny segment
    Ids,
    /// Prefixes, automata and backward scans against fst, on a file of sorted, distinct words
    Search { file: PathBuf },
    /// Lookups in a store of 100 runs, and rewrites over 1,000 batches, on a file of sorted keys
    Store { file: PathBuf },
    /// A table with JSON values against RocksDB, on a file of sorted keys
    #[cfg(feature = "rocksdb")]
    Rocksdb { file: PathBuf },
    /// A crawler's set of seen URLs against RocksDB, under TMPDIR, on Linux
    #[cfg(feature = "rocksdb")]
    Feed {
        /// Millions of generated URLs, of which half are repeats
        #[arg(default_value_t = 50)]
        millions: u64,
    },
    /// The child process of `feed`
    #[cfg(feature = "rocksdb")]
    #[command(hide = true)]
    FeedOne { contender: usize, millions: u64 },
    /// Term dictionaries against tantivy's, on a file of sorted words
    #[cfg(feature = "tantivy")]
    Tantivy { file: PathBuf },
    /// The tables of Grossi and Ottaviano's paper, for its synthetic set and any files of keys
    Paper(paper::Arguments),
    /// Building, merging, verifying and querying generated URLs, under TMPDIR, on Linux
    Scale {
        /// Millions of keys
        #[arg(default_values_t = [2, 20, 200])]
        millions: Vec<u64>,
    },
    /// Positioned reads and HTTP, on a file of sorted keys and on generated URLs, on Linux
    #[cfg(feature = "remote")]
    Ranges {
        file: PathBuf,
        /// Millions of generated keys
        #[arg(long, default_value_t = 100)]
        millions: u64,
    },
    /// The child process of `ranges`
    #[cfg(feature = "remote")]
    #[command(hide = true)]
    ScanMemory { place: String },
    /// Print generated URLs in no order, an eighth of them twice
    Urls { count: u64 },
    /// Opening a segment and its first lookup, at 3 and at 30 million generated keys
    Open,
    /// `trieseg build --effort fast` against `sort -u | zstd -3`, on uncompressed lists
    Crawl {
        /// The path of the trieseg CLI
        #[arg(long)]
        program: PathBuf,
        #[arg(required = true)]
        lists: Vec<PathBuf>,
    },
    /// A table index against `look`, on a file of sorted keys, under TMPDIR, on Linux
    Table {
        /// The path of the trieseg CLI
        #[arg(long)]
        program: PathBuf,
        file: PathBuf,
    },
    /// `trieseg filter` against a join in `awk`, on uncompressed lists, on Linux
    Filter {
        /// The path of the trieseg CLI
        #[arg(long)]
        program: PathBuf,
        set: PathBuf,
        #[arg(required = true)]
        lists: Vec<PathBuf>,
    },
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Sizes { files } => sizes::run(&files),
        Command::Portable { files } => portable::run(&files),
        Command::TimeRank { file, segment } => portable::print_rank_time(&file, &segment),
        Command::Ids => ids::run(),
        Command::Search { file } => search::run(&file),
        Command::Store { file } => store::run(&file),
        #[cfg(feature = "rocksdb")]
        Command::Rocksdb { file } => rocksdb::run(&file),
        #[cfg(feature = "rocksdb")]
        Command::Feed { millions } => feed::run(millions),
        #[cfg(feature = "rocksdb")]
        Command::FeedOne { contender, millions } => feed::print_figures(contender, millions),
        #[cfg(feature = "tantivy")]
        Command::Tantivy { file } => tantivy::run(&file),
        Command::Paper(arguments) => paper::run(&arguments),
        Command::Scale { millions } => scale::run(&millions),
        #[cfg(feature = "remote")]
        Command::Ranges { file, millions } => ranges::run(&file, millions),
        #[cfg(feature = "remote")]
        Command::ScanMemory { place } => ranges::print_scan_memory(&place),
        Command::Urls { count } => scale::print_urls(count),
        Command::Open => open::run(),
        Command::Crawl { program, lists } => crawl::run(&program, &lists),
        Command::Table { program, file } => table_index::run(&program, &file),
        Command::Filter { program, set, lists } => filter::run(&program, &set, &lists),
    }
}
