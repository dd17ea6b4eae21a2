//! A store: batches, snapshots and compaction.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};
use std::sync::mpsc;
use std::time::Duration;

use tempfile::TempDir;
use trieseg::automata::Automaton;
use trieseg::store::{
    Batch, Snapshot, SnapshotCursor, SnapshotEntry, SnapshotSearch, Store, StoreOptions,
};
use trieseg::{Error, Options, Sizes, Summary, Value, ValueCache, ValueKind};

use super::arguments::{Calls, SendState, SharedLength, bytes, name, path, range};
use super::{MANY, WORDS, directory, keys, many_keys, ok, typed, words};

fn with_values(kind: ValueKind) -> StoreOptions {
    StoreOptions::default().segments(Options::default().values(kind)).background(false)
}

fn create(options: StoreOptions) -> (TempDir, Store) {
    let directory = directory();
    let store = ok::<Store>(Store::open(path(directory.path()), options));
    (directory, store)
}

fn commit<'a>(store: &'a Store, fill: impl FnOnce(&mut Batch<'a>)) -> Summary {
    let mut batch = ok::<Batch<'a>>(store.batch());
    fill(&mut batch);
    ok(batch.commit())
}

/// `WORDS` in two commits, of which the second deletes "walked" and changes "wall".
fn changed_words() -> (TempDir, Store) {
    let (directory, store) = create(with_values(ValueKind::Bytes));
    commit(&store, |batch| ok::<()>(batch.ingest(&words())));
    let summary = commit(&store, |batch| {
        ok::<()>(batch.insert(bytes!("wall"), bytes!("brick")));
        ok::<()>(batch.delete(bytes!("walked")));
    });
    assert_eq!(summary.keys, 2);
    (directory, store)
}

const LIVE: [&str; 5] = ["talk", "walk", "walker", "walks", "wall"];

/// Makes a compaction due: eight overlapping commits of one size, with 801 keys in all.
fn commit_eight_times(store: &Store) {
    for round in 0..8 {
        commit(store, |batch| {
            ok(batch.add("shared"));
            (0..100).for_each(|number| ok(batch.add(format!("{number}.{round}"))));
        });
    }
}

#[test]
fn commits_are_durable_and_snapshots_do_not_change() {
    let directory = directory();
    let location = directory.path().join("new");
    let store = ok(Store::open(&location, StoreOptions::default()));
    commit(&store, |batch| WORDS.iter().rev().for_each(|word| ok::<()>(batch.add(bytes!(*word)))));
    let before: Snapshot = store.snapshot();
    commit(&store, |batch| ok(batch.delete("talk")));
    ok(ok(store.batch()).add("never committed"));
    assert_eq!(keys!(ok::<Snapshot>(Snapshot::open(path(&location))).cursor()), WORDS[1..]);
    ok::<()>(store.close());

    assert_eq!(typed::<ValueKind>(before.value_kind()), ValueKind::None);
    assert_eq!(keys!(before.clone().cursor()), WORDS);
    let reopened = ok(Store::open(location, StoreOptions::default().create(false)));
    assert_eq!(keys!(reopened.snapshot().cursor()), WORDS[1..]);
}

#[test]
fn a_snapshot_reads_the_newest_live_values() {
    let (_directory, store) = changed_words();
    let snapshot = store.snapshot();
    assert!(ok::<bool>(snapshot.contains(bytes!("walk"))) && !ok(snapshot.contains("walked")));
    assert_eq!(&*ok::<Option<Value>>(snapshot.get(bytes!("wall"))).unwrap(), b"brick");
    assert_eq!(ok(snapshot.get("walked")), None);
    assert_eq!(ok::<u64>(snapshot.count(range!("walk", "wall"))), 3);
    assert_eq!(typed::<usize>(snapshot.layer_count()), 2);
    let sizes = ok::<Sizes>(snapshot.sizes());
    assert!(sizes.segment_count >= 2 && sizes.file > sizes.keys);
    ok::<()>(snapshot.verify());
}

/// The key outlives the `SnapshotEntry`, and borrows only the cursor.
fn next<'c>(cursor: &'c mut SnapshotCursor<'_>) -> (&'c [u8], Value) {
    let entry = ok::<Option<SnapshotEntry<'c>>>(cursor.next_entry()).unwrap();
    (SnapshotEntry::key(&entry), ok(SnapshotEntry::value(&entry)))
}

/// The auto traits of an `impl Trait` are visible to callers, so they are promised too.
fn entries<'a>(
    cursor: SnapshotCursor<'a>,
) -> impl Iterator<Item = Result<(Vec<u8>, Value), Error>> + Send + Unpin + 'a {
    cursor.into_entries()
}

#[test]
fn a_snapshot_cursor_seeks_and_reverses() {
    let (_directory, store) = changed_words();
    let snapshot = store.snapshot();
    assert_eq!(keys!(typed::<SnapshotCursor<'_>>(snapshot.cursor())), LIVE);
    let mut cursor = ok::<SnapshotCursor<'_>>(snapshot.range(range!("walk", "wall")));
    ok::<()>(cursor.seek(bytes!("walked")));
    assert_eq!(next(&mut cursor), (&b"walker"[..], b"WALKER".to_vec().into()));
    assert_eq!(keys!(typed::<SnapshotCursor<'_>>(cursor.reverse())), ["walks", "walker", "walk"]);
    let last = Vec::from_iter(entries(ok(snapshot.range("wall"..))).map(ok));
    assert_eq!(last, [(b"wall".to_vec(), b"brick".to_vec().into())]);
}

fn search_both<'a, A>(snapshot: &'a Snapshot, [all, reversed]: [A; 2]) -> [SnapshotSearch<'a, A>; 2]
where
    A: Automaton<State: Send> + Send + Sync + 'a,
{
    [snapshot.search::<A>(all), snapshot.cursor().reverse().search::<A>(reversed)]
}

#[test]
fn a_snapshot_is_searched_with_an_automaton_that_borrows() {
    let ((_directory, store), lengths) = (changed_words(), vec![6, 4]);
    let snapshot = store.snapshot();
    let [six, mut four] = search_both(&snapshot, [0, 1].map(|at| SharedLength(&lengths[at])));
    assert_eq!(keys!(six), ["walker"]);
    ok::<()>(four.seek(bytes!("walks")));
    let found = ok::<Option<(SnapshotEntry<'_>, SendState<'_>)>>(four.next_with_state());
    assert_eq!(found.map(|(entry, state)| (entry.key(), state.0.get())), Some((&b"walk"[..], 4)));
    assert_eq!(ok::<Option<SnapshotEntry<'_>>>(four.next_entry()).unwrap().key(), b"talk");
}

#[test]
fn a_fully_compacted_store_has_ranks() {
    let (_directory, store) = changed_words();
    ok::<()>(store.compact_all());
    let (snapshot, mut buffer) = (store.snapshot(), b"old".to_vec());
    assert!(typed::<bool>(snapshot.has_ranks()) && snapshot.layer_count() == 1);
    for (rank, word) in (0_u64..).zip(LIVE) {
        assert_eq!(ok::<Option<u64>>(snapshot.rank(bytes!(word))), Some(rank));
        assert_eq!(ok::<u64>(snapshot.hash(bytes!(word))), rank);
        assert_eq!(ok::<Option<Vec<u8>>>(snapshot.key(rank)).unwrap(), word.as_bytes());
        assert!(ok::<bool>(snapshot.key_into(rank, &mut buffer)) && buffer == word.as_bytes());
    }
    assert_eq!(&*ok::<Option<Value>>(snapshot.value(4_u64)).unwrap(), b"brick");
    assert_eq!(ok::<Range<u64>>(snapshot.ranks(range!("walk", "wall"))), 1..4);
    assert_eq!((ok(snapshot.rank("walked")), ok(snapshot.key(5))), (None, None));
    assert!(ok(snapshot.value(5)).is_none() && !ok(snapshot.key_into(5, &mut buffer)));
}

#[test]
fn a_merge_operator_sees_the_values_since_the_last_deletion() {
    /// Keeps the closure from being `Clone`.
    struct Column(usize);

    let column = Column(0);
    let options: StoreOptions = with_values(ValueKind::Columns(1)).combine(
        name(&String::from("sum")),
        move |key: &[u8], values: &[Value]| {
            let column = &column;
            assert_eq!(key, b"hits");
            let numbers = values.iter().map(|value| value.column(column.0).ok_or("no column"));
            Ok(Value::from_columns(&[numbers.sum::<Result<u64, _>>()?]))
        },
    );
    let (directory, store) = create(options.clone());
    commit(&store, |batch| ok::<()>(batch.insert_columns(bytes!("hits"), &[100])));
    commit(&store, |batch| ok(batch.delete("hits")));
    for count in [1, 2, 4] {
        commit(&store, |batch| ok(batch.insert_columns("hits", &vec![count])));
    }
    let read_only = ok::<Snapshot>(Snapshot::open_with(path(directory.path()), &options));
    ok(store.compact_all());
    for snapshot in [read_only, store.snapshot()] {
        assert_eq!(ok(snapshot.get("hits")).unwrap().column(0), Some(7));
    }
}

#[test]
fn a_large_commit_reports_progress_and_follows_the_options() {
    let (cache, count) = (ValueCache::new(8 << 20), Cell::new(0));
    let options = with_values(ValueKind::Bytes).segment_bytes(typed::<u64>(1 << 20));
    let (_directory, store) = create(options.create(true).cache(&cache.clone()));
    let (mut batch, mut calls) = (ok(store.batch()), Calls(&count));
    many_keys().for_each(|key| ok(batch.insert(key, key.repeat(4))));
    let summary = ok::<Summary>(batch.commit_with_progress(move |written: u64| {
        assert!(written <= MANY);
        calls.count();
    }));
    assert!(summary.keys == MANY && count.take() > 0);

    let (snapshot, mut calls) = (store.snapshot(), Calls(&count));
    assert!(many_keys().take(2000).all(|key| *ok(snapshot.get(key)).unwrap() == key.repeat(4)));
    assert!(cache.used_bytes() > 0);
    ok::<()>(snapshot.verify_with_progress(move |done: u64, total: u64| {
        assert!(done <= total && total == MANY);
        calls.count();
    }));
    assert!(count.get() > 0);
}

#[test]
fn compaction_reports_to_a_local_closure_that_can_cancel_it() {
    let (_directory, store) = create(StoreOptions::default().background(false));
    let count = Cell::new(0);
    let progress = |answer: ControlFlow<()>| {
        let mut calls = Calls(&count);
        move |done: u64, total: u64| {
            assert!(done <= total);
            calls.count();
            answer
        }
    };
    commit_eight_times(&store);
    for cancelled in [
        store.compact_with_progress(progress(ControlFlow::Break(()))),
        store.compact_all_with_progress(progress(ControlFlow::Break(()))),
    ] {
        assert!(matches!(cancelled, Err(Error::Cancelled { .. })));
    }
    assert!(count.take() >= 2 && store.snapshot().layer_count() == 8);

    ok::<()>(store.compact_with_progress(progress(ControlFlow::Continue(()))));
    assert!(count.take() > 0 && store.snapshot().layer_count() < 8);
    commit_eight_times(&store);
    let before = store.snapshot().layer_count();
    ok::<()>(store.compact());
    assert!(store.snapshot().layer_count() < before);
    commit_eight_times(&store);
    ok::<()>(store.compact_all_with_progress(progress(ControlFlow::Continue(()))));
    assert!(count.take() > 0 && store.snapshot().layer_count() == 1);
    assert_eq!(ok(store.snapshot().count(..)), 801);
}

#[test]
fn a_store_compacts_in_the_background_by_default() {
    /// Keeps the closure from being `Clone`.
    struct Reports(mpsc::Sender<(u64, u64)>);

    let (sender, receiver) = mpsc::channel();
    let reports = Reports(sender);
    let (directory, store) =
        create(StoreOptions::default().background_progress(move |done: u64, total: u64| {
            let reports = &reports;
            reports.0.send((done, total)).ok();
            ControlFlow::<()>::Continue(())
        }));
    commit_eight_times(&store);
    // The limit only turns a hang into a failure.
    let (done, total) = receiver.recv_timeout(Duration::from_secs(600)).unwrap();
    assert!(done <= total);
    ok(store.close());
    let snapshot = ok(Snapshot::open(directory.path()));
    assert!(snapshot.layer_count() < 8 && ok(snapshot.count(..)) == 801);
}
