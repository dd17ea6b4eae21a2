//! Applies random batches, compactions and reopenings to a store, and compares a snapshot after
//! each step with a `BTreeMap`.

use prop::sample::{Index, select};

use super::*;
use crate::tests::cursors::{RandomDfa, Script, any_dfa, any_scripts};

#[derive(Clone, Debug)]
enum Change {
    Put(Index),
    Delete(Index),
    /// Reads the indexed key, and with `true` all keys as a batch.
    Read(Index, bool),
    /// Ingests a segment of up to this many consecutive keys, starting at the indexed key.
    Ingest(Index, usize, Options),
}

#[derive(Clone, Debug)]
enum Step {
    Commit(Vec<Change>),
    /// Fills a batch, and drops it without a commit.
    Abandon(Vec<Change>),
    Compact,
    CompactAll,
    /// Goes on with a backup in place of the store.
    Restore {
        refuses_links: bool,
    },
    Reopen {
        background: bool,
    },
}

fn any_step() -> impl Strategy<Value = Step> {
    let ingest = || {
        (any::<Index>(), 0..60_usize, any_options())
            .prop_map(|(at, count, options)| Change::Ingest(at, count, options))
    };
    let change = prop_oneof![60 => any::<Index>().prop_map(Change::Put), 30 => any::<Index>().prop_map(Change::Delete), 1 => ingest(), 2 => (any::<Index>(), prop::bool::weighted(0.2)).prop_map(|(at, all)| Change::Read(at, all))];
    let changes = prop_oneof![5 => prop::collection::vec(change, 0..150), 1 => prop::collection::vec(ingest(), 1..4)].boxed();
    prop_oneof![
        14 => changes.clone().prop_map(Step::Commit),
        1 => changes.prop_map(Step::Abandon),
        4 => Just(Step::Compact),
        1 => Just(Step::CompactAll),
        1 => any::<bool>().prop_map(|refuses_links| Step::Restore { refuses_links }),
        2 => any::<bool>().prop_map(|background| Step::Reopen { background }),
    ]
}

/// Applies `changes` to a new batch and to `model`, and returns the batch uncommitted. With
/// `has_merge_operator`, a put appends to the key's value instead of replacing it.
fn fill_batch<'s>(
    store: &'s Store,
    model: &mut Model,
    keys: &[Key],
    changes: &[Change],
    has_merge_operator: bool,
) -> crate::store::Batch<'s> {
    let mut batch = store.batch().unwrap();
    for (change, number) in changes.iter().zip(0..) {
        let value = [number, model.len() as u8];
        let value = &value[..usize::from(number) % 3];
        let put = match change {
            Change::Put(at) => {
                batch.insert(at.get(keys), value).unwrap();
                std::slice::from_ref(at.get(keys))
            }
            Change::Delete(at) => {
                batch.delete(at.get(keys)).unwrap();
                model.remove(at.get(keys));
                &[]
            }
            Change::Read(at, reads_all) => {
                for key in keys.iter().cycle().skip(at.index(keys.len())).take(10) {
                    assert_eq!(
                        batch.get(key).unwrap().as_deref(),
                        model.get(key).map(Vec::as_slice)
                    );
                    assert_eq!(batch.contains(key).unwrap(), model.contains_key(key));
                }
                if *reads_all {
                    let expected = keys.iter().map(|key| model.contains_key(key));
                    assert_eq!(batch.contains_many(keys).unwrap(), Vec::from_iter(expected));
                }
                &[]
            }
            Change::Ingest(at, count, options) => {
                let rest = &keys[at.index(keys.len())..];
                let put = &rest[..rest.len().min(*count)];
                batch.ingest(&segment_of(put, value, options.clone())).unwrap();
                put
            }
        };
        for key in put {
            let model_value = model.entry(key.clone()).or_default();
            model_value.truncate(if has_merge_operator { usize::MAX } else { 0 });
            model_value.extend(value);
        }
    }
    batch
}

/// Compares the lookups, cursors, searches and ranks of `snapshot` with `model`.
fn check(snapshot: &Snapshot, model: &Model, keys: &[Key], script: &Script, dfa: &RandomDfa) {
    for key in keys {
        assert_eq!(snapshot.get(key).unwrap().as_deref(), model.get(key).map(Vec::as_slice));
        assert_eq!(snapshot.contains(key).unwrap(), model.contains_key(key));
    }
    let unordered = Vec::from_iter(keys.iter().rev().chain(keys.iter().step_by(3)));
    let values =
        Vec::from_iter(unordered.iter().map(|key| model.get(*key).cloned().map(Value::from)));
    assert_eq!(snapshot.get_many(&unordered).unwrap(), values);
    let are_live = Vec::from_iter(values.iter().map(Option::is_some));
    assert_eq!(snapshot.contains_many(&unordered).unwrap(), are_live);
    for probe in keys.iter().step_by(7) {
        let owned = |(key, value): (&Key, &Vec<u8>)| (key.clone(), Value::from(value.clone()));
        let (below, above) = (model.range(..=probe.clone()), model.range(probe.clone()..));
        assert_eq!(snapshot.floor(probe).unwrap(), below.map(owned).next_back());
        assert_eq!(snapshot.ceiling(probe).unwrap(), above.map(owned).next());
    }
    assert_eq!(snapshot.len().unwrap(), model.len() as u64);
    assert_eq!(snapshot.is_empty().unwrap(), model.is_empty());
    let cursor = || {
        let cursor = snapshot.range(script.bounds.clone()).unwrap();
        if script.reversed { cursor.reverse() } else { cursor }
    };
    script.run(cursor(), model, |_| true);
    script.run(cursor().into_owned(), model, |_| true);
    script.run(cursor().search(dfa), model, |key| dfa.matches(key));
    let within = model.keys().filter(|key| std::ops::RangeBounds::contains(&script.bounds, *key));
    assert_eq!(snapshot.count(script.bounds.clone()).unwrap(), within.count() as u64);
    if !snapshot.has_ranks() {
        return assert!(matches!(snapshot.rank(""), Err(Error::NoRanks { .. })));
    }
    for ((key, value), rank) in model.iter().zip(0..) {
        assert_eq!((snapshot.rank(key).unwrap(), snapshot.hash(key).unwrap()), (Some(rank), rank));
        assert_eq!(snapshot.key(rank).unwrap().as_ref(), Some(key));
        assert_eq!(snapshot.value(rank).unwrap().as_deref(), Some(&value[..]));
    }
    assert!(
        keys.iter().all(|key| snapshot.rank(key).unwrap().is_some() == model.contains_key(key))
    );
    assert!(!snapshot.key_into(model.len() as u64, &mut Vec::new()).unwrap());
}

/// Compares each set operation on some snapshots with that on their models.
fn check_merges(inputs: &[(Snapshot, Model)], keys: &[Key]) {
    use crate::merge::Operation::*;
    let snapshots = Vec::from_iter(inputs.iter().map(|(snapshot, _)| snapshot.clone()));
    for operation in [Union, Intersection, Difference, SymmetricDifference] {
        let entry = |key: &Key| {
            let values = Vec::from_iter(inputs.iter().filter_map(|(_, model)| model.get(key)));
            let is_kept = match operation {
                Union => true,
                Intersection => values.len() == inputs.len(),
                Difference => values.len() == 1 && inputs[0].1.contains_key(key),
                SymmetricDifference => values.len() % 2 == 1,
            };
            values.last().filter(|_| is_kept).map(|value| (key.clone(), value.to_vec()))
        };
        let options = with_limits(16, 3000).effort(crate::Effort::Fast).filter(true);
        let mut writer = SegmentWriter::new(Vec::new(), options).unwrap();
        Snapshot::merge(&snapshots, operation, &mut writer).unwrap();
        let merged = Segment::from_bytes(writer.finish_into_inner().unwrap().0).unwrap();
        assert_eq!(entries_of(&merged.into()).unwrap(), keys.iter().filter_map(entry).collect());
    }
}

/// The store on `disk`, read through a tiny cache. A compaction may remove a file meanwhile.
fn read_by_ranges(disk: &Disk, path: &str, options: &StoreOptions) -> Snapshot {
    let open = |name: &str| match disk.files().remove(&Path::new(path).join(name)) {
        Some(bytes) => Ok(MemoryReader(bytes)),
        None => Err(std::io::ErrorKind::NotFound.into()),
    };
    Snapshot::from_readers(path, open, &crate::io::BlockCache::new(16 << 10), options).unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_store_agrees_with_the_model(
        (keys, options, has_merge_operator) in (any_keys(400), any_options(), any::<bool>()),
        (memory, segment_bytes) in (select(vec![3000, 1 << 30]), select(vec![4000, 20_000, 1 << 30])),
        steps in prop::collection::vec(any_step(), 1..30),
        (scripts, dfa) in (any_scripts(), any_dfa()),
    ) {
        let (disk, mut keys) = (Disk::default(), keys);
        keys.insert(Vec::new());
        let keys = Vec::from_iter(keys);
        let segments = disk.options(options).effort(crate::Effort::Fast).values(ValueKind::Bytes).memory(memory);
        let options = on(&disk).segments(segments).segment_bytes(segment_bytes);
        let options = if has_merge_operator { appending(options) } else { options };
        let (mut store, mut model, mut snapshots) = (Store::open(DIRECTORY, options.clone()).unwrap(), Model::new(), Vec::new());
        let mut path = DIRECTORY.to_owned();
        for step in &steps {
            match step {
                Step::Commit(changes) => drop(fill_batch(&store, &mut model, &keys, changes, has_merge_operator).commit().unwrap()),
                Step::Abandon(changes) => drop(fill_batch(&store, &mut model.clone(), &keys, changes, has_merge_operator)),
                Step::Compact => store.compact().unwrap(),
                Step::CompactAll => {
                    store.compact_all().unwrap();
                    assert!(store.snapshot().has_ranks() && store.snapshot().layer_count() <= 1);
                }
                &Step::Reopen { background } => {
                    drop(store);
                    store = Store::open(&path, options.clone().background(background)).unwrap();
                }
                &Step::Restore { refuses_links } => {
                    disk.drive().refuses_links = refuses_links;
                    path += "-backup";
                    store.snapshot().backup(&path).unwrap();
                    store = Store::open(&path, options.clone()).unwrap();
                }
            }
            let snapshot = if snapshots.len() % 3 == 2 { read_by_ranges(&disk, &path, &options) } else { store.snapshot() };
            snapshots.push((snapshot, model.clone()));
            assert_eq!(entries_of(&Snapshot::open_with(&path, &options).unwrap()).unwrap(), model);
        }
        drop(store);
        // The snapshots must still be readable, although compactions have removed many of their
        // files.
        for ((snapshot, model), script) in snapshots.iter().zip(scripts.iter().cycle()) {
            check(snapshot, model, &keys, script, &dfa);
        }
        let last = Snapshot::open_with(&path, &options).unwrap();
        last.verify().unwrap();
        let files = disk.files().into_iter().filter(|(file, _)| file.starts_with(&path));
        assert_eq!([last.sizes().unwrap().file, last.statistics().file_bytes], [files.map(|(_, bytes)| bytes.len() as u64).sum(); 2]);
        let every = snapshots.len().div_ceil(3);
        check_merges(&Vec::from_iter(snapshots.into_iter().rev().step_by(every)), &keys);
    }

    #[test]
    fn a_batch_tells_new_keys_as_a_set_does(
        (keys, memory) in (any_keys(300), select(vec![3000, 20_000, 1 << 30])),
        batches in prop::collection::vec(prop::collection::vec((0..3, prop::collection::vec(any::<Index>(), 0..40)), 0..12), 1..5),
    ) {
        let (disk, keys) = (Disk::default(), Vec::from_iter(keys.into_iter().chain([vec![0xfe; 3]])));
        let segments = disk.options(with_limits(16, 3000)).effort(crate::Effort::Fast).memory(memory);
        let (store, mut model) = (Store::open(DIRECTORY, on(&disk).segments(segments)).unwrap(), BTreeSet::new());
        for calls in batches {
            let mut batch = store.batch().unwrap();
            for (call, chosen) in calls {
                let chosen = chosen.iter().map(|at| at.get(&keys));
                match call {
                    0 => chosen.for_each(|key| assert_eq!(batch.add_if_new(key).unwrap(), model.insert(key))),
                    1 => assert_eq!(batch.add_many_if_new(chosen.clone()).unwrap(), Vec::from_iter(chosen.map(|key| model.insert(key)))),
                    _ => chosen.for_each(|key| _ = (batch.delete(key).unwrap(), model.remove(key))),
                }
            }
            batch.commit().unwrap();
            assert!(entries_of(&store.snapshot()).unwrap().keys().eq(model.iter().copied()));
        }
    }
}
