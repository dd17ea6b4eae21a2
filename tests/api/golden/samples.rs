//! What each file in `tests/golden/1` holds, and how it was written. `tests/golden/2` has the same
//! segments, index and stores. Users have files like these,
//! so neither the files nor their entries may ever change.

use std::collections::BTreeMap;
use std::path::Path;

use trieseg::store::{Snapshot, Store, StoreOptions};
use trieseg::table::TableIndexWriter;
use trieseg::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};
use trieseg::{Effort, Options, SegmentWriter, ValueKind};

pub type Entries = BTreeMap<Vec<u8>, Vec<u8>>;
/// The lines of a table, each after its key.
pub type Lines = Vec<(String, String)>;

pub enum Kind {
    Segment {
        options: Options,
        values: ValueKind,
        metadata: &'static str,
    },
    /// An index of the file named `table`. Each entry's value is the key's offset in that file.
    TableIndex {
        table: &'static str,
        lines: Lines,
        fast_hash: bool,
        metadata: &'static [u8],
    },
    Dictionary {
        paths: Paths,
        compress: bool,
    },
    Hash,
    /// With `combine`, the store has a merge operator that appends values. Without it, the store
    /// has no values.
    Store {
        combine: bool,
        history: History,
    },
}

/// How a store came to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum History {
    ThreeCommits,
    /// Those, and a full compaction in which the merge operator failed on every key.
    FailedCompaction,
    /// The golden store of format 1, and `LATER_COMMIT`.
    BothFormats,
}

const LATER_COMMIT: [(&str, Option<&str>); 3] =
    [("key 1", None), ("key 2", Some("d")), ("new", Some("d"))];

pub struct Sample {
    pub name: &'static str,
    pub kind: Kind,
    pub entries: Entries,
}

/// The metadata that the CLI writes, so that the CLI can read this index too.
pub const TABLE_METADATA: &[u8] = b"lines, first field before \t";

/// A pseudorandom number for `n`. It is written out here because a crate's sequence could change.
pub fn noise(n: u64) -> u64 {
    let mixed = (n + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 8
}

/// Keys that are varied enough to need two-byte codes, raw runs, stems, and an index with samples
/// and child nodes.
fn urls() -> impl Iterator<Item = Vec<u8>> {
    let url = |n: u64| {
        let (host, word) = (["docs", "news"][n as usize % 2], noise(noise(n) % 400) % (1 << 40));
        let url = format!("https://{host}.example.org/{}/{word:x}/index.html", noise(n) % 90);
        let tail =
            noise(n).to_le_bytes().into_iter().take(if n.is_multiple_of(50) { 7 } else { 0 });
        url.bytes().chain(tail).collect()
    };
    let odd = [&b""[..], b"\0", b"\0\x01", b"\x01", b"\xff", &[0xff; 300]].map(<[u8]>::to_vec);
    let fan = (0..2600).map(|n: u32| [&[b'a' + (n / 200) as u8][..], &n.to_be_bytes()].concat());
    (0..3000).map(url).chain(odd).chain(fan)
}

/// Enough keys for the bit vectors of a whole-set trie to have rank/select directories.
fn words() -> impl Iterator<Item = Vec<u8>> {
    let word = |n| format!("{}{}", noise(n) % 9000, ["", "s", "ing"][n as usize % 3]).into_bytes();
    (0..5000).map(word).chain([vec![], vec![0], vec![0, 1], vec![1, 0, 2]])
}

pub fn set(keys: impl Iterator<Item = Vec<u8>>) -> Entries {
    keys.map(|key| (key, Vec::new())).collect()
}

fn with_values(keys: impl Iterator<Item = Vec<u8>>, value: impl Fn(u64) -> Vec<u8>) -> Entries {
    set(keys).into_keys().zip((0..).map(value)).collect()
}

fn record(rank: u64) -> Vec<u8> {
    match rank {
        0 => Vec::new(),
        // One value that is too random to compress, and one that is large enough to end the
        // partition.
        7 => (0..2000).map(|at| noise(at) as u8).collect(),
        4000 => vec![0; 16 << 20],
        _ => {
            format!(r#"{{"status":200,"type":"text/html","length":{}}}"#, noise(rank) % 999).into()
        }
    }
}

/// Five integer columns that together use each coding, and the smallest and the largest bit width.
fn row(rank: u64) -> Vec<u8> {
    let skewed = if rank.is_multiple_of(100) { 300 } else { noise(rank) % 2 };
    let wide = if rank < 9 { u64::MAX / (rank + 1) } else { 0 };
    [7, noise(rank) % 32, (1 << 40) + rank * 50, skewed, wide].map(u64::to_le_bytes).concat()
}

/// Every third key has two lines.
fn table_lines() -> Lines {
    let lines_of = |n: u64| (0..1 + u64::from(n.is_multiple_of(3))).map(move |line| (n, line));
    (0..600)
        .flat_map(lines_of)
        .map(|(n, line)| (format!("k{n:03}"), format!("k{n:03}\t{line}\n")))
        .collect()
}

pub fn offsets(lines: &Lines) -> Entries {
    let (mut entries, mut offset) = (Entries::new(), 0);
    for (key, line) in lines {
        entries.entry(key.clone().into()).or_insert(u64::to_le_bytes(offset).into());
        offset += line.len() as u64;
    }
    entries
}

/// The commits of a store. Each change is a key with its value, or with `None` for a
/// deletion.
fn commits(combine: bool, history: History) -> Vec<Vec<(String, Option<&'static str>)>> {
    let every = |step, value: Option<&'static str>| {
        let value = value.map(|value| if combine { value } else { "" });
        (0..300).step_by(step).map(move |n| (format!("key {n}"), value))
    };
    let third = every(5, None).chain(every(10, Some("c")));
    let mut commits =
        vec![every(1, Some("a")).collect(), every(2, Some("b")).collect(), third.collect()];
    if history == History::BothFormats {
        commits.push(LATER_COMMIT.map(|(key, value)| (key.to_owned(), value)).into());
    }
    commits
}

pub fn live(combine: bool, history: History) -> Entries {
    let mut entries = Entries::new();
    for (key, value) in commits(combine, history).concat() {
        match value {
            Some(value) => entries.entry(key.into()).or_default().extend(value.bytes()),
            None => drop(entries.remove(key.as_bytes())),
        }
    }
    entries
}

pub fn store_options(combine: bool) -> StoreOptions {
    let options = StoreOptions::default().background(false);
    if !combine {
        return options;
    }
    options.segments(Options::default().values(ValueKind::Bytes)).combine("append", |_, values| {
        Ok(Vec::from_iter(values.iter().flat_map(|value| value.to_vec())).into())
    })
}

pub fn all() -> Vec<Sample> {
    let segment = |options, values, metadata| Kind::Segment { options, values, metadata };
    let dictionary = |paths, compress| Kind::Dictionary { paths, compress };
    let (default, none, history) = (Options::default, ValueKind::None, History::ThreeCommits);
    let ids = (0..40).map(|n| noise(n).to_le_bytes().repeat(1 + n as usize % 2));
    let samples = [
        ("empty.seg", segment(default(), none, ""), Entries::new()),
        ("urls.seg", segment(default(), none, ""), set(urls())),
        ("plain.seg", segment(default().hash(false).effort(Effort::Fast), none, ""), set(ids)),
        (
            "bytes.seg",
            segment(default().filter(true), ValueKind::Bytes, "schema 1"),
            with_values(words(), record),
        ),
        (
            "columns.seg",
            segment(default().effort(Effort::Best), ValueKind::Columns(5), ""),
            with_values(words().take(700), row),
        ),
        (
            "table.idx",
            Kind::TableIndex {
                table: "table.tsv",
                lines: table_lines(),
                fast_hash: false,
                metadata: TABLE_METADATA,
            },
            offsets(&table_lines()),
        ),
        ("lexicographic.dict", dictionary(Paths::Lexicographic, true), set(words())),
        ("lexicographic-plain.dict", dictionary(Paths::Lexicographic, false), set(words())),
        ("centroid.dict", dictionary(Paths::Centroid, true), set(words())),
        ("centroid-plain.dict", dictionary(Paths::Centroid, false), set(words())),
        ("empty.dict", dictionary(Paths::Centroid, false), Entries::new()),
        ("words.hash", Kind::Hash, set(words())),
        ("urls.hash", Kind::Hash, set(urls())),
        ("empty.hash", Kind::Hash, Entries::new()),
        ("set-store", Kind::Store { combine: false, history }, live(false, history)),
        ("combining-store", Kind::Store { combine: true, history }, live(true, history)),
    ];
    samples.into_iter().map(|(name, kind, entries)| Sample { name, kind, entries }).collect()
}

impl Sample {
    /// Writes the sample into `directory` with the current writers.
    pub fn write(&self, directory: &Path) -> trieseg::Result<()> {
        let (path, keys) = (directory.join(self.name), self.entries.keys());
        match self.kind {
            Kind::Segment { ref options, values, metadata } => {
                let options = options.clone().values(values).metadata(metadata);
                let mut writer = SegmentWriter::create(path, options)?;
                self.entries.iter().try_for_each(|(key, value)| match values {
                    ValueKind::None => writer.add(key),
                    _ => writer.insert(key, value),
                })?;
                writer.finish().map(drop)
            }
            Kind::TableIndex { table, ref lines, fast_hash, metadata } => {
                let (table, mut offset) = (directory.join(table), 0);
                std::fs::write(&table, String::from_iter(lines.iter().map(|line| &*line.1)))
                    .unwrap();
                let options =
                    Options::default().filter(true).fast_hash(fast_hash).metadata(metadata);
                let mut writer = TableIndexWriter::create(path, table, options)?;
                for (key, line) in lines {
                    writer.add(key, offset)?;
                    offset += line.len() as u64;
                }
                writer.finish().map(drop)
            }
            Kind::Dictionary { paths, compress } => {
                let options = DictionaryOptions::default().paths(paths).compress(compress);
                StringDictionary::build(keys, options)?.save(path)
            }
            Kind::Hash => MonotoneHash::build(keys)?.save(path),
            Kind::Store { combine, history } => write_store(&path, combine, history),
        }
    }
}

fn write_store(path: &Path, combine: bool, history: History) -> trieseg::Result<()> {
    let (mut commits, mut options) = (commits(combine, history), store_options(combine));
    if history == History::BothFormats {
        Snapshot::open_with(super::golden().join("combining-store"), &options)?.backup(path)?;
        commits.drain(..3);
    }
    if history == History::FailedCompaction {
        options = options.combine("append", |_, _| Err("not now".into()));
    }
    let store = Store::open(path, options)?;
    for changes in commits {
        let mut batch = store.batch()?;
        changes.into_iter().try_for_each(|(key, value)| match value {
            Some(value) if combine => batch.insert(key, value),
            Some(_) => batch.add(key),
            None => batch.delete(key),
        })?;
        batch.commit()?;
    }
    if history == History::FailedCompaction {
        store.compact_all().unwrap_err();
    }
    store.close()
}
