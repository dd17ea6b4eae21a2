//! A corrupt block or a failing merge operator fails the reads of its own keys, and nothing else.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::tests::corruption::{each_corrupt_part, right_or_corrupt};

fn delete<'a>(store: &Store, keys: impl IntoIterator<Item = &'a Key>) {
    let mut batch = store.batch().unwrap();
    keys.into_iter().for_each(|key| batch.delete(key).unwrap());
    batch.commit().unwrap();
}

/// Appends, but fails on any operand that is `bad`.
fn picky(options: StoreOptions) -> StoreOptions {
    options.combine("picky", |_, values| match values.iter().any(|value| **value == *b"bad") {
        true => Err("a bad operand".into()),
        false => Ok(Vec::from_iter(values.iter().flat_map(|value| value.to_vec())).into()),
    })
}

#[test]
fn after_corruption_of_any_block_a_hundred_commits_succeed_and_leave_few_runs() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(60)));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys, "old");
    delete(&store, keys.iter().step_by(3));
    put(&store, keys.iter().step_by(2), "new");
    let (image, model) = (disk.drive().image.clone(), entries_of(&store.snapshot()).unwrap());
    let mut swept = 0;
    for (path, intact) in segment_files(&disk) {
        for (part, corrupt) in each_corrupt_part(&intact) {
            let (disk, mut model) = (Disk::of(image.clone()), model.clone());
            disk.set(&path, Some(&corrupt));
            let background = swept % 2 == 0;
            let store = Store::open(DIRECTORY, on(&disk).background(background)).unwrap();
            for number in 0..100 {
                let (key, new_key) = (&keys[number * 7 % 60], format!("new {number}").into_bytes());
                let mut batch = store.batch().unwrap();
                batch.delete(key).and_then(|()| batch.insert(&new_key, "added")).unwrap();
                batch.commit().unwrap();
                model.remove(key);
                model.insert(new_key, b"added".into());
                if !background || number == 99 {
                    right_or_corrupt(store.compact(), ());
                }
                disk.drive().history.clear();
            }
            let snapshot = store.snapshot();
            assert!(snapshot.layer_count() <= 32, "{part}: {}", snapshot.layer_count());
            assert!(disk.files()[&path] == corrupt, "{part} was dropped");
            // Each of these is decided by a newer run, so the corrupt one is not needed.
            for key in keys.iter().chain(model.keys()) {
                let value = snapshot.get(key).unwrap();
                assert_eq!(value.as_deref(), model.get(key).map(Vec::as_slice), "{part}");
            }
            swept += 1;
        }
    }
    println!("{swept} blocks and tables");
    assert!(swept > 40);
}

#[test]
fn a_tombstone_stays_if_the_block_of_its_key_is_corrupt() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(1000)));
    put(&Store::open(DIRECTORY, on(&disk)).unwrap(), &keys, "old");
    let (path, intact) = segment_files(&disk).remove(0);
    let parts = each_corrupt_part(&intact);
    disk.set(&path, Some(&parts["key block 0 of partition 0"]));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    delete(&store, &keys[..1]);
    for _ in 0..45 {
        put(&store, &[b"key".to_vec()], "value");
        store.compact().unwrap();
    }
    assert!(store.snapshot().layer_count() < 10);
    assert!(
        matches!(&store.compaction_faults()[..], [Error::Damaged { path: named, .. }] if *named == path)
    );
    assert!(matches!(store.snapshot().get(&keys[1]), Err(Error::Damaged { .. })));
    // It sorts before the corrupt block's segment, which therefore cannot have it.
    assert!(!store.snapshot().contains("a").unwrap());
    drop(store);

    disk.set(&path, Some(&intact));
    let restored = Snapshot::open_with(DIRECTORY, &on(&disk)).unwrap();
    assert!(!restored.contains(&keys[0]).unwrap() && restored.contains(&keys[1]).unwrap());
}

#[test]
fn runs_older_than_a_corrupt_one_are_compacted_too() {
    let (disk, keys) = (Disk::default(), sample_keys(10));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    (0..50).for_each(|_| put(&store, &keys, "value"));
    drop(store);
    let (path, intact) = segment_files(&disk).remove(40);
    disk.set(&path, Some(&each_corrupt_part(&intact)["key block 0 of partition 0"]));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    assert!(matches!(store.compact(), Err(Error::Damaged { .. })));
    assert_eq!(store.snapshot().layer_count(), 3);
}

#[test]
fn a_key_on_which_the_merge_operator_fails_stops_no_commit_and_loses_no_operand() {
    let (counter, other) = ([b"counter".to_vec()], [b"other".to_vec()]);
    for background in [false, true] {
        let disk = Disk::default();
        let store = Store::open(DIRECTORY, picky(on(&disk)).background(background)).unwrap();
        for value in ["1", "bad"].into_iter().chain(["2"; 100]) {
            let mut batch = store.batch().unwrap();
            batch.insert(&counter[0], value).and_then(|()| batch.insert(&other[0], "x")).unwrap();
            batch.commit().unwrap();
            if !background && let Err(error) = store.compact() {
                assert!(matches!(error, Error::Combine { key, .. } if key == counter[0]));
            }
        }
        let error = store.compact_all().unwrap_err();
        assert!(error.to_string().contains("\"counter\""), "{error}");
        assert!(matches!(store.compact(), Ok(()) | Err(Error::Combine { .. })));
        assert!(
            matches!(&store.compaction_faults()[..], [Error::Combine { key, .. }] if *key == counter[0])
        );
        assert!(store.snapshot().layer_count() < 16);
        assert!(matches!(store.snapshot().get(&counter[0]), Err(Error::Combine { .. })));
        assert_eq!(store.snapshot().get(&other[0]).unwrap().unwrap().len(), 102);

        let lenient = on(&disk).combine("picky", |_, values| {
            Ok(Vec::from_iter(values.iter().flat_map(|value| value.to_vec())).into())
        });
        let all =
            Snapshot::open_with(DIRECTORY, &lenient).unwrap().get(&counter[0]).unwrap().unwrap();
        assert_eq!(*all, *["1bad", &"2".repeat(100)].concat().as_bytes());
    }
}

#[test]
fn runs_stay_few_even_if_every_commit_has_a_bad_operand() {
    let disk = Disk::default();
    let store = Store::open(DIRECTORY, picky(on(&disk))).unwrap();
    for number in 0..100 {
        let keys = ["hot".into(), format!("key {number:03}"), format!("key {:03}", number + 1)];
        put(&store, &keys.map(String::into_bytes), "bad");
        assert!(matches!(store.compact(), Ok(()) | Err(Error::Combine { .. })));
        assert!(store.snapshot().layer_count() < 16);
        disk.drive().history.clear();
    }
    assert!(matches!(store.compact_all(), Err(Error::Combine { .. })));
    let snapshot = store.snapshot();
    assert!(
        snapshot.layer_count() == 1 && !snapshot.has_ranks() && snapshot.contains("hot").unwrap()
    );
    assert_eq!((snapshot.count(..).unwrap(), store.compaction_faults().len()), (102, 100));
    assert_eq!(*snapshot.get("key 000").unwrap().unwrap(), *b"bad");
    snapshot.verify().unwrap();
    drop(store);

    let fixed = on(&disk).combine("picky", |_, values| {
        Ok(values.iter().flat_map(|v| v.to_vec()).collect::<Vec<_>>().into())
    });
    let store = Store::open(DIRECTORY, fixed).unwrap();
    store.compact_all().unwrap();
    assert!(store.compaction_faults().is_empty() && store.snapshot().has_ranks());
    assert_eq!(*store.snapshot().get("hot").unwrap().unwrap(), *b"bad".repeat(100));
    assert_eq!(disk.files().len(), 2);
}

#[test]
fn deleting_the_key_ends_a_fault_of_the_merge_operator() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(50)));
    let store = Store::open(DIRECTORY, picky(on(&disk))).unwrap();
    for _ in 0..4 {
        put(&store, &keys[..1], "bad");
        put(&store, &keys[1..], "x");
    }
    assert!(matches!(store.compact_all(), Err(Error::Combine { .. })));
    delete(&store, &keys[..1]);
    assert!(store.compaction_faults().is_empty());
    store.compact_all().unwrap();
    let snapshot = store.snapshot();
    assert_eq!(
        (snapshot.get(&keys[0]).unwrap(), snapshot.rank(&keys[49]).unwrap()),
        (None, Some(48))
    );
}

#[test]
fn the_background_progress_callback_can_cancel_the_compactions_of_close() {
    let (disk, calls) = (Disk::default(), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&calls);
    let options = on(&disk).background(true).background_progress(move |_, _| {
        counted.fetch_add(1, SeqCst);
        ControlFlow::Break(())
    });
    let store = Store::open(DIRECTORY, options).unwrap();
    (0..8).for_each(|_| put(&store, &sample_keys(3), "value"));
    store.close().unwrap();
    assert!(calls.load(SeqCst) > 0);
    assert_eq!(Snapshot::open_with(DIRECTORY, &on(&disk)).unwrap().layer_count(), 8);
}
