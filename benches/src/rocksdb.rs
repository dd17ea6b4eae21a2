//! The `rocksdb` benchmark: compares a segment with RocksDB on read-only keys with JSON values. It
//! measures size, lookups, and a merge against a compaction.

use std::cell::RefCell;
use std::path::Path;

use anyhow::Result;
use rocksdb::{
    BlockBasedOptions, BottommostLevelCompaction, Cache, CompactOptions, DB, DBCompressionType,
    IngestExternalFileOptions, SstFileWriter,
};
use tempfile::TempDir;
use trieseg::merge::Merge;
use trieseg::{Effort, Options, Segment, SegmentWriter, ValueCache};

use crate::contenders::Scratch;
use crate::key_files::{self, KeyFile, Query};
use crate::table;
use crate::timing::Tasks;

const CACHE_BYTES: usize = 32 << 20;
const TABLES: usize = 8;
const ROUNDS: usize = 11;
const MERGE_ROUNDS: usize = 3;
const QUERIES_PER_ROUND: usize = 30_000;

type Entry<'a> = (&'a str, String);

/// A JSON record of about 50 bytes, such as a crawler might store for a URL.
fn value(random: &mut fastrand::Rng) -> String {
    let status = [200, 200, 200, 200, 200, 301, 302, 404][random.usize(..8)];
    let kind =
        ["text/html", "text/html", "text/html", "image/jpeg", "application/pdf"][random.usize(..5)];
    let digits = random.u32(3..7);
    format!(
        r#"{{"status":{status},"length":{},"type":"{kind}"}}"#,
        random.u32(..10_u32.pow(digits))
    )
}

fn segment<'a>(entries: impl Iterator<Item = &'a Entry<'a>>, effort: Effort) -> Segment {
    let scratch = Scratch::new();
    let mut writer =
        SegmentWriter::create(&scratch.0, Options::default().filter(true).effort(effort)).unwrap();
    entries.for_each(|(key, value)| writer.insert(key, value).unwrap());
    writer.finish().unwrap();
    Segment::open(scratch.0).unwrap().with_cache(&ValueCache::new(CACHE_BYTES))
}

struct Rocks {
    database: DB,
    _directory: TempDir,
}

impl Rocks {
    /// RocksDB's index and Bloom filter stay in memory outside the block cache, as a segment's do.
    fn options(has_dictionary: bool) -> rocksdb::Options {
        let (mut options, mut tables) = (rocksdb::Options::default(), BlockBasedOptions::default());
        tables.set_bloom_filter(10.0, false);
        tables.set_block_cache(&Cache::new_lru_cache(CACHE_BYTES));
        options.set_block_based_table_factory(&tables);
        options.set_compression_type(DBCompressionType::Zstd);
        if has_dictionary {
            // The first three are RocksDB's defaults, which this call cannot leave out.
            let (window_bits, level, strategy) = (-14, 3, 0);
            options.set_compression_options(window_bits, level, strategy, 16 << 10);
            options.set_zstd_max_train_bytes(100 * (16 << 10));
        }
        options.create_if_missing(true);
        options.set_disable_auto_compactions(true);
        options.set_max_subcompactions(std::thread::available_parallelism().unwrap().get() as u32);
        options
    }

    /// A database that has ingested the SST files `tables`, and has not been compacted yet.
    fn new(tables: &[Scratch], has_dictionary: bool) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let database = DB::open(&Self::options(has_dictionary), directory.path()).unwrap();
        for table in tables {
            database
                .ingest_external_file_opts(&IngestExternalFileOptions::default(), vec![&table.0])
                .unwrap();
        }
        Self { database, _directory: directory }
    }

    fn compact(&self) {
        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        self.database.compact_range_opt(None::<&str>, None::<&str>, &options);
    }

    fn bytes(&self) -> u64 {
        self.database.live_files().unwrap().iter().map(|file| file.size as u64).sum()
    }

    fn check(&self, entries: &[Entry]) {
        let files = self.database.live_files().unwrap();
        assert!(
            files.iter().all(|file| file.level == files[0].level && file.level > 0),
            "not fully compacted"
        );
        let found = self.database.iterator(rocksdb::IteratorMode::Start).map(Result::unwrap);
        assert!(found.eq(
            entries.iter().map(|(key, value)| (key.as_bytes().into(), value.as_bytes().into()))
        ));
    }
}

fn sst_file<'a>(entries: impl Iterator<Item = &'a Entry<'a>>) -> Scratch {
    let (scratch, options) = (Scratch::new(), Rocks::options(false));
    let mut writer = SstFileWriter::create(&options);
    writer.open(&scratch.0).unwrap();
    entries.for_each(|(key, value)| writer.put(key, value).unwrap());
    writer.finish().unwrap();
    scratch
}

/// The contenders, by number: first trieseg at two efforts, then RocksDB in two configurations.
const NAMES: [&str; 4] = ["trieseg", "trieseg, fast", "RocksDB", "RocksDB, zstd dictionary"];
const FIRST_ROCKSDB: usize = 2;

/// Merges the same tables with each contender, checks the results, and then times lookups in them.
pub fn run(path: &Path) -> Result<()> {
    let (file, mut random) = (KeyFile::read(path)?, fastrand::Rng::with_seed(4));
    let keys = file.keys();
    let entries: Vec<_> = keys.iter().map(|&key| (key, value(&mut random))).collect();
    let round_robin = |part| entries.iter().skip(part).step_by(TABLES);
    let our_tables: Vec<_> =
        (0..TABLES).map(|part| segment(round_robin(part), Effort::Fast)).collect();
    let their_tables: Vec<_> = (0..TABLES).map(|part| sst_file(round_robin(part))).collect();

    let theirs = [false, true].map(|has_dictionary| {
        Vec::from_iter((0..MERGE_ROUNDS).map(|_| Rocks::new(&their_tables, has_dictionary)))
    });
    let (ours, mut merges) = (RefCell::new([None, None]), Tasks::new());
    for (contender, effort) in [Effort::Default, Effort::Fast].into_iter().enumerate() {
        let (ours, our_tables, databases, count) =
            (&ours, &our_tables, &theirs[contender], entries.len());
        merges.add(contender, move |_| {
            let scratch = Scratch::new();
            Merge::new(our_tables)
                .write(&scratch.0, Options::default().filter(true).effort(effort))
                .unwrap();
            ours.borrow_mut()[contender] =
                Some(Segment::open(scratch.0).unwrap().with_cache(&ValueCache::new(CACHE_BYTES)));
            count
        });
        merges.add(FIRST_ROCKSDB + contender, move |round| {
            databases[round].compact();
            count
        });
    }
    let merges = merges.run(MERGE_ROUNDS);
    let (ours, theirs) =
        (ours.into_inner().map(Option::unwrap), theirs.each_ref().map(|databases| &databases[0]));
    theirs.iter().for_each(|rocks| rocks.check(&entries));
    for segment in &ours {
        let found = segment
            .cursor()
            .into_iter()
            .map(Result::unwrap)
            .map(|entry| (entry.key, entry.value.to_vec()));
        assert!(found.eq(
            entries.iter().map(|(key, value)| (key.as_bytes().into(), value.as_bytes().into()))
        ));
    }

    let present = key_files::present(&keys, ROUNDS * QUERIES_PER_ROUND, &mut random);
    let absent = key_files::absent(&keys, present.len(), &mut random);
    let with_value =
        |query: Query| (query.key, query.rank.map(|rank| entries[rank as usize].1.clone()));
    let queries =
        [present, absent].map(|queries| Vec::from_iter(queries.into_iter().map(with_value)));
    let mut gets = Tasks::new();
    for (contender, (kind, queries)) in (0..NAMES.len())
        .flat_map(|contender| queries.iter().enumerate().map(move |pair| (contender, pair)))
    {
        let ours = &ours;
        gets.add((contender, kind), move |round| {
            for (key, value) in &queries[round * QUERIES_PER_ROUND..][..QUERIES_PER_ROUND] {
                let expected = value.as_ref().map(String::as_bytes);
                match ours.get(contender) {
                    Some(segment) => assert_eq!(segment.get(key).unwrap().as_deref(), expected),
                    None => assert_eq!(
                        theirs[contender - FIRST_ROCKSDB]
                            .database
                            .get_pinned(key)
                            .unwrap()
                            .as_deref(),
                        expected
                    ),
                }
            }
            QUERIES_PER_ROUND
        });
    }
    let gets = gets.run(ROUNDS);

    let bytes =
        [ours.each_ref().map(|segment| segment.sizes().unwrap().file), theirs.map(Rocks::bytes)]
            .concat();
    let figures = |contender: usize| {
        [
            bytes[contender] as f64 / keys.len() as f64,
            gets[&(contender, 0)].wall,
            gets[&(contender, 1)].wall,
            merges[&contender].wall,
        ]
    };
    let mut rows =
        vec![table::row(&file.name, ["bytes a key", "`get`, ns", "absent, ns", "merge, ns a key"])];
    for (contender, name) in NAMES.iter().enumerate() {
        let cell = |column: usize| {
            let (figure, best) = (
                figures(contender)[column],
                figures(FIRST_ROCKSDB)[column].min(figures(FIRST_ROCKSDB + 1)[column]),
            );
            format!("{figure:.*} ({:.2})", usize::from(column == 0), figure / best)
        };
        rows.push(table::row(name, (0..4).map(cell)));
    }
    table::print(&rows);
    Ok(())
}
