//! Tests of compaction: which tombstones it drops, which segments it keeps or copies, and how it
//! handles corruption, cancellation and background errors.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::*;

/// The number of keys in each segment file, including files of tombstones.
fn stored_keys(disk: &Disk) -> Vec<u64> {
    segment_files(disk)
        .into_iter()
        .map(|(_, bytes)| Segment::from_bytes(bytes).unwrap().len())
        .collect()
}

#[test]
fn a_tombstone_stays_only_while_an_older_run_holds_its_key() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(1000)));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys[..900], "old");
    for part in 0..4 {
        let mut batch = store.batch().unwrap();
        [part, 900 + part].iter().for_each(|&at| batch.delete(&keys[at]).unwrap());
        batch.commit().unwrap();
    }
    store.compact().unwrap();
    assert_eq!(stored_keys(&disk), [900, 4]);
    store.compact_all().unwrap();
    assert_eq!(stored_keys(&disk), [896]);

    let mut batch = store.batch().unwrap();
    keys.iter().for_each(|key| batch.delete(key).unwrap());
    batch.commit().unwrap();
    store.compact_all().unwrap();
    let empty = Snapshot::open_with(DIRECTORY, &on(&disk)).unwrap();
    assert_eq!((empty.count(..).unwrap(), empty.layer_count(), disk.files().len()), (0, 0, 1));
}

#[test]
fn outputs_are_bounded_and_untouched_segments_stay() {
    let (disk, mut random) = (Disk::default(), fastrand::Rng::with_seed(1));
    let keys: BTreeSet<_> = (0..3000).map(|_| random.u128(..).to_be_bytes().to_vec()).collect();
    let options = on(&disk).segments(disk.options(Options::default().values(ValueKind::Bytes)));
    let store = Store::open(DIRECTORY, options.segment_bytes(10_000)).unwrap();
    (0..2).for_each(|part| put(&store, keys.iter().skip(part).step_by(2), "value"));
    store.compact_all().unwrap();
    let before = segment_files(&disk);
    assert!(before.len() > 5 && before.iter().all(|(_, bytes)| bytes.len() <= 10_000));
    put(&store, keys.first(), "other");
    store.compact_all().unwrap();
    assert_eq!(
        segment_files(&disk).iter().filter(|file| before.contains(file)).count(),
        before.len() - 1
    );
}

#[test]
fn untouched_partitions_are_copied() {
    let (disk, keys) = (Disk::default(), sample_keys(3000));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    // The store has a different block size, so its output can contain these bytes only if they were
    // copied.
    let segment = segment_of(&keys, b"old", with_limits(7, 3000).filter(true));
    let mut batch = store.batch().unwrap();
    batch.ingest(&segment).unwrap();
    batch.insert(keys.last().unwrap(), "new").unwrap();
    batch.commit().unwrap();
    store.compact_all().unwrap();
    let [(_, compacted)] = &segment_files(&disk)[..] else { panic!() };
    assert!(compacted[..2000] == segment.source().in_memory().unwrap()[..2000]);
}

#[test]
fn corruption_stops_an_ingestion_and_a_compaction() {
    let (disk, keys) = (Disk::default(), sample_keys(40));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys, "old");
    put(&store, keys.first(), "new");
    drop(store);
    let ((path, intact), image) = (segment_files(&disk).remove(0), disk.drive().image.clone());
    for at in 0..intact.len() {
        let (disk, mut changed) = (Disk::of(image.clone()), intact.clone());
        changed[at] ^= 4;
        let ingested = Segment::from_bytes(changed.clone())
            .and_then(|segment| Store::open(DIRECTORY, on(&disk))?.batch()?.ingest(&segment));
        disk.set(&path, Some(&changed));
        let before = disk.files();
        for result in
            [ingested, Store::open(DIRECTORY, on(&disk)).and_then(|store| store.compact_all())]
        {
            assert!(matches!(result, Err(Error::Damaged { .. })), "byte {at}");
        }
        assert_eq!(disk.files(), before);
    }
}

#[test]
fn a_cancelled_compaction_leaves_the_store_as_it_was() {
    let (disk, mut reports) = (Disk::default(), Vec::new());
    let options = on(&disk).segments(disk.options(Options::default().values(ValueKind::Bytes)));
    let store = Store::open(DIRECTORY, options.segment_bytes(200_000)).unwrap();
    for part in 0..2 {
        put(&store, &Vec::from_iter((0..20_000).map(|n| format!("{n}/{part}").into_bytes())), "");
    }
    let before = disk.files();
    let cancelled = store.compact_all_with_progress(|done, total| {
        reports.push((done, total));
        if done == total { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(matches!(cancelled, Err(Error::Cancelled { .. })));
    assert_eq!(disk.files(), before);
    assert!(reports.len() > 2 && reports.is_sorted() && reports[0] == (0, 40_000), "{reports:?}");
}

#[test]
fn a_compaction_can_be_cancelled_while_its_last_keys_are_compressed() {
    let (disk, keys) = (Disk::default(), sample_keys(100));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    (0..2).for_each(|_| put(&store, &keys, "value"));
    let before = disk.files();
    let cancelled = store.compact_all_with_progress(|_, _| {
        let files = segment_files(&disk).into_iter();
        let whole = files.filter_map(|(_, bytes)| Segment::from_bytes(bytes).ok());
        if whole.count() > 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(matches!(cancelled, Err(Error::Cancelled { .. })), "{cancelled:?}");
    assert_eq!(disk.files(), before);
}

#[test]
fn the_background_reports_a_fault_and_merges_the_operands_once_it_has_passed() {
    let (disk, keys, fails) = (Disk::default(), sample_keys(10), Arc::new(AtomicBool::new(true)));
    let failing = Arc::clone(&fails);
    let options =
        on(&disk).background(true).combine("flaky", move |_, values| match failing.load(SeqCst) {
            true => Err("not now".into()),
            false => Ok(values[0].clone()),
        });
    let store = Store::open(DIRECTORY, options).unwrap();
    (0..4).for_each(|_| put(&store, &keys, "value"));
    let error = eventually(|| store.compaction_faults().pop());
    assert!(matches!(error, Error::Combine { .. }), "{error}");
    fails.store(false, SeqCst);
    (0..3).for_each(|_| put(&store, &keys, "value"));
    eventually(|| store.snapshot().has_ranks().then_some(()));
    assert!(store.compaction_faults().is_empty());
}

#[test]
fn short_lived_writers_keep_runs_bounded_and_close_reports_background_errors() {
    let disk = Disk::default();
    let cancelling = on(&disk).background(true).background_progress(|_, _| ControlFlow::Break(()));
    for _ in 0..50 {
        let store = Store::open(DIRECTORY, cancelling.clone()).unwrap();
        put(&store, &sample_keys(3), "value");
        assert!(store.snapshot().layer_count() <= 33);
    }
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    assert!(store.snapshot().layer_count() > 4);
    drop(store);
    // Count the file operations of an open, and make the second operation after the next open fail
    // with "disk full", on whichever thread runs it.
    let at = disk.drive().operations;
    drop(Store::open(DIRECTORY, on(&disk)).unwrap());
    let now = disk.drive().operations;
    disk.drive().failing = now + (now - at) + 1..now + (now - at) + 2;
    let open = || Store::open(DIRECTORY, on(&disk).background(true)).unwrap();
    assert!(matches!(open().close(), Err(Error::Io { .. })));
    open().close().unwrap();
    assert!(Snapshot::open_with(DIRECTORY, &on(&disk)).unwrap().layer_count() < 4);
}

#[test]
fn a_corrupt_run_does_not_hold_up_the_newer_ones() {
    let (disk, keys) = (Disk::default(), sample_keys(40));
    put(&Store::open(DIRECTORY, on(&disk)).unwrap(), &keys, "old");
    let (path, mut bytes) = segment_files(&disk).remove(0);
    bytes[20] ^= 1;
    disk.set(&path, Some(&bytes));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    (0..10).for_each(|_| put(&store, &keys, "new"));
    assert!(matches!(store.compact(), Err(Error::Damaged { .. })));
    assert_eq!(store.snapshot().layer_count(), 2);
}

#[test]
fn deleting_most_keys_frees_their_space() {
    let (disk, keys) = (Disk::default(), sample_keys(100));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys, "value");
    let mut batch = store.batch().unwrap();
    keys.iter().skip(10).for_each(|key| batch.delete(key).unwrap());
    batch.commit().unwrap();
    store.compact().unwrap();
    assert_eq!(stored_keys(&disk), [10]);
}
