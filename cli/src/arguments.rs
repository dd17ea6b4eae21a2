//! The commands and flags of the CLI. Their doc comments are the text of `--help`.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;

use clap::ValueHint::AnyPath;
use clap::{ArgGroup, Args, Parser, ValueEnum};
use clap_complete::Shell;

use crate::lists::fields::parse_delimiter;
use crate::lists::{ListFormat, RecordFormat};
use crate::place::Place;

/// Builds, merges and queries segments: compressed, checksummed files of sorted keys. A store is a
/// directory of segments that changes by atomic commits.
///
/// With the feature remote, a segment or a store that is only read can be a URL: s3://, gs://, az://,
/// http:// or https://.
///
/// The exit status is 0, or 1 if something that was asked for is absent or a repair lost something, or
/// 2 on an error.
#[derive(Parser)]
#[command(name = "trieseg", version)]
#[command(after_help = "Example:\n  trieseg build urls.txt -o urls.seg\n  trieseg list urls.seg")]
pub enum Command {
    /// Build one segment from lists of keys, which can be unsorted and have duplicates
    #[command(after_help = "Example:\n  trieseg build monday.txt tuesday.txt.gz -o urls.seg")]
    Build(Build),
    /// Merge several segments or stores into one segment
    #[command(after_help = "Example:\n  trieseg merge january.seg february.seg -o all.seg")]
    Merge(Merge),
    /// Add lists and segments to a store in one commit. Creates the store if it is missing
    #[command(
        after_help = "Example:\n  trieseg add urls/ wednesday.txt thursday.seg\n  trieseg add urls/ links.txt --print-new > to-fetch.txt"
    )]
    Add(Add),
    /// Delete the keys in the given lists and segments from a store, in one commit
    #[command(after_help = "Example:\n  trieseg remove urls/ gone.txt")]
    Remove(Change),
    /// Merge a whole store into one sorted run, which is its smallest and fastest form and supports
    /// ranks
    #[command(after_help = "Example:\n  trieseg compact urls/")]
    Compact(Compact),
    /// Save a consistent copy of a store, even while it is being written
    ///
    /// Within one file system it makes hard links, which take no time and no space. The copy is a
    /// store of its own.
    #[command(after_help = "Example:\n  trieseg backup urls/ -o backups/monday")]
    Backup(Backup),
    /// Index a sorted text file by its first field, in two or three bytes a key
    #[command(
        after_help = "Example:\n  trieseg index pages.tsv -o pages.idx\n  trieseg get pages.idx --table pages.tsv https://example.org/\n  trieseg list pages.idx --table pages.tsv --prefix https://example.org/"
    )]
    Index(Index),
    /// Convert a RocksDB database or SST files to a segment (needs the feature rocksdb)
    #[command(
        after_help = "Example:\n  trieseg import pages.db --column-family titles -o titles.seg"
    )]
    Import(Import),
    /// Convert a segment or a store to a RocksDB database or SST files (needs the feature rocksdb)
    #[command(after_help = "Example:\n  trieseg export titles.seg -o titles.db")]
    Export(Export),
    /// Print keys in bytewise order
    #[command(
        after_help = "Example:\n  trieseg list urls.seg --prefix https://example.org/ --limit 10"
    )]
    List(List),
    /// Print the lines of lists whose keys are in a segment or a store, in their order
    ///
    /// As with grep, the exit status is 1 if no line was printed.
    #[command(after_help = "Example:\n  trieseg filter urls/ links.txt --absent")]
    Filter(Filter),
    /// Print the rank of each key, counted from 0, or - if it is absent
    #[command(after_help = "Example:\n  trieseg rank urls.seg https://example.org/")]
    Rank(Rank),
    /// Print the key of each rank, or an empty line if there is none
    #[command(after_help = "Example:\n  trieseg key urls.seg 0 100")]
    Key(Key),
    /// Print the value of each key, or an empty line if the key is absent
    #[command(after_help = "Example:\n  trieseg get titles.seg https://example.org/")]
    Get(Get),
    /// Show the size of each part of a segment or a store
    #[command(after_help = "Example:\n  trieseg info urls.seg --json")]
    Info(Info),
    /// Check every checksum and every key of a segment or a store
    #[command(after_help = "Example:\n  trieseg verify urls.seg")]
    Verify(Verify),
    /// Save what can be read of a corrupt segment or store, and print each range of keys that is
    /// lost
    ///
    /// PATH is never changed. The exit status is 1 if something was lost.
    #[command(after_help = "Example:\n  trieseg repair urls.seg -o saved.seg")]
    Repair(Repair),
    /// Print the script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  trieseg completions bash > ~/.trieseg-completions.bash")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
pub struct Build {
    /// Lists with one key a line: plain, gzip or zstd. - is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub records: RecordFormat,
    #[command(flatten)]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Merge {
    /// The segments and stores to merge, by path or URL. If several have a key, the value in the last
    /// one wins
    #[arg(value_name = "INPUT", required = true, value_hint = AnyPath)]
    pub inputs: Vec<Place>,
    /// Which keys to keep
    #[arg(long, value_enum, default_value = "union")]
    pub op: Operation,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Operation {
    /// Those in any input
    Union,
    /// Those in all
    Intersection,
    /// Those in the first and in no other
    Difference,
    /// Those in an odd number of them
    SymmetricDifference,
}

impl From<Operation> for trieseg::merge::Operation {
    fn from(operation: Operation) -> Self {
        match operation {
            Operation::Union => Self::Union,
            Operation::Intersection => Self::Intersection,
            Operation::Difference => Self::Difference,
            Operation::SymmetricDifference => Self::SymmetricDifference,
        }
    }
}

#[derive(Args)]
pub struct Output {
    /// The segment to write. An existing file is replaced only on success
    #[arg(short = 'o', long = "output", value_name = "OUT")]
    pub path: PathBuf,
    /// Add a Bloom filter, which takes 11 bits a key and speeds up lookups of absent keys
    #[arg(long)]
    pub filter: bool,
    #[command(flatten)]
    pub writing: Writing,
}

impl Output {
    pub fn options(&self) -> trieseg::Options {
        self.writing.options().filter(self.filter)
    }
}

#[derive(Args)]
pub struct Add {
    /// Print each key that the store did not have, once, in the order of the input. If that fails,
    /// nothing is committed
    #[arg(long)]
    pub print_new: bool,
    #[command(flatten)]
    pub change: Change,
}

#[derive(Args)]
pub struct Change {
    /// The store, which is a directory
    pub store: PathBuf,
    /// Segments, and lists with one key a line: plain, gzip or zstd. - is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    /// Do not compact after the commit; a later command will
    #[arg(long)]
    pub no_compact: bool,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub records: RecordFormat,
    #[command(flatten)]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Compact {
    /// The store, which is a directory
    pub store: PathBuf,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Args)]
pub struct Backup {
    /// The store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub store: Place,
    /// The directory to write, which must not hold a store
    #[arg(short, long, value_name = "DIRECTORY")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct Index {
    /// A text file that is sorted bytewise, by its first fields or by whole lines
    pub table: PathBuf,
    /// The index to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// What ends the first field [default: a tab if the first 64 KiB have one, else a space]
    #[arg(long, value_name = "CHARACTER", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,
    /// Read a first field in double quotes as spreadsheets write it
    #[arg(long)]
    pub quoted: bool,
    /// Leave out the first N lines, such as a title above the header
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip: u64,
    /// Leave out the first line, after those of --skip
    #[arg(long)]
    pub header: bool,
    /// Add a Bloom filter, which takes 11 bits a key and avoids reading the table for most absent
    /// keys
    #[arg(long)]
    pub filter: bool,
    /// Store a hash that is several times faster, and takes 22 bits a key
    #[arg(long)]
    pub fast_hash: bool,
}

#[derive(Args)]
pub struct Import {
    /// One database directory, or files from SstFileWriter. Later files override earlier ones
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<PathBuf>,
    /// The database's column family [default: default]
    #[arg(long, value_name = "NAME")]
    pub column_family: Option<String>,
    /// The directory of the database's write-ahead log, if that is not with its tables
    #[arg(long, value_name = "DIRECTORY")]
    pub wal_dir: Option<PathBuf>,
    /// Drop a torn record at the end of the log, as a crash leaves one, instead of failing
    #[arg(long)]
    pub allow_torn_log: bool,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Export {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// The directory to create
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Write SST files that RocksDB can ingest, instead of a database
    #[arg(long)]
    pub sst: bool,
}

#[derive(Args)]
pub struct Writing {
    /// Leave out the monotone hash, which takes about a byte a key
    #[arg(long)]
    pub no_hash: bool,
    /// Store a hash that is several times faster, and takes 22 bits a key
    #[arg(long, conflicts_with = "no_hash")]
    pub fast_hash: bool,
    /// How hard to compress
    #[arg(long, value_enum, default_value = "default")]
    effort: Effort,
    /// The memory budget, such as 64M or 2G
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_memory)]
    memory: usize,
    /// The maximum number of threads that sort and compress [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Effort {
    Fast,
    Default,
    Best,
}

impl Writing {
    pub fn options(&self) -> trieseg::Options {
        let effort = match self.effort {
            Effort::Fast => trieseg::Effort::Fast,
            Effort::Default => trieseg::Effort::Default,
            Effort::Best => trieseg::Effort::Best,
        };
        let options = trieseg::Options::default().hash(!self.no_hash).fast_hash(self.fast_hash);
        let options = options.effort(effort).memory(self.memory);
        match self.threads {
            Some(threads) => options.threads(threads.get()),
            None => options,
        }
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("near").args(["fuzzy", "fuzzy_prefix"]).conflicts_with("regex"))]
pub struct List {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// Only keys that begin with this
    #[arg(long, allow_hyphen_values = true)]
    pub prefix: Option<OsString>,
    /// Only keys from this one on
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    pub from: Option<OsString>,
    /// Only keys before this one
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    pub to: Option<OsString>,
    /// Only keys up to this one, and itself. With --reverse --limit 1, that is its floor
    #[arg(long, value_name = "KEY", allow_hyphen_values = true, conflicts_with = "to")]
    pub through: Option<OsString>,
    /// Only keys that this regular expression matches in full
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub regex: Option<String>,
    /// Only keys within --distance edits of this word
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    pub fuzzy: Option<String>,
    /// Only keys that begin within --distance edits of this word, for search as you type
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    pub fuzzy_prefix: Option<String>,
    /// The maximum edit distance in characters, up to 3
    #[arg(long, value_name = "N", default_value_t = 1, requires = "near")]
    pub distance: u8,
    /// Count two swapped neighbours as one edit
    #[arg(long, requires = "near")]
    pub transpositions: bool,
    /// PATH is an index of this table, which is a path or a URL. Print its lines, in its own order
    #[arg(long, value_hint = AnyPath, conflicts_with_all = ["regex", "near", "values"])]
    pub table: Option<Place>,
    /// From the last key to the first
    #[arg(long)]
    pub reverse: bool,
    /// Follow each key with a tab and its value
    #[arg(long, conflicts_with = "count")]
    pub values: bool,
    /// At most this many keys
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
    /// Print only how many keys there are
    #[arg(long)]
    pub count: bool,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args, Clone, Copy, Default)]
pub struct Printing {
    /// End each key with a NUL byte
    #[arg(short = 'z', long)]
    pub zero_terminated: bool,
    /// Escape control bytes, backslashes and invalid UTF-8, as on a terminal
    #[arg(long, conflicts_with = "zero_terminated")]
    pub escape: bool,
}

#[derive(Args)]
pub struct Filter {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// Lists with one key a line: plain, gzip or zstd. - is standard input
    #[arg(value_name = "INPUT", default_value = "-")]
    pub inputs: Vec<PathBuf>,
    /// Print the lines whose keys are not in PATH
    #[arg(long)]
    pub absent: bool,
    #[command(flatten)]
    pub records: RecordFormat,
    #[command(flatten)]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Rank {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// The keys. Without any, they are read from standard input
    #[arg(value_name = "KEY")]
    pub keys: Vec<OsString>,
    /// Use the monotone hash: faster, but an absent key gets some other key's rank
    #[arg(long)]
    pub hash: bool,
    #[command(flatten)]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Key {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// The ranks, counted from 0. Without any, they are read from standard input
    #[arg(value_name = "RANK")]
    pub ranks: Vec<OsString>,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub struct Get {
    /// The segment or the store, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// The keys. Without any, they are read from standard input. -z also ends each value with NUL
    #[arg(value_name = "KEY")]
    pub keys: Vec<OsString>,
    /// PATH is an index of this table, which is a path or a URL. Print all lines of each key
    #[arg(long, value_hint = AnyPath)]
    pub table: Option<Place>,
    /// Escape control bytes, backslashes and invalid UTF-8, as on a terminal
    #[arg(long)]
    pub escape: bool,
    #[command(flatten)]
    pub format: ListFormat,
}

#[derive(Args)]
pub struct Info {
    /// A segment, a store, or any other trieseg file, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Verify {
    /// A segment, a store, or any other trieseg file, by its path or URL
    #[arg(value_hint = AnyPath)]
    pub path: Place,
    /// PATH is an index of this table. Check that no byte of the table has changed
    #[arg(long, value_hint = AnyPath)]
    pub table: Option<Place>,
}

#[derive(Args)]
pub struct Repair {
    /// The segment or the store
    pub path: PathBuf,
    /// The segment or the new store to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub writing: Writing,
}

fn parse_memory(text: &str) -> Result<usize, String> {
    let bytes = parse_size::Config::new().with_binary().parse_size(text);
    match bytes.map_err(|_| "give a size such as 256M or 2G")? {
        ..0x10_0000 => Err("give at least 1M; a number without a unit is bytes".into()),
        bytes => Ok(bytes.try_into().unwrap_or(usize::MAX)),
    }
}

#[test]
fn every_command_has_an_example_that_parses() {
    let program = <Command as clap::CommandFactory>::command();
    for command in program.get_subcommands().chain([&program]) {
        let help = command.get_after_help().unwrap().to_string();
        let examples = help.strip_prefix("Example:\n").unwrap();
        assert!(examples.contains(&format!("{} ", command.get_name())));
        for example in examples.lines() {
            let words = example.split_whitespace().take_while(|&word| word != ">");
            assert!(Command::try_parse_from(words).is_ok(), "{example}");
        }
    }
}
