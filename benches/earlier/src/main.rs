//! Times the library against an earlier commit of itself, in interleaved rounds. Each side writes
//! its own segment with the default options, and every answer is checked.

#[path = "../../src/key_files.rs"]
#[expect(dead_code, reason = "it is shared with the other benchmarks")]
mod key_files;
#[path = "../../src/table.rs"]
mod table;
#[path = "../../src/timing.rs"]
mod timing;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use key_files::{KeyFile, Query};
use timing::Tasks;

const COLUMNS: [&str; 9] =
    ["size", "build", "rank", "absent", "rank_many", "hash", "by rank", "seek", "scan"];
const BUILD_ROUNDS: usize = 3;
const ROUNDS: usize = 31;
const QUERIES: usize = 20_000;
/// The keys that one round scans.
const SCANNED: usize = 1_000_000;

/// The queries of each round.
struct Workload<'a> {
    keys: &'a [&'a str],
    present: Vec<Vec<Query>>,
    absent: Vec<Vec<Query>>,
}

/// Defines a module that drives one of the two libraries.
macro_rules! side {
    ($module:ident, $library:ident) => {
        mod $module {
            use $library::{Options, Segment, SegmentWriter};

            use super::*;

            pub fn build(keys: &[&str], path: &Path) -> usize {
                let mut writer = SegmentWriter::create(path, Options::default()).unwrap();
                keys.iter().for_each(|key| writer.add(key).unwrap());
                writer.finish().unwrap().keys as usize
            }

            /// Adds a task for each kind of query, and returns the size without the hash.
            pub fn add<'a>(
                tasks: &mut Tasks<'a, (&'static str, &'static str)>,
                path: &Path,
                work: &'a Workload,
            ) -> u64 {
                let segment = Segment::open(path).unwrap();
                // The first use of a block verifies its checksum, which is not timed here.
                work.keys
                    .iter()
                    .step_by(8)
                    .for_each(|key| drop((segment.rank(key), segment.hash(key))));
                let mut add = |name, queries: &'a [Vec<Query>], run: fn(&Segment, &[Query])| {
                    let segment = segment.clone();
                    tasks.add((name, stringify!($library)), move |round| {
                        run(&segment, &queries[round]);
                        QUERIES
                    });
                };
                let rank = |segment: &Segment, queries: &[Query]| {
                    queries.iter().for_each(|q| assert_eq!(segment.rank(&q.key).unwrap(), q.rank));
                };
                add("rank", &work.present, rank);
                add("absent", &work.absent, rank);
                add("rank_many", &work.present, |segment, queries| {
                    let ranks = segment.rank_many(queries.iter().map(|q| &q.key)).unwrap();
                    assert!(ranks.into_iter().eq(queries.iter().map(|q| q.rank)));
                });
                add("hash", &work.present, |segment, queries| {
                    queries.iter().for_each(|q| assert_eq!(segment.hash(&q.key).ok(), q.rank));
                });
                add("by rank", &work.present, |segment, queries| {
                    let mut key = Vec::new();
                    for q in queries {
                        segment.key_into(q.rank.unwrap(), &mut key).unwrap();
                        assert!(key == q.key.as_bytes());
                    }
                });
                add("seek", &work.present, |segment, queries| {
                    let mut cursor = segment.cursor();
                    for q in queries {
                        cursor.seek(&q.key).unwrap();
                        assert!(cursor.next_entry().unwrap().unwrap().key() == q.key.as_bytes());
                    }
                });
                let sizes = segment.sizes().unwrap();
                tasks.add(("scan", stringify!($library)), move |round| {
                    let len = SCANNED.min(work.keys.len());
                    let start = (work.keys.len() - len) * round / ROUNDS;
                    let mut cursor = segment.slice(start as u64..(start + len) as u64);
                    for key in &work.keys[start..start + len] {
                        assert!(cursor.next_entry().unwrap().unwrap().key() == key.as_bytes());
                    }
                    len
                });
                sizes.file - sizes.hash
            }
        }
    };
}
side!(now, current);
side!(then, earlier);

/// The current library's figure over the earlier one's, for each of `COLUMNS`.
fn ratios(keys: &[&str]) -> Result<[f64; COLUMNS.len()]> {
    let directory = tempfile::tempdir()?;
    let [new, old] = ["new", "old"].map(|name| directory.path().join(name));
    let mut builds = Tasks::new();
    builds.add(("build", "current"), |_| now::build(keys, &new));
    builds.add(("build", "earlier"), |_| then::build(keys, &old));
    let mut times = builds.run(BUILD_ROUNDS);

    let mut random = fastrand::Rng::with_seed(1);
    let [present, absent] = [key_files::present, key_files::absent]
        .map(|draw| (0..ROUNDS).map(|_| draw(keys, QUERIES, &mut random)).collect());
    let work = Workload { keys, present, absent };
    let mut tasks = Tasks::new();
    let size = now::add(&mut tasks, &new, &work) as f64 / then::add(&mut tasks, &old, &work) as f64;
    times.extend(tasks.run(ROUNDS));
    Ok(COLUMNS.map(|name| match name {
        "size" => size,
        _ => times[&(name, "current")].wall / times[&(name, "earlier")].wall,
    }))
}

fn main() -> Result<()> {
    let paths = Vec::from_iter(std::env::args_os().skip(1).map(PathBuf::from));
    ensure!(!paths.is_empty(), "give files of sorted, distinct keys");
    let (mut rows, mut all) = (vec![table::row("now over then", COLUMNS)], Vec::new());
    for path in paths {
        let file = KeyFile::read(&path)?;
        let ratios = ratios(&file.keys())?;
        rows.push(table::row(&file.name, ratios.map(|ratio| table::cell(Some(ratio), 2))));
        all.push(ratios);
    }
    let mean = |column: usize| table::geometric_mean(all.iter().map(|ratios| ratios[column]));
    rows.push(table::row("geometric mean", (0..COLUMNS.len()).map(|at| table::cell(mean(at), 2))));
    table::print(&rows);
    Ok(())
}
