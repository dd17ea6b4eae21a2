//! The `search` benchmark: prefix queries, automaton searches and backward scans. trieseg and fst
//! run the same automaton, and the results of both are checked against running it on every key.

use std::path::Path;

use anyhow::Result;
use fst::{IntoStreamer, Streamer};
use trieseg::automata::{Automaton, Fuzzy, Regex};
use trieseg::{KeyRange, Options, Segment};

use crate::contenders::{Dictionary, Digest, Fst, Trieseg};
use crate::key_files::{self, KeyFile};
use crate::table;
use crate::timing::Tasks;

const ROUNDS: usize = 9;
const PREFIXES: usize = 20_000;
const FUZZY_WORDS: usize = 100;
const PATTERNS: [(&str, &[&str]); 3] = [
    (
        "regex with a literal start",
        &["inter.*tion", "un[a-z]+able", "пере.*ть", "San [A-M].*a", "(over|under)[a-z]{3}"],
    ),
    ("regex of classes", &["[a-f][aeiou].{2}ing", "[0-9]+(st|nd|th)", ".a.e.i.", "[а-я]{3}ость"]),
    ("regex that prunes nothing", &[".*ization"]),
];

/// Adapts a trieseg automaton to `fst::Automaton`.
struct ForFst<A>(A);

impl<A: Automaton> fst::Automaton for ForFst<A> {
    type State = Option<A::State>;

    fn start(&self) -> Self::State {
        Some(self.0.start())
    }

    fn is_match(&self, state: &Self::State) -> bool {
        state.as_ref().is_some_and(|state| self.0.is_match(state))
    }

    fn can_match(&self, state: &Self::State) -> bool {
        state.is_some()
    }

    fn accept(&self, state: &Self::State, byte: u8) -> Self::State {
        self.0.step(state.as_ref()?, byte)
    }
}

fn brute_force<'k, A: Automaton>(automaton: &A, keys: &[&'k str]) -> Vec<&'k str> {
    let end = |key: &str| {
        key.bytes().try_fold(automaton.start(), |state, byte| automaton.step(&state, byte))
    };
    keys.iter()
        .copied()
        .filter(|key| end(key).is_some_and(|state| automaton.is_match(&state)))
        .collect()
}

/// The table being measured. Each row has two tasks: trieseg's, and the one that it is compared
/// with.
struct Comparison<'a> {
    keys: &'a [&'a str],
    segment: &'a Segment,
    map: &'a fst::Map<Vec<u8>>,
    names: Vec<String>,
    tasks: Tasks<'a, (usize, bool)>,
}

impl<'a> Comparison<'a> {
    fn add(
        &mut self,
        name: impl ToString,
        ours: impl FnMut(usize) -> usize + 'a,
        other: impl FnMut(usize) -> usize + 'a,
    ) {
        self.tasks.add((self.names.len(), true), ours);
        self.tasks.add((self.names.len(), false), other);
        self.names.push(name.to_string());
    }

    fn add_prefixes(&mut self, prefixes: &'a [String]) {
        let Self { keys, segment, map, .. } = *self;
        let first_ten = |prefix: &String| {
            let rest = &keys[keys.partition_point(|key| *key < prefix.as_str())..];
            Digest::of(
                &rest[..rest.iter().take(10).take_while(|key| key.starts_with(prefix)).count()],
            )
        };
        let cases: Vec<_> = prefixes.iter().map(|prefix| (prefix, first_ten(prefix))).collect();
        let for_fst = cases.clone();
        let ours = move |_| {
            for (prefix, expected) in &cases {
                let (mut digest, mut cursor) =
                    (Digest::default(), segment.range(KeyRange::prefix(prefix)).unwrap());
                for _ in 0..10 {
                    let Some(entry) = cursor.next_entry().unwrap() else { break };
                    digest.add(entry.key(), None);
                }
                assert_eq!(digest, *expected);
            }
            cases.len()
        };
        let theirs = move |_| {
            for (prefix, expected) in &for_fst {
                // A range scan is faster than fst's prefix automaton, so fst gets the range scan.
                let (mut digest, mut stream) =
                    (Digest::default(), map.range().ge(prefix).into_stream());
                for _ in 0..10 {
                    let Some((key, _)) =
                        stream.next().filter(|(key, _)| key.starts_with(prefix.as_bytes()))
                    else {
                        break;
                    };
                    digest.add(key, None);
                }
                assert_eq!(digest, *expected);
            }
            for_fst.len()
        };
        self.add("first 10 keys of a prefix / fst", ours, theirs);
    }

    fn add_automata<A: Automaton>(&mut self, name: &str, automata: &'a [A]) {
        let Self { keys, segment, map, .. } = *self;
        let expected: Vec<_> =
            automata.iter().map(|automaton| brute_force(automaton, keys)).collect();
        let for_fst = expected.clone();
        let ours = move |_| {
            for (automaton, expected) in automata.iter().zip(&expected) {
                let mut search = segment.search(automaton);
                expected.iter().for_each(|key| {
                    assert_eq!(search.next_entry().unwrap().unwrap().key(), key.as_bytes())
                });
                assert!(search.next_entry().unwrap().is_none());
            }
            automata.len()
        };
        let theirs = move |_| {
            for (automaton, expected) in automata.iter().zip(&for_fst) {
                let mut stream = map.search(ForFst(automaton)).into_stream();
                expected
                    .iter()
                    .for_each(|key| assert_eq!(stream.next().unwrap().0, key.as_bytes()));
                assert!(stream.next().is_none());
            }
            automata.len()
        };
        self.add(format!("{name} / fst"), ours, theirs);
    }
}

pub fn run(path: &Path) -> Result<()> {
    let file = KeyFile::read(path)?;
    let (keys, mut random) = (file.keys(), fastrand::Rng::with_seed(2));
    let (ours, fst) = (Trieseg::build(&keys, Options::default()), Fst::build(&keys));
    let prefix = |key: &str| key.chars().take(key.chars().count().div_ceil(2)).collect();
    let prefixes: Vec<String> =
        key_files::present(&keys, PREFIXES, &mut random).iter().map(|q| prefix(&q.key)).collect();
    let regexes = PATTERNS.map(|(name, patterns)| {
        (name, Vec::from_iter(patterns.iter().map(|p| Regex::new(p).unwrap())))
    });
    let words = key_files::present(&keys, FUZZY_WORDS, &mut random);
    let fuzzy = [1, 2].map(|edits| {
        (edits, Vec::from_iter(words.iter().map(|q| Fuzzy::new(&q.key, edits).unwrap())))
    });

    let mut comparison = Comparison {
        keys: &keys,
        segment: &ours.0,
        map: &fst.0,
        names: Vec::new(),
        tasks: Tasks::new(),
    };
    comparison.add_prefixes(&prefixes);
    regexes.iter().for_each(|(name, automata)| comparison.add_automata(name, automata));
    fuzzy.iter().for_each(|(edits, automata)| {
        comparison.add_automata(&format!("fuzzy, distance {edits}"), automata)
    });
    let scan_backwards = |keys: Option<&[&str]>| {
        let (mut digest, mut cursor) = (Digest::default(), ours.0.cursor().reverse());
        while let Some(entry) = cursor.next_entry().unwrap() {
            digest.add(entry.key(), keys);
        }
        digest
    };
    let digest = Digest::of(&keys);
    assert_eq!(scan_backwards(Some(&Vec::from_iter(keys.iter().rev().copied()))), digest);
    let (count, forwards) = (keys.len(), &ours);
    let checked = move |scanned| {
        assert_eq!(scanned, digest);
        count
    };
    comparison.add(
        "a key of a backward scan / forward",
        move |_| checked(scan_backwards(None)),
        move |_| checked(forwards.scan(None)),
    );

    let times = comparison.tasks.run(ROUNDS);
    let mut rows = vec![table::row(&file.name, ["µs", "other's µs", "ratio"])];
    for (number, name) in comparison.names.iter().enumerate() {
        let [ours, other] = [true, false].map(|is_ours| times[&(number, is_ours)].wall / 1000.0);
        let shown = |micros: f64| format!("{micros:.*}", if micros < 100.0 { 3 } else { 0 });
        rows.push(table::row(name, [shown(ours), shown(other), format!("{:.2}", ours / other)]));
    }
    table::print(&rows);
    Ok(())
}
