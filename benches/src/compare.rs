//! The `compare` benchmark: measures the size of trieseg and of the other dictionaries, and times
//! their builds, lookups, scans and merges, on each key file. `figures` prints the results.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;
use trieseg::{Effort, Options};

use crate::contenders::{
    Dictionary, Digest, Fcsd, Fst, HashedLexindex, Lexindex, Marisa, Sstable, Trieseg,
};
use crate::figures::{Figures, Op, Who};
use crate::key_files::{self, KeyFile, Query};
use crate::timing::{Tasks, Time};
use crate::{chart, figures};

const QUERIES_PER_ROUND: usize = 50_000;
const MERGE_PARTS: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Rounds of queries; scans get a third as many
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// Rounds of building and merging; 0 leaves them out
    #[arg(long, default_value_t = 3)]
    build_rounds: u8,
    /// Draw size against lookup time into this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
}

type Times = BTreeMap<(Who, Op), Time>;

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut all = Vec::new();
    for path in &arguments.files {
        let file = KeyFile::read(path)?;
        let figures = measure(&file, arguments);
        figures.print();
        all.push(figures);
    }
    figures::print_ratios(&all);
    arguments.chart.as_ref().map_or(Ok(()), |path| chart::draw(path, &all))
}

fn build(who: Who, keys: &[&str]) -> Box<dyn Dictionary> {
    let ours = |effort| Box::new(Trieseg::build(keys, Options::default().effort(effort)));
    match who {
        Who::Trieseg => ours(Effort::Default),
        Who::TriesegFast => ours(Effort::Fast),
        Who::TriesegBest => ours(Effort::Best),
        Who::Fst => Box::new(Fst::build(keys)),
        Who::Lexindex => Box::new(Lexindex::build(keys)),
        Who::LexindexRouted => Box::new(Lexindex::build(keys).routed()),
        Who::LexindexFast => {
            Box::new(Lexindex::with_block(keys, lexindex::DictProfile::Fast.block()).routed())
        }
        Who::Marisa => Box::new(Marisa::build(keys)),
        Who::Sstable => Box::new(Sstable::build(keys)),
        Who::Fcsd => Box::new(Fcsd::build(keys)),
    }
}

fn measure(file: &KeyFile, arguments: &Arguments) -> Figures {
    let keys = file.keys();
    let (mut times, built) = time_builds(&keys, arguments.build_rounds.into());
    for dictionary in built.values() {
        assert_eq!(dictionary.scan(Some(&keys)), Digest::of(&keys));
    }
    let hashed = Hashed {
        hollow: Trieseg::build(&keys, Options::default()),
        fast: Trieseg::build(&keys, Options::default().fast_hash(true)),
        peer: HashedLexindex::build(&keys),
    };
    times.extend(time_queries(&keys, &built, &hashed, arguments.rounds.into()));
    times.extend(time_scans(&keys, &built, usize::from(arguments.rounds).div_ceil(3)));
    if arguments.build_rounds > 0 {
        times.extend(time_merges(&keys, arguments.build_rounds.into()));
    }
    let per_key = |bytes: usize| bytes as f64 / keys.len() as f64;
    Figures {
        name: file.name.clone(),
        keys: keys.len(),
        sizes: built.iter().map(|(&who, dictionary)| (who, per_key(dictionary.bytes()))).collect(),
        hash_size: per_key(hashed.hollow.hash_bytes()),
        fast_hash_sizes: [hashed.fast.hash_bytes(), hashed.peer.hash_bytes()].map(per_key),
        times,
    }
}

/// The dictionaries whose hashes are timed.
struct Hashed {
    hollow: Trieseg,
    fast: Trieseg,
    peer: HashedLexindex,
}

type Built = BTreeMap<Who, Box<dyn Dictionary>>;

/// Times the builds, and returns the dictionaries too. Those whose build is not timed (routed
/// lexindex, or all of them if `rounds` is zero) are built once afterwards.
fn time_builds(keys: &[&str], rounds: usize) -> (Times, Built) {
    let (built, mut tasks) = (RefCell::new(Built::new()), Tasks::new());
    for who in Who::ALL.into_iter().filter(|&who| who != Who::LexindexRouted) {
        let built = &built;
        tasks.add((who, Op::Build), move |_| {
            built.borrow_mut().insert(who, build(who, keys));
            keys.len()
        });
    }
    let times = tasks.run(rounds);
    let mut built = built.into_inner();
    for who in Who::ALL {
        built.entry(who).or_insert_with(|| build(who, keys));
    }
    (times, built)
}

/// Times the point queries. Each round gets a fresh random sample of keys.
fn time_queries(keys: &[&str], built: &Built, hashed: &Hashed, rounds: usize) -> Times {
    let mut random = fastrand::Rng::with_seed(1);
    let present = key_files::present(keys, 2 * rounds * QUERIES_PER_ROUND, &mut random);
    let absent = key_files::absent(keys, rounds * QUERIES_PER_ROUND, &mut random);
    let ascending = key_files::ascending(keys, absent.len(), &mut random);
    let (present, for_second_thread) = present.split_at(absent.len());
    let mut tasks = Tasks::new();
    for (&who, dictionary) in built {
        let (dictionary, count) = (&**dictionary, QUERIES_PER_ROUND / dictionary.slowness());
        type RunQueries = fn(&dyn Dictionary, &[Query]);
        let ops: [(_, _, RunQueries); _] = [
            (Op::Rank, present, |dictionary, queries| dictionary.rank(queries)),
            (Op::Absent, &absent, |dictionary, queries| dictionary.rank(queries)),
            (Op::Batch, present, |dictionary, queries| dictionary.rank_many(queries)),
            (Op::Ascending, &ascending, |dictionary, queries| dictionary.rank(queries)),
            (Op::AscendingBatch, &ascending, |dictionary, queries| dictionary.rank_many(queries)),
            (Op::Key, present, |dictionary, queries| dictionary.key(queries)),
        ];
        for (op, queries, run_queries) in ops {
            tasks.add((who, op), move |round| {
                run_queries(dictionary, &queries[round * count..][..count]);
                count
            });
        }
        if matches!(who, Who::Trieseg | Who::Fst) {
            tasks.add((who, Op::TwoThreads), move |round| {
                std::thread::scope(|scope| {
                    scope.spawn(|| dictionary.rank(&for_second_thread[round * count..][..count]));
                    dictionary.rank(&present[round * count..][..count]);
                });
                2 * count
            });
        }
    }
    type RunHashed = fn(&Hashed, &[Query]);
    let ops: [(_, RunHashed); _] = [
        ((Who::Trieseg, Op::Hash), |hashed, queries| hashed.hollow.hash(queries)),
        ((Who::Trieseg, Op::HashBatch), |hashed, queries| hashed.hollow.hash_many(queries)),
        ((Who::Trieseg, Op::KeyBatch), |hashed, queries| hashed.hollow.key_many(queries)),
        ((Who::Trieseg, Op::FastHash), |hashed, queries| hashed.fast.hash(queries)),
        ((Who::Trieseg, Op::FastHashBatch), |hashed, queries| hashed.fast.hash_many(queries)),
        ((Who::Lexindex, Op::FastHash), |hashed, queries| hashed.peer.hash(queries)),
    ];
    for (name, run_queries) in ops {
        tasks.add(name, move |round| {
            run_queries(hashed, &present[round * QUERIES_PER_ROUND..][..QUERIES_PER_ROUND]);
            QUERIES_PER_ROUND
        });
    }
    tasks.run(rounds)
}

fn time_scans(keys: &[&str], built: &Built, rounds: usize) -> Times {
    let (mut tasks, digest) = (Tasks::new(), Digest::of(keys));
    for (&who, dictionary) in built.iter().filter(|&(&who, _)| who != Who::LexindexRouted) {
        tasks.add((who, Op::Scan), move |_| {
            assert_eq!(dictionary.scan(None), digest);
            keys.len()
        });
    }
    tasks.run(rounds)
}

/// Times merges of `MERGE_PARTS` inputs whose keys are interleaved, and of as many with disjoint
/// ranges. The results are checked afterwards, outside the timing.
fn time_merges(keys: &[&str], rounds: usize) -> Times {
    let round_robin = |part| keys.iter().copied().skip(part).step_by(MERGE_PARTS).collect();
    let interleaved: Vec<Vec<_>> = (0..MERGE_PARTS).map(round_robin).collect();
    let disjoint = keys.chunks(keys.len().div_ceil(MERGE_PARTS)).map(<[_]>::to_vec).collect();
    let (merged, merged_sets) =
        (RefCell::new(Vec::<Box<dyn Dictionary>>::new()), RefCell::new(Vec::new()));
    let mut tasks = Tasks::new();
    for (op, parts) in [(Op::Merge, interleaved), (Op::MergeDisjoint, disjoint)] {
        let (merged, merged_sets) = (&merged, &merged_sets);
        let ours: Rc<[_]> =
            parts.iter().map(|part| Trieseg::build(part, Options::default())).collect();
        for (who, effort) in [(Who::Trieseg, Effort::Default), (Who::TriesegFast, Effort::Fast)] {
            let ours = Rc::clone(&ours);
            tasks.add((who, op), move |_| {
                let options = Options::default().effort(effort);
                merged.borrow_mut().push(Box::new(Trieseg::merge(&ours, options)));
                keys.len()
            });
        }
        let tables: Vec<_> = parts.iter().map(|part| Sstable::build(part)).collect();
        tasks.add((Who::Sstable, op), move |_| {
            merged.borrow_mut().push(Box::new(Sstable::merge(&tables)));
            keys.len()
        });
        let sets: Vec<_> = parts.iter().map(|part| Fst::build_set(part)).collect();
        tasks.add((Who::Fst, op), move |_| {
            merged_sets.borrow_mut().push(Fst::merge(&sets));
            keys.len()
        });
    }
    let times = tasks.run(rounds);
    for dictionary in merged.into_inner() {
        assert_eq!(dictionary.scan(Some(keys)), Digest::of(keys));
    }
    for set in merged_sets.into_inner() {
        assert_eq!(set.stream().into_strs().unwrap(), keys);
    }
    times
}
