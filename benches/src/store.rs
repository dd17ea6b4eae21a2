//! The `store` benchmark: measures the read amplification of many sorted runs, and the write
//! amplification of compaction.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use trieseg::store::{Snapshot, Store, StoreOptions};
use trieseg::{Options, Segment};

use crate::contenders::{Dictionary, Trieseg};
use crate::key_files::{self, KeyFile, Query};
use crate::table;
use crate::timing::Tasks;

const RUNS: usize = 100;
const BATCHES: usize = 1000;
const ROUNDS: usize = 15;
const QUERIES_PER_ROUND: usize = 20_000;

pub fn run(path: &Path) -> Result<()> {
    let file = KeyFile::read(path)?;
    let keys = file.keys();
    anyhow::ensure!(keys.len() >= BATCHES, "{} has too few keys", path.display());
    time_lookups(&keys)?;
    count_rewrites(&keys)
}

/// Commits every `parts`-th key from `part` on.
fn commit_part(store: &Store, keys: &[&str], part: usize, parts: usize) -> trieseg::Result<()> {
    let mut batch = store.batch()?;
    keys.iter().skip(part).step_by(parts).try_for_each(|key| batch.add(key))?;
    batch.commit().map(drop)
}

fn time_lookups(keys: &[&str]) -> Result<()> {
    let directory = tempfile::tempdir()?;
    let store = Store::open(directory.path(), StoreOptions::default().background(false))?;
    (0..RUNS).try_for_each(|part| commit_part(&store, keys, part, RUNS))?;
    let snapshot = store.snapshot();
    assert_eq!(snapshot.layer_count(), RUNS);
    let [plain, filtered] =
        [false, true].map(|filter| Trieseg::build(keys, Options::default().filter(filter)));
    let mut random = fastrand::Rng::with_seed(3);
    let present = key_files::present(keys, ROUNDS * QUERIES_PER_ROUND, &mut random);
    let absent = key_files::absent(keys, present.len(), &mut random);
    let in_store = |snapshot: &Snapshot, queries: &[Query]| {
        queries
            .iter()
            .for_each(|q| assert_eq!(snapshot.get(&q.key).unwrap().is_some(), q.rank.is_some()));
    };
    type RunQueries<'a> = &'a dyn Fn(&[Query]);
    let targets: [(_, RunQueries); 3] = [
        ("one segment", &|queries| plain.rank(queries)),
        ("one with a Bloom filter", &|queries| filtered.rank(queries)),
        ("100 overlapping segments", &|queries| in_store(&snapshot, queries)),
    ];
    let mut tasks = Tasks::new();
    for (target, &(_, run_queries)) in targets.iter().enumerate() {
        for (is_present, queries) in [(true, &present), (false, &absent)] {
            tasks.add((target, is_present), move |round| {
                run_queries(&queries[round * QUERIES_PER_ROUND..][..QUERIES_PER_ROUND]);
                QUERIES_PER_ROUND
            });
        }
    }
    let times = tasks.run(ROUNDS);
    let mut rows = vec![table::row("", ["present, ns", "ratio", "absent, ns", "ratio"])];
    for (target, (name, _)) in targets.iter().enumerate() {
        let cells = [true, false].map(|is_present| times[&(target, is_present)].wall);
        let cells = cells
            .map(|time| [format!("{time:.0}"), format!("{:.2}", time / times[&(0, true)].wall)]);
        rows.push(table::row(name, cells.concat()));
    }
    table::print(&rows);
    Ok(())
}

/// Counts how many segment files have held each batch's first key, by watching the store's
/// directory.
struct RewriteCounter {
    directory: PathBuf,
    first_keys: Vec<String>,
    seen: HashSet<PathBuf>,
    copies: Vec<usize>,
}

impl RewriteCounter {
    fn scan_new_files(&mut self) {
        for entry in self.directory.read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|end| end == "seg") && self.seen.insert(path.clone()) {
                let ranks = Segment::open(path).unwrap().rank_many(&self.first_keys).unwrap();
                self.copies
                    .iter_mut()
                    .zip(ranks)
                    .for_each(|(copies, rank)| *copies += usize::from(rank.is_some()));
            }
        }
    }
}

fn count_rewrites(keys: &[&str]) -> Result<()> {
    let directory = tempfile::tempdir()?;
    let first_keys = keys[..BATCHES].iter().map(|key| key.to_string()).collect();
    let mut counter = RewriteCounter {
        directory: directory.path().into(),
        first_keys,
        seen: HashSet::new(),
        copies: vec![0; BATCHES],
    };
    let (store, mut most_runs) =
        (Store::open(directory.path(), StoreOptions::default().background(false))?, 0);
    for part in 0..BATCHES {
        commit_part(&store, keys, part, BATCHES)?;
        store.compact_with_progress(|done, _| {
            if done == 0 {
                counter.scan_new_files();
            }
            ControlFlow::Continue(())
        })?;
        most_runs = most_runs.max(store.snapshot().layer_count());
    }
    assert!(
        store
            .snapshot()
            .cursor()
            .into_entries()
            .map(|entry| entry.unwrap().0)
            .eq(keys.iter().map(|key| key.as_bytes()))
    );
    counter.scan_new_files();
    let rewrites = counter.copies.iter().map(|copies| copies - 1);
    let mean = rewrites.clone().sum::<usize>() as f64 / BATCHES as f64;
    let cells = [rewrites.max().unwrap().to_string(), format!("{mean:.2}"), most_runs.to_string()];
    table::print(&[
        table::row("", ["most rewrites of a key", "mean", "most runs"]),
        table::row("1,000 equal batches", cells),
    ]);
    Ok(())
}
