//! How a store treats corrupt, missing and foreign files in its directory.

use std::io::ErrorKind;
use std::sync::LazyLock;

use super::*;
use crate::io::BlockCache;
use crate::tests::corruption::{each_change, right_or_corrupt, unless_corrupt};

fn two_runs() -> (Disk, Store) {
    let (disk, keys) = (Disk::default(), sample_keys(40));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys, "a");
    put(&store, &keys, "b");
    (disk, store)
}

fn manifest() -> PathBuf {
    Path::new(DIRECTORY).join("trieseg.manifest")
}

fn mapped(disk: &Disk) -> Result<Snapshot> {
    Snapshot::open_with(DIRECTORY, &on(disk))
}

fn by_ranges(disk: &Disk) -> Result<Snapshot> {
    static CACHE: LazyLock<BlockCache> = LazyLock::new(|| BlockCache::new(1 << 20));
    let files = disk.files();
    let open = |name: &str| {
        let bytes = files.get(&Path::new(DIRECTORY).join(name)).ok_or(ErrorKind::NotFound)?;
        Ok(MemoryReader(bytes.clone()))
    };
    Snapshot::from_readers(DIRECTORY, open, &CACHE, &on(disk))
}

#[track_caller]
fn assert_corrupt(disk: &Disk) {
    let before = disk.files();
    for error in [mapped(disk).err(), Store::open(DIRECTORY, on(disk)).err()] {
        assert!(matches!(error, Some(Error::Damaged { .. })), "{error:?}");
    }
    assert_eq!(disk.files(), before);
}

#[test]
fn swapped_missing_and_foreign_files_are_corruption() {
    let disk = two_runs().0;
    let [(first, old), (second, new)] = &segment_files(&disk)[..] else { panic!() };
    assert_eq!(old.len(), new.len());
    disk.set(first, Some(new));
    disk.set(second, Some(old));
    assert_corrupt(&disk);
    disk.set(first, Some(old));
    for content in [None, Some(&b"some text"[..])] {
        disk.set(second, content);
        assert_corrupt(&disk);
    }
    disk.set(second, Some(new));
    disk.set(&manifest(), None);
    assert_corrupt(&disk);
}

#[test]
fn every_change_to_the_manifest_is_corruption() {
    let (disk, store) = two_runs();
    let older = disk.files().remove(&manifest()).unwrap();
    put(&store, &sample_keys(9), "c");
    drop(store);
    each_change(&disk.files()[&manifest()], &older, |changed| {
        disk.set(&manifest(), Some(&changed));
        assert_corrupt(&disk);
        assert!(unless_corrupt(by_ranges(&disk)).is_none());
    });
}

#[test]
fn no_change_to_a_segment_of_a_store_loses_a_key_or_brings_one_back() {
    assert_every_change_is_caught(mapped);
}

#[test]
#[ignore = "is slow"]
fn sweep_every_change_to_a_store_that_is_read_by_ranges() {
    assert_every_change_is_caught(by_ranges);
}

fn assert_every_change_is_caught(open: fn(&Disk) -> Result<Snapshot>) {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(24)));
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    put(&store, &keys, "old");
    let mut batch = store.batch().unwrap();
    keys.iter().step_by(2).for_each(|key| batch.insert(key, "new").unwrap());
    keys.iter().step_by(3).for_each(|key| batch.delete(key).unwrap());
    batch.commit().unwrap();
    let (live, files) = (entries_of(&store.snapshot()).unwrap(), segment_files(&disk));
    assert_eq!((live.len(), files.len()), (16, 3));
    for (number, (path, intact)) in files.iter().enumerate() {
        each_change(intact, &files[(number + 1) % 3].1, |changed| {
            let disk = Disk::of(disk.drive().image.clone());
            disk.set(path, Some(&changed));
            let Some(snapshot) = unless_corrupt(open(&disk)) else { return };
            for key in &keys {
                let value = snapshot.get(key).map(|value| value.map(|value| value.to_vec()));
                right_or_corrupt(value, live.get(key).cloned());
            }
            // A batch fails only where a single lookup would.
            let singly = keys.iter().map(|key| snapshot.contains(key)).collect::<Result<Vec<_>>>();
            assert_eq!(unless_corrupt(snapshot.contains_many(&keys)), unless_corrupt(singly));
            let values = keys.iter().map(|key| live.get(key).cloned().map(Value::from));
            right_or_corrupt(snapshot.get_many(&keys), values.collect());
            right_or_corrupt(entries_of(&snapshot), live.clone());
            assert!(unless_corrupt(snapshot.verify()).is_none());
        });
    }
}

#[test]
fn opening_removes_only_what_the_store_made() {
    let disk = two_runs().0;
    let own = segment_files(&disk)[0].0.to_string_lossy().into_owned();
    let others = [
        "notes.txt",
        "000001.seg",
        "0123456789abcdef-000009.seg",
        "trieseg.manifest.bak",
        ".trieseg-1.tmp",
    ];
    for path in others
        .map(|name| Path::new(DIRECTORY).join(name))
        .into_iter()
        .chain([format!("{own}.bak").into()])
    {
        disk.set(&path, Some(b"the user's"));
    }
    let before = disk.files();
    disk.set(Path::new(&own.replace("000001.seg", "000099.seg")), Some(b"torn"));
    disk.set(&Path::new(DIRECTORY).join("trieseg.manifest.100.new"), Some(b"torn"));
    Store::open(DIRECTORY, on(&disk)).unwrap();
    assert_eq!(disk.files(), before);
}

#[test]
fn a_snapshot_opens_while_a_compaction_removes_its_files() {
    for operation in 0..3 {
        let (disk, store) = two_runs();
        let expected = entries_of(&store.snapshot()).unwrap();
        let at = disk.drive().operations + operation;
        disk.drive().interruption = Some((at, Box::new(move || store.compact_all().unwrap())));
        let snapshot = Snapshot::open_with(DIRECTORY, &on(&disk)).unwrap();
        assert_eq!((entries_of(&snapshot).unwrap(), snapshot.layer_count()), (expected, 1));
    }
}

#[test]
fn readers_do_not_wait_at_any_operation_of_a_commit_or_a_compaction() {
    for operation in 0.. {
        let (disk, store) = two_runs();
        let (store, at) = (std::sync::Arc::new(store), disk.drive().operations + operation);
        let reader = std::sync::Arc::clone(&store);
        // The read runs on the writer's own thread, so it would deadlock if it had to wait.
        let read = move || assert_eq!(entries_of(&reader.snapshot()).unwrap().len(), 40);
        disk.drive().interruption = Some((at, Box::new(read)));
        put(&store, &sample_keys(10), "c");
        store.compact_all().unwrap();
        let never_ran = disk.drive().interruption.take();
        if never_ran.is_some() {
            return assert!(operation > 30);
        }
    }
}

#[test]
fn a_store_opens_only_with_its_own_merge_operator_and_kind_of_value() {
    let (plain, with_operator) = (two_runs().0, Disk::default());
    drop(Store::open(DIRECTORY, appending(on(&with_operator))).unwrap());
    let other = on(&with_operator).combine("other", |_, values| Ok(values[0].clone()));
    for options in [appending(on(&plain)), on(&with_operator), other] {
        assert!(matches!(
            Snapshot::open_with(DIRECTORY, &options),
            Err(Error::WrongCombine { .. })
        ));
        assert!(matches!(Store::open(DIRECTORY, options), Err(Error::WrongCombine { .. })));
    }
    let columns =
        on(&plain).segments(plain.options(with_limits(16, 3000)).values(ValueKind::Columns(1)));
    assert!(matches!(Store::open(DIRECTORY, columns), Err(Error::WrongValueKind { .. })));
}
