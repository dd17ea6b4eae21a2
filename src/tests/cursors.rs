//! Compares every kind of cursor with a `BTreeMap`, under random bounds, directions and seeks. Also
//! checks values and set operations against that model.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use super::*;
use crate::automata::Automaton;
use crate::merge::{Merge, MergeCursor, Operation};
use crate::store::SnapshotCursor;
use crate::{Entry, Search, SortingWriter, Value, ValueKind};

pub(super) type Model = BTreeMap<Key, Vec<u8>>;
type Bounds = (Bound<Key>, Bound<Key>);

/// A key, its value, and its rank if it comes from one segment.
type CursorEntry = (Key, Vec<u8>, Option<u64>);

/// The common interface of the cursors under test.
pub(super) trait Subject {
    fn next(&mut self) -> Option<CursorEntry>;
    fn seek(&mut self, key: &[u8]);
    /// Seeks to a key that is present. A cursor over one segment seeks by `rank`, and the others by
    /// `key`.
    fn seek_member(&mut self, key: &[u8], rank: u64);
}

macro_rules! subject {
    ($cursor:ty, $rank:expr, $seek_member:expr) => {
        impl Subject for $cursor {
            fn next(&mut self) -> Option<CursorEntry> {
                self.next_entry().unwrap().map(|entry| {
                    (entry.key().to_vec(), entry.value().unwrap().to_vec(), $rank(entry))
                })
            }

            fn seek(&mut self, key: &[u8]) {
                self.seek(key).unwrap();
            }

            fn seek_member(&mut self, key: &[u8], rank: u64) {
                $seek_member(self, key, rank);
            }
        }
    };
}

fn rank_of(entry: Entry) -> Option<u64> {
    Some(entry.rank())
}

subject!(Cursor<'_>, rank_of, |cursor, _, rank| Cursor::seek_rank(cursor, rank));
subject!(Search<'_, &RandomDfa>, rank_of, |search, _, rank| Search::seek_rank(search, rank));
subject!(MergeCursor<'_>, |_| None, |cursor, key, _| Subject::seek(cursor, key));
subject!(SnapshotCursor<'_>, |_| None, |cursor, key, _| Subject::seek(cursor, key));
subject!(crate::store::SnapshotSearch<'_, &RandomDfa>, |_| None, |search, key, _| Subject::seek(
    search, key
));

#[derive(Clone, Debug)]
enum Move {
    Steps(usize),
    Seek(Key),
    SeekMember(prop::sample::Index),
}

/// One test of a cursor: its bounds, its direction, and a sequence of steps and seeks.
#[derive(Clone, Debug)]
pub(super) struct Script {
    pub bounds: Bounds,
    pub reversed: bool,
    moves: Vec<Move>,
}

pub(super) fn any_scripts() -> impl Strategy<Value = Vec<Script>> {
    let any_move = prop_oneof![
        2 => (0..40_usize).prop_map(Move::Steps),
        1 => any_key().prop_map(Move::Seek),
        1 => any::<prop::sample::Index>().prop_map(Move::SeekMember),
    ];
    let script = (any_bound(), any_bound(), any::<bool>(), prop::collection::vec(any_move, 0..12));
    let script = script.prop_map(|(start, end, reversed, moves)| Script {
        bounds: (start, end),
        reversed,
        moves,
    });
    prop::collection::vec(script, 6)
}

impl Script {
    /// Runs the script on `subject`, and asserts that it returns the entries of `model` that are
    /// within the bounds and that `keep` accepts.
    pub(super) fn run(
        &self,
        mut subject: impl Subject,
        model: &Model,
        keep: impl Fn(&[u8]) -> bool,
    ) {
        let kept =
            model.iter().zip(0..).filter(|((key, _), _)| self.bounds.contains(*key) && keep(key));
        let mut expected: Vec<_> = kept.map(|((key, value), rank)| (key, value, rank)).collect();
        if self.reversed {
            expected.reverse();
        }
        let position_of = |key: &Key| {
            expected.partition_point(|&(entry_key, ..)| {
                entry_key != key && (entry_key < key) != self.reversed
            })
        };
        let mut position = 0;
        for step in self.moves.iter().chain([&Move::Steps(expected.len() + 2)]) {
            match step {
                Move::Steps(count) => {
                    for _ in 0..*count {
                        let (actual, expected) = (subject.next(), expected.get(position));
                        assert_eq!(
                            actual.as_ref().map(|entry| (&entry.0, &entry.1)),
                            expected.map(|entry| (entry.0, entry.1))
                        );
                        assert!(
                            actual
                                .and_then(|entry| entry.2)
                                .is_none_or(|rank| Some(rank) == expected.map(|entry| entry.2))
                        );
                        position += 1;
                    }
                }
                Move::Seek(key) => {
                    subject.seek(key);
                    position = position_of(key);
                }
                Move::SeekMember(index) => {
                    let rank = index.index(model.len() + 1);
                    let Some(key) = model.keys().nth(rank) else { continue };
                    subject.seek_member(key, rank as u64);
                    position = position_of(key);
                }
            }
        }
    }

    fn cursor<'a>(&self, segment: &'a Segment) -> Cursor<'a> {
        let cursor = segment.range(self.bounds.clone()).unwrap();
        if self.reversed { cursor.reverse() } else { cursor }
    }
}

fn any_kind() -> impl Strategy<Value = ValueKind> {
    prop::sample::select(vec![
        ValueKind::None,
        ValueKind::Bytes,
        ValueKind::Columns(1),
        ValueKind::Columns(5),
    ])
}

fn model_of<'a>(keys: impl IntoIterator<Item = &'a Key>, kind: ValueKind, seed: u64) -> Model {
    let (mut random, mut offset) = (fastrand::Rng::with_seed(seed), seed << 40);
    let mut value = |key: &Key| match kind {
        ValueKind::Columns(count) => {
            offset += random.u64(..300);
            let mostly_small = random.u64(..3) << if random.u8(..) < 8 { 20 } else { 0 };
            let columns = [offset, mostly_small, 7, random.u64(..), random.u64(..1 << 33)];
            Value::from_columns(&columns[..count.into()]).to_vec()
        }
        ValueKind::Bytes => key.repeat([0, 1, 1, 3, 200][random.usize(..5)]),
        _ => Vec::new(),
    };
    keys.into_iter().map(|key| (key.clone(), value(key))).collect()
}

/// Builds a segment of `model` with a `SortingWriter`. Each key first gets a stale value, which the
/// real one must replace.
fn bytes_of_model(model: &Model, kind: ValueKind, options: Options) -> Vec<u8> {
    written(|path| {
        let mut writer = SortingWriter::create(path, options.values(kind).memory(200_000))?;
        let stale = model.keys().zip(model.values().rev());
        for (key, value) in stale.chain(model.iter().rev()) {
            if kind == ValueKind::None { writer.add(key)? } else { writer.insert(key, value)? }
        }
        writer.finish().map(drop)
    })
}

/// A random DFA as a transition table. Each state has an accepting flag, and an optional next state
/// for each byte modulo 7.
#[derive(Debug)]
pub(super) struct RandomDfa(Vec<(bool, [Option<usize>; 7])>);

impl RandomDfa {
    pub(super) fn matches(&self, key: &[u8]) -> bool {
        key.iter()
            .try_fold(0, |state, &byte| self.step(&state, byte))
            .is_some_and(|state| self.is_match(&state))
    }
}

impl Automaton for RandomDfa {
    type State = usize;

    fn start(&self) -> usize {
        0
    }

    fn step(&self, &state: &usize, byte: u8) -> Option<usize> {
        self.0[state].1[usize::from(byte % 7)]
    }

    fn is_match(&self, &state: &usize) -> bool {
        self.0[state].0
    }
}

pub(super) fn any_dfa() -> impl Strategy<Value = RandomDfa> {
    let dfa = |alive| {
        prop::collection::vec(
            (any::<bool>(), prop::array::uniform7(prop::option::weighted(alive, 0..5_usize))),
            5,
        )
    };
    prop_oneof![dfa(0.5), dfa(0.9), dfa(0.99)].prop_map(RandomDfa)
}

/// A merge operator whose result depends on the order of its operands.
fn combined(values: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let fold = |sum: Vec<u8>, value: &[u8]| {
        sum.iter().zip(value).map(|(sum, byte)| sum.rotate_left(1) ^ byte).collect()
    };
    values[1..].iter().map(AsRef::as_ref).fold(values[0].as_ref().to_vec(), fold)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn cursors_searches_and_values_agree_with_the_model(
        (keys, kind, options) in (any_keys(900), any_kind(), any_options()),
        (scripts, dfa) in (any_scripts(), any_dfa()),
    ) {
        let model = model_of(&keys, kind, 1);
        for segment in opened_every_way(&bytes_of_model(&model, kind, options)).unwrap() {
            for script in &scripts {
                script.run(script.cursor(&segment), &model, |_| true);
                script.run(script.cursor(&segment).search(&dfa), &model, |key| dfa.matches(key));
            }
            for (entry, (key, value)) in segment.cursor().into_iter().zip(&model) {
                let entry = entry.unwrap();
                assert_eq!((&entry.key, &*entry.value), (key, &value[..]));
                assert_eq!(segment.get_by_hash(key).unwrap(), entry.value);
                assert_eq!(segment.get(key).unwrap(), Some(entry.value));
            }
            assert_eq!((segment.value(segment.len()).unwrap(), segment.value_kind()), (None, kind));
            segment.verify().unwrap();
        }
    }

    #[test]
    fn set_operations_agree_with_the_model(
        (keys, kind, options) in (any_keys(900), any_kind(), any_options()),
        // Each input takes every n-th key of a random range, so some inputs overlap and some do
        // not.
        inputs in prop::collection::vec((0..300_usize, 0..500_usize, prop::sample::select(vec![1, 1, 2, 3, 40]), any_options()), 0..5),
        operation in prop::sample::select(vec![Operation::Union, Operation::Intersection, Operation::Difference, Operation::SymmetricDifference]),
        (scripts, has_merge_operator) in (any_scripts(), any::<bool>()),
    ) {
        let (mut inputs_with_key, mut segments) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (input, (skip, take, step, options)) in inputs.into_iter().enumerate() {
            let model = model_of(keys.iter().skip(skip).take(take).step_by(step), kind, input as u64);
            let bytes = bytes_of_model(&model, kind, options);
            segments.push(if skip % 2 == 0 { by_ranges(&bytes) } else { Segment::from_bytes(bytes) }.unwrap());
            for ((key, value), rank) in model.into_iter().zip(0..) {
                inputs_with_key.entry(key).or_default().push((input, rank, value));
            }
        }
        inputs_with_key.retain(|_, inputs_with_key| match operation {
            Operation::Union => true,
            Operation::Intersection => inputs_with_key.len() == segments.len(),
            Operation::Difference => inputs_with_key.len() == 1 && inputs_with_key[0].0 == 0,
            Operation::SymmetricDifference => inputs_with_key.len() % 2 == 1,
        });
        let values = inputs_with_key.values().map(|inputs_with_key| Vec::from_iter(inputs_with_key.iter().map(|source| &source.2)));
        let values = values.map(|values| combined(&values[if has_merge_operator { 0 } else { values.len() - 1 }..]));
        let model: Model = inputs_with_key.keys().cloned().zip(values).collect();
        let merge = |bounds: &Bounds| {
            let merge = Merge::new(&segments).operation(operation).range(bounds.clone());
            if has_merge_operator { merge.combine(|_, values| Ok(combined(values).into())) } else { merge }
        };
        for script in &scripts {
            let cursor = merge(&script.bounds).cursor().unwrap();
            script.run(if script.reversed { cursor.reverse() } else { cursor }, &model, |_| true);
        }
        for bounds in [(Bound::Unbounded, Bound::Unbounded), scripts[0].bounds.clone()] {
            let mut reported = Vec::new();
            let merge = merge(&bounds).on_rank(|input, old, new| reported.push((input, old, new)));
            let merged = Segment::from_bytes(written(|path| merge.write(path, options.clone()).map(drop))).unwrap();
            merged.verify().unwrap();
            let kept = inputs_with_key.iter().filter(|(key, _)| bounds.contains(*key)).zip(0..);
            let ranks = kept.flat_map(|((_, inputs_with_key), new)| inputs_with_key.iter().map(move |source| (source.0, source.1, new)));
            assert_eq!(reported, Vec::from_iter(ranks));
            let within = model.clone().into_iter().filter(|(key, _)| bounds.contains(key)).collect();
            Script { bounds: (Bound::Unbounded, Bound::Unbounded), reversed: false, moves: Vec::new() }.run(merged.cursor(), &within, |_| true);
        }
    }
}
