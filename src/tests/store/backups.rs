//! Backups at every moment of a commit and of a compaction, and crashes and errors within a backup.

use std::sync::Arc;

use super::*;
use crate::tests::disk::Image;

const BACKUP: &str = "/backup";

/// A store with two runs and some tombstones.
fn store_on(disk: &Disk) -> Store {
    let (store, keys) = (Store::open(DIRECTORY, on(disk)).unwrap(), sample_keys(40));
    put(&store, &keys, "old");
    let mut batch = store.batch().unwrap();
    keys.iter().step_by(3).for_each(|key| batch.delete(key).unwrap());
    keys.iter().step_by(5).for_each(|key| batch.insert(key, "new").unwrap());
    batch.commit().unwrap();
    store
}

fn read_backup(image: Image) -> Result<Model> {
    let snapshot = Snapshot::open_with(BACKUP, &on(&Disk::of(image)))?;
    snapshot.verify().and_then(|()| entries_of(&snapshot))
}

fn is_durable(disk: &Disk, expected: &Model) -> bool {
    let images = disk.drive().image.after_power_losses();
    images.into_iter().all(|image| read_backup(image).is_ok_and(|found| found == *expected))
}

fn commit_and_compact(store: &Store) {
    put(store, &sample_keys(50), "newest");
    store.compact_all().unwrap();
}

#[test]
fn a_backup_at_any_operation_of_the_writer_is_a_committed_state() {
    for operation in 0.. {
        let disk = Disk::default();
        let (store, reader) = (store_on(&disk), disk.clone());
        let old = entries_of(&store.snapshot()).unwrap();
        let back_up = move || {
            _ = Snapshot::open_with(DIRECTORY, &on(&reader)).unwrap().backup(BACKUP).unwrap()
        };
        let at = disk.drive().operations + operation;
        disk.drive().interruption = Some((at, Box::new(back_up)));
        commit_and_compact(&store);
        if disk.drive().interruption.take().is_some() {
            return assert!(operation > 25);
        }
        let new = entries_of(&store.snapshot()).unwrap();
        assert!(is_durable(&disk, &old) || is_durable(&disk, &new), "operation {operation}");
    }
}

#[test]
fn a_compaction_at_any_operation_of_a_backup_does_not_change_it() {
    for operation in 0.. {
        let disk = Disk::default();
        let store = Arc::new(store_on(&disk));
        let (snapshot, at) = (store.snapshot(), disk.drive().operations + operation);
        disk.drive().interruption = Some((at, Box::new(move || commit_and_compact(&store))));
        snapshot.backup(BACKUP).unwrap();
        let never_ran = disk.drive().interruption.take();
        assert!(is_durable(&disk, &entries_of(&snapshot).unwrap()), "operation {operation}");
        if never_ran.is_some() {
            return assert!(operation > 15);
        }
    }
}

#[test]
fn a_backup_that_is_cut_short_is_whole_or_does_not_open() {
    for refuses_links in [false, true] {
        // Returns whether it was safe at every moment, and its fsyncs and operations.
        let back_up = |skipped_fsync: Option<usize>| {
            let disk = Disk::default();
            let snapshot = store_on(&disk).snapshot();
            let expected = entries_of(&snapshot).unwrap();
            let (fsyncs, operations) = {
                let mut drive = disk.drive();
                (drive.history, drive.refuses_links) = (Vec::new(), refuses_links);
                drive.skipped_fsync = skipped_fsync.map(|skipped| drive.fsyncs + skipped);
                (drive.fsyncs, drive.operations)
            };
            snapshot.backup(BACKUP).unwrap();
            let history = std::mem::take(&mut disk.drive().history);
            let has_manifest = |image: &Image| {
                Disk::of(image.clone())
                    .files()
                    .contains_key(&Path::new(BACKUP).join("trieseg.manifest"))
            };
            let is_safe = history.iter().flat_map(Image::after_power_losses).all(|image| {
                let has_manifest = has_manifest(&image);
                read_backup(image).map_or(!has_manifest, |found| found == expected)
            });
            let (is_durable, drive) = (is_durable(&disk, &expected), disk.drive());
            (is_safe && is_durable, drive.fsyncs - fsyncs, drive.operations - operations)
        };
        let (is_safe, fsyncs, operations) = back_up(None);
        assert!(is_safe);
        assert_eq!(fsyncs, if refuses_links { 7 } else { 4 });
        (0..fsyncs)
            .for_each(|fsync| assert!(!back_up(Some(fsync)).0, "nothing needs fsync {fsync}"));

        for failing in 0..operations {
            let disk = Disk::default();
            let (snapshot, files) = (store_on(&disk).snapshot(), disk.files());
            let at = disk.drive().operations + failing;
            disk.drive().failing = at..at + 1;
            disk.drive().refuses_links = refuses_links;
            // A link that cannot be read is replaced by a copy, so not every fault is an error.
            if snapshot.backup(BACKUP).is_err() {
                assert_eq!(disk.files(), files, "operation {failing}");
                snapshot.backup(BACKUP).unwrap();
            }
            assert!(is_durable(&disk, &entries_of(&snapshot).unwrap()), "operation {failing}");
        }
    }
}

#[test]
fn a_backup_never_replaces_a_store_and_never_links_another_file() {
    let disk = Disk::default();
    let snapshot = store_on(&disk).snapshot();
    let [(first, _), (_, other), ..] = &segment_files(&disk)[..] else { panic!() };
    disk.set(first, Some(other));
    snapshot.backup(BACKUP).unwrap();
    assert!(is_durable(&disk, &entries_of(&snapshot).unwrap()));
    let files = disk.files();
    for path in [BACKUP, DIRECTORY] {
        let error = snapshot.backup(path).unwrap_err().to_string();
        assert!(error.contains("already holds"), "{error}");
    }
    assert_eq!(disk.files(), files);
}
