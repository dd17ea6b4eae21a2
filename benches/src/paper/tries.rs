//! Reproduces the paper's tables for one key set: each trie's average height, its size, and the
//! times to build it, to look up a key, and to access the key of an id.

use std::time::Instant;

use trieseg::Options;
use trieseg::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};

use super::plain_hollow::PlainHollow;
use crate::contenders::{Dictionary, Trieseg};
use crate::key_files::{self, KeyFile};
use crate::table;
use crate::timing::Tasks;

const ROUNDS: usize = 9;
const DICTIONARIES: [(&str, Paths, bool); 4] = [
    ("centroid, compressed", Paths::Centroid, true),
    ("lexicographic, compressed", Paths::Lexicographic, true),
    ("centroid, plain", Paths::Centroid, false),
    ("lexicographic, plain", Paths::Lexicographic, false),
];
// The table rows of the other structures, which follow those of `DICTIONARIES`.
const SEGMENT: usize = 4;
const CENTROID_HOLLOW: usize = 5;
const HOLLOW: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Op {
    Lookup,
    Access,
}

/// Runs and checks the query at the given index.
type RunQuery<'a> = Box<dyn FnMut(usize) + 'a>;

/// The result of `build`, and the nanoseconds that it took.
fn timed<T>(build: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (build(), started.elapsed().as_nanos() as f64)
}

pub fn measure(file: &KeyFile, per_round: usize) {
    let keys = file.keys();
    let dictionaries = DICTIONARIES
        .map(|(_, paths, compress)| DictionaryOptions::default().paths(paths).compress(compress))
        .map(|options| timed(|| StringDictionary::build(&keys, options).unwrap()));
    let segment = timed(|| Trieseg::build(&keys, Options::default().hash(false).threads(1)));
    let (hash, hollow) =
        (timed(|| MonotoneHash::build(&keys).unwrap()), timed(|| PlainHollow::build(&keys)));

    let queries = key_files::present(&keys, ROUNDS * per_round, &mut fastrand::Rng::with_seed(6));
    // Centroid ids are not ranks, so the expected ids come from the dictionary itself. The timed
    // accesses check them, by getting each key back from its id.
    let ids = dictionaries.each_ref().map(|(dictionary, _)| match dictionary.paths() {
        Paths::Centroid => {
            Vec::from_iter(queries.iter().map(|q| dictionary.id(&q.key).unwrap().unwrap()))
        }
        _ => queries.iter().map(|q| q.rank.unwrap()).collect(),
    });
    let (mut runners, queries) = (Vec::<(_, RunQuery)>::new(), &queries);
    let mut add = |name, run_query| runners.push((name, run_query));
    for (number, ((dictionary, _), ids)) in dictionaries.iter().zip(&ids).enumerate() {
        let mut key = Vec::new();
        add(
            (number, Op::Lookup),
            Box::new(move |at| assert_eq!(dictionary.id(&queries[at].key).unwrap(), Some(ids[at]))),
        );
        add(
            (number, Op::Access),
            Box::new(move |at| {
                assert!(
                    dictionary.key_into(ids[at], &mut key).unwrap()
                        && key == queries[at].key.as_bytes()
                )
            }),
        );
    }
    let (in_segment, mut key) = (&segment.0.0, Vec::new());
    add(
        (SEGMENT, Op::Lookup),
        Box::new(|at| assert_eq!(in_segment.rank(&queries[at].key).unwrap(), queries[at].rank)),
    );
    add(
        (SEGMENT, Op::Access),
        Box::new(move |at| {
            assert!(
                in_segment.key_into(queries[at].rank.unwrap(), &mut key).unwrap()
                    && key == queries[at].key.as_bytes()
            )
        }),
    );
    add(
        (CENTROID_HOLLOW, Op::Lookup),
        Box::new(|at| assert_eq!(hash.0.hash(&queries[at].key).ok(), queries[at].rank)),
    );
    add(
        (HOLLOW, Op::Lookup),
        Box::new(|at| {
            assert_eq!(Some(hollow.0.hash(queries[at].key.as_bytes())), queries[at].rank)
        }),
    );
    let mut tasks = Tasks::new();
    for (name, mut run_query) in runners {
        tasks.add(name, move |round| {
            (round * per_round..(round + 1) * per_round).for_each(&mut run_query);
            per_round
        });
    }
    let times = tasks.run(ROUNDS);

    let built = dictionaries.iter().zip(DICTIONARIES).map(|((dictionary, time), (name, ..))| {
        (name, Some(dictionary.average_height()), dictionary.as_bytes().len(), *time)
    });
    let built = built.chain([
        ("a segment, without the hash", None, segment.0.bytes(), segment.1),
        ("centroid hollow", Some(hash.0.average_height()), hash.0.as_bytes().len(), hash.1),
        ("hollow", Some(hollow.0.average_height), hollow.0.bytes(), hollow.1),
    ]);
    let (count, input) =
        (keys.len() as f64, keys.iter().map(|key| key.len() + 1).sum::<usize>() as f64);
    let mut rows = vec![table::row(
        &file.name,
        ["height", "bits a key", "of the input", "build, µs", "lookup, µs", "access, µs"],
    )];
    for (number, (name, height, bytes, build)) in built.enumerate() {
        let micros = |op| {
            times
                .get(&(number, op))
                .map_or(String::new(), |time| format!("{:.2}", time.wall / 1000.0))
        };
        let cells = [
            height.map_or(String::new(), |height| format!("{height:.1}")),
            format!("{:.2}", 8.0 * bytes as f64 / count),
            format!("{:.2}%", 100.0 * bytes as f64 / input),
            format!("{:.2}", build / count / 1000.0),
            micros(Op::Lookup),
            micros(Op::Access),
        ];
        rows.push(table::row(name, cells));
    }
    table::print(&rows);
}
