//! Tests of a store on the real file system: locking, concurrent use, refused input, merge
//! operators, Bloom filters and searches.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use trieseg::automata::Fuzzy;
use trieseg::store::{Snapshot, Store, StoreOptions};
use trieseg::{Error, Value, ValueKind};

use super::*;

/// Options for a store of counters, whose merge operator adds them.
fn counting() -> StoreOptions {
    let sum = |values: &[Value]| values.iter().map(|value| value.column(0).unwrap()).sum();
    StoreOptions::default()
        .segments(Options::default().values(ValueKind::Columns(1)))
        .combine("sum", move |_, values| Ok(Value::from_columns(&[sum(values)])))
}

#[test]
fn a_second_writer_is_refused_until_the_first_has_gone() {
    let directory = tempfile::tempdir().unwrap();
    let open = || Store::open(directory.path(), StoreOptions::default());
    let first = open().unwrap();
    assert!(matches!(open(), Err(Error::Locked { .. })));
    Snapshot::open(directory.path()).unwrap();
    if cfg!(unix) {
        std::fs::remove_file(directory.path().join("trieseg.lock")).unwrap();
        assert!(matches!(open(), Err(Error::Locked { .. })));
    }
    drop(first);
    open().unwrap();
}

#[test]
fn a_directory_without_a_store_is_not_touched_unless_one_is_to_be_created() {
    let directory = tempfile::tempdir().unwrap();
    let opened = Store::open(directory.path(), StoreOptions::default().create(false));
    assert!(matches!(opened, Err(Error::WrongKind { .. })));
    assert!(matches!(Snapshot::open(directory.path()), Err(Error::WrongKind { .. })));
    assert!(matches!(Snapshot::open(directory.path().join("none")), Err(Error::Io { .. })));
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}

#[test]
fn writers_readers_and_background_compaction_run_concurrently() {
    let (directory, is_done) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let store = Store::open(directory.path(), counting()).unwrap();
    // Each batch adds one to every counter, so unequal counters mean that a snapshot saw part of a
    // batch.
    let count_in = |snapshot: Snapshot| {
        let counts = Vec::from_iter(
            snapshot.cursor().into_entries().map(|entry| entry.unwrap().1.column(0)),
        );
        assert!(counts.is_empty() || counts == [counts[0]; 50]);
        counts.first().map_or(0, |count| count.unwrap())
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(SeqCst) {
                let earlier = count_in(store.snapshot());
                assert!(
                    count_in(Snapshot::open_with(directory.path(), &counting()).unwrap())
                        >= earlier
                );
            }
        });
        let writers = [(); 2].map(|()| {
            scope.spawn(|| {
                for _ in 0..40 {
                    let mut batch = store.batch().unwrap();
                    (0..50_u8).for_each(|key| batch.insert_columns([key], &[1]).unwrap());
                    batch.commit().unwrap();
                }
            })
        });
        let results = writers.map(|writer| writer.join());
        is_done.store(true, SeqCst);
        results.into_iter().for_each(Result::unwrap);
    });
    assert_eq!(count_in(store.snapshot()), 80);
}

#[test]
fn a_refused_entry_or_segment_does_not_spoil_a_batch() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path(), StoreOptions::default()).unwrap();
    let mut batch = store.batch().unwrap();
    assert!(matches!(batch.insert("a", "value"), Err(Error::WrongValueKind { .. })));
    assert!(matches!(
        batch.delete(vec![0; trieseg::MAX_KEY_LEN + 1]),
        Err(Error::KeyTooLong { .. })
    ));
    batch.ingest(&segment(["wall"])).unwrap();
    batch.ingest(&segment(["walk", "walked"])).unwrap();
    assert_eq!(batch.commit().unwrap().keys, 3);
    let (snapshot, fuzzy) = (store.snapshot(), Fuzzy::new("tall", 1).unwrap());
    assert_eq!((snapshot.layer_count(), snapshot.rank("wall").unwrap()), (1, Some(2)));
    assert_eq!(
        fuzzy.distance(snapshot.search(&fuzzy).next_entry().unwrap().unwrap().key()),
        Some(1)
    );
}

#[test]
fn a_bloom_filter_rejects_most_absent_keys_without_reading_a_key_block() {
    let keys = (0..100_000).map(|n| format!("{n:07}"));
    let mut bytes = std::fs::read(write(keys.clone(), Options::default().filter(true))).unwrap();
    let sizes = Segment::from_bytes(bytes.clone()).unwrap().sizes().unwrap();
    assert!(sizes.filter * 8 < 12 * 100_000);
    bytes[12..12 + sizes.keys as usize].fill(0);
    let without_keys = Segment::from_bytes(bytes).unwrap();
    assert!(keys.clone().step_by(100).all(|key| without_keys.rank(key).is_err()));
    assert!(keys.filter(|key| without_keys.rank(format!("{key}x")).is_err()).count() < 1000);
}

#[cfg(unix)]
#[test]
fn a_stale_writer_does_not_harm_a_new_store_at_the_same_path() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("store");
    let add = |store: &Store, key| {
        store.batch().and_then(|mut batch| batch.add(key).and_then(|()| batch.commit()))
    };
    let old = Store::open(&path, StoreOptions::default()).unwrap();
    std::fs::remove_dir_all(&path).unwrap();
    add(&Store::open(&path, StoreOptions::default()).unwrap(), "new").unwrap();
    assert!(matches!(add(&old, "old"), Err(Error::NeedsReopening { .. })));
    assert!(Snapshot::open(&path).unwrap().contains("new").unwrap());
    assert_eq!(path.read_dir().unwrap().count(), 3);
}

#[test]
fn a_merge_operator_result_of_the_wrong_width_is_an_error() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(
        directory.path(),
        counting().combine("wide", |_, _| Ok(Value::from_columns(&[1, 2]))),
    )
    .unwrap();
    for _ in 0..2 {
        let mut batch = store.batch().unwrap();
        batch.insert_columns("key", &[1]).and_then(|()| batch.commit()).unwrap();
    }
    assert!(matches!(store.snapshot().get("key"), Err(Error::Combine { .. })));
}

#[test]
fn a_search_goes_on_from_its_cursor_in_a_snapshot_as_in_a_segment() {
    let (directory, keys) = (tempfile::tempdir().unwrap(), ["a", "ab", "b", "bcd", "c", "d"]);
    let store = Store::open(directory.path(), StoreOptions::default()).unwrap();
    for run_keys in [["a", "b", "c", "e"], ["ab", "bcd", "c", "d"]] {
        let mut batch = store.batch().unwrap();
        batch.delete("e").unwrap();
        run_keys.iter().for_each(|key| batch.add(key).unwrap());
        batch.commit().unwrap();
    }
    macro_rules! rest {
        ($source:expr, $reverse:expr, $taken:expr) => {{
            let mut cursor = if $reverse { $source.cursor().reverse() } else { $source.cursor() };
            cursor.seek(if $reverse { "c" } else { "ab" }).unwrap();
            (0..$taken).for_each(|_| _ = cursor.next_entry().unwrap());
            let (mut search, mut found) = (cursor.search(Fuzzy::new("b", 1).unwrap()), Vec::new());
            while let Some((entry, state)) = search.next_with_state().unwrap() {
                found.push((entry.key().to_vec(), state.distance().unwrap()));
            }
            found
        }};
    }
    let (snapshot, segment) = (store.snapshot(), segment(keys));
    assert_eq!(rest!(snapshot, false, 1), [("b".into(), 0), ("c".into(), 1), ("d".into(), 1)]);
    for (reverse, taken) in (0..7).flat_map(|taken| [(false, taken), (true, taken)]) {
        assert_eq!(rest!(snapshot, reverse, taken), rest!(segment, reverse, taken));
    }
}

#[test]
fn a_batch_that_is_read_keeps_few_runs_however_often_it_spills() {
    let directory = tempfile::tempdir().unwrap();
    let options = StoreOptions::default().segments(Options::default().memory(64 << 10));
    let store = Store::open(directory.path(), options.background(false)).unwrap();
    let key = |number: u32| format!("/page/{}", number.wrapping_mul(0x9e37_79b9));
    let mut batch = store.batch().unwrap();
    // These are in the external sort when the batch is first read.
    (0..5000).for_each(|number| batch.add(key(number)).unwrap());
    for number in 0..30_000 {
        assert_eq!(batch.add_if_new(key(number)).unwrap(), number >= 5000);
        assert!(!batch.add_if_new(key(number / 2)).unwrap());
    }
    assert!(!store.batch().unwrap().contains(key(0)).unwrap());
    assert_eq!(batch.commit().unwrap().keys, 30_000);
    let statistics = store.snapshot().statistics();
    assert!((2..12).contains(&statistics.sorted_runs), "{statistics:?}");
    assert_eq!(directory.path().read_dir().unwrap().count() as u64, statistics.segments + 2);
}

#[test]
fn a_batch_sees_later_commits_and_refuses_to_hide_new_keys() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path(), StoreOptions::default()).unwrap();
    let (mut first, mut second) = (store.batch().unwrap(), store.batch().unwrap());
    assert!(first.add_if_new("both").unwrap() && second.add_if_new("both").unwrap());
    first.add("first").unwrap();
    first.commit().unwrap();
    assert!(!second.add_if_new("first").unwrap());

    let too_long = vec![0; trieseg::MAX_KEY_LEN + 1];
    assert!(matches!(second.add_if_new(&too_long), Err(Error::KeyTooLong { .. })));
    assert!(second.contains("both").unwrap());
    assert!(second.add_many_if_new([&b"unreported"[..], &too_long]).is_err());
    assert!(matches!(second.commit(), Err(Error::AlreadyFailed { .. })));
}

#[test]
fn the_backup_of_a_lone_segment_is_a_store() {
    for keys in [&[][..], &["a", "b"]] {
        let mut writer = SegmentWriter::new(Vec::new(), Options::default()).unwrap();
        keys.iter().for_each(|key| writer.add(key).unwrap());
        let segment = Segment::from_bytes(writer.finish_into_inner().unwrap().0).unwrap();
        let directory = tempfile::tempdir().unwrap();
        Snapshot::from(segment).backup(directory.path()).unwrap();
        let snapshot = Store::open(directory.path(), StoreOptions::default()).unwrap().snapshot();
        snapshot.verify().unwrap();
        assert_eq!(snapshot.len().unwrap(), keys.len() as u64);
    }
}
