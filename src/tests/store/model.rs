//! Random batches, compactions, snapshots and reopenings against a `BTreeMap`.

use prop::sample::{Index, select};

use super::*;
use crate::tests::cursors::{Script, Table, any_scripts, any_table};

#[derive(Clone, Debug)]
enum Change {
    Put(Index),
    Delete(Index),
    /// So many keys from one on.
    Ingest(Index, usize, Options),
}

#[derive(Clone, Debug)]
enum Step {
    Commit(Vec<Change>),
    Abandon(Vec<Change>),
    Compact,
    CompactAll,
    Reopen { background: bool },
}

fn any_step() -> impl Strategy<Value = Step> {
    let ingest = || {
        (any::<Index>(), 0..60_usize, any_options())
            .prop_map(|(at, count, options)| Change::Ingest(at, count, options))
    };
    let change = prop_oneof![60 => any::<Index>().prop_map(Change::Put), 30 => any::<Index>().prop_map(Change::Delete), 1 => ingest()];
    let changes = prop_oneof![5 => prop::collection::vec(change, 0..150), 1 => prop::collection::vec(ingest(), 1..4)].boxed();
    prop_oneof![
        14 => changes.clone().prop_map(Step::Commit),
        1 => changes.prop_map(Step::Abandon),
        4 => Just(Step::Compact),
        1 => Just(Step::CompactAll),
        2 => any::<bool>().prop_map(|background| Step::Reopen { background }),
    ]
}

fn fill<'s>(
    store: &'s Store,
    model: &mut Model,
    keys: &[Key],
    changes: &[Change],
    combines: bool,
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
            Change::Ingest(at, count, options) => {
                let rest = &keys[at.index(keys.len())..];
                let put = &rest[..rest.len().min(*count)];
                batch.ingest(&segment_of(put, value, options.clone())).unwrap();
                put
            }
        };
        for key in put {
            let held = model.entry(key.clone()).or_default();
            held.truncate(if combines { usize::MAX } else { 0 });
            held.extend(value);
        }
    }
    batch
}

fn check(snapshot: &Snapshot, model: &Model, keys: &[Key], script: &Script, table: &Table) {
    for key in keys {
        assert_eq!(snapshot.get(key).unwrap().as_deref(), model.get(key).map(Vec::as_slice));
        assert_eq!(snapshot.contains(key).unwrap(), model.contains_key(key));
    }
    let cursor = || {
        let cursor = snapshot.range(script.bounds.clone()).unwrap();
        if script.reversed { cursor.reverse() } else { cursor }
    };
    script.run(cursor(), model, |_| true);
    script.run(cursor().search(table), model, |key| table.matches(key));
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

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_store_agrees_with_the_model(
        (keys, options, combines) in (any_keys(400), any_options(), any::<bool>()),
        (memory, segment_bytes) in (select(vec![3000, 1 << 30]), select(vec![4000, 20_000, 1 << 30])),
        steps in prop::collection::vec(any_step(), 1..30),
        (scripts, table) in (any_scripts(), any_table()),
    ) {
        let (disk, mut keys) = (Disk::default(), keys);
        keys.insert(Vec::new());
        let keys = Vec::from_iter(keys);
        let segments = disk.options(options).effort(crate::Effort::Fast).values(ValueKind::Bytes).memory(memory);
        let options = on(&disk).segments(segments).segment_bytes(segment_bytes);
        let options = if combines { appending(options) } else { options };
        let (mut store, mut model, mut taken) = (Store::open(DIRECTORY, options.clone()).unwrap(), Model::new(), Vec::new());
        for step in &steps {
            match step {
                Step::Commit(changes) => drop(fill(&store, &mut model, &keys, changes, combines).commit().unwrap()),
                Step::Abandon(changes) => drop(fill(&store, &mut model.clone(), &keys, changes, combines)),
                Step::Compact => store.compact().unwrap(),
                Step::CompactAll => {
                    store.compact_all().unwrap();
                    assert!(store.snapshot().has_ranks() && store.snapshot().layer_count() <= 1);
                }
                &Step::Reopen { background } => {
                    drop(store);
                    store = Store::open(DIRECTORY, options.clone().background(background)).unwrap();
                }
            }
            taken.push((store.snapshot(), model.clone()));
            assert_eq!(entries_of(&Snapshot::open_with(DIRECTORY, &options).unwrap()).unwrap(), model);
        }
        drop(store);
        // By now, many of their files are gone.
        for ((snapshot, model), script) in taken.iter().zip(scripts.iter().cycle()) {
            check(snapshot, model, &keys, script, &table);
        }
        let last = Snapshot::open_with(DIRECTORY, &options).unwrap();
        last.verify().unwrap();
        assert_eq!(last.sizes().unwrap().file, disk.files().values().map(|bytes| bytes.len() as u64).sum());
    }
}
