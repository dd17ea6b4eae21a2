//! Compactions that run side by side, commits that share a manifest, and backups of a store that is
//! being written. Each test holds one thread at a known point, so none depends on timing.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use parking_lot::Mutex;

use super::*;

/// A progress callback that holds merges of at least `keys` keys until the sender is dropped. The
/// receiver gets a message when one is held.
fn holding(
    keys: u64,
) -> (impl Fn(u64, u64) -> ControlFlow<()> + Send + Sync, Receiver<()>, Sender<()>) {
    let ((held, is_held), (release, released)) = (channel(), channel());
    let released = Mutex::new(released);
    let progress = move |_, total| {
        if total >= keys {
            _ = held.send(());
            _ = released.lock().recv();
        }
        ControlFlow::Continue(())
    };
    (progress, is_held, release)
}

/// Commits `count` batches, each of which changes one of `keys` and deletes another.
fn small_commits(store: &Store, model: &mut Model, keys: &[Key], count: usize) {
    for (number, pair) in keys.chunks(2).cycle().take(count).enumerate() {
        let mut batch = store.batch().unwrap();
        batch.insert(&pair[0], [number as u8]).unwrap();
        model.entry(pair[0].clone()).or_default().push(number as u8);
        batch.delete(&pair[1]).unwrap();
        model.remove(&pair[1]);
        batch.commit().unwrap();
    }
}

/// A store of `runs` runs of the same 1,000 keys, and its contents.
fn large_runs(disk: &Disk, runs: usize) -> (Vec<Key>, Model) {
    let keys = Vec::from_iter(sample_keys(1000));
    let store = Store::open(DIRECTORY, appending(on(disk))).unwrap();
    (0..runs).for_each(|_| put(&store, &keys, "a"));
    let model = keys.iter().map(|key| (key.clone(), vec![b'a'; runs])).collect();
    (keys, model)
}

#[test]
fn small_compactions_and_commits_go_on_during_a_large_one() {
    for (runs, is_full) in [(4, false), (40, false), (3, true)] {
        let disk = Disk::default();
        let (keys, mut model) = large_runs(&disk, runs);
        let (progress, is_held, release) = holding(3000);
        let (progress, options) = (Arc::new(progress), appending(on(&disk)).background(true));
        let in_background = Arc::clone(&progress);
        let options = options.background_progress(move |done, total| in_background(done, total));
        let store = Store::open(DIRECTORY, options).unwrap();
        std::thread::scope(|scope| {
            if is_full {
                scope.spawn(|| store.compact_all_with_progress(&*progress).unwrap());
            }
            is_held.recv().unwrap();
            small_commits(&store, &mut model, &keys[..60], 150);
            eventually(|| (store.snapshot().layer_count() < runs + 12).then_some(()));
            let snapshot = store.snapshot();
            assert!(snapshot.statistics().entries >= 1000 * runs as u64, "the large one has ended");
            assert_eq!(entries_of(&snapshot).unwrap(), model);
            drop(release);
        });
        store.close().unwrap();
        let snapshot = Snapshot::open_with(DIRECTORY, &appending(on(&disk))).unwrap();
        assert_eq!(entries_of(&snapshot).unwrap(), model);
        assert!(snapshot.statistics().entries < 2000 && snapshot.statistics().due_compactions == 0);
        assert_eq!(disk.files().len() as u64, 1 + snapshot.statistics().segments);
    }
}

#[test]
fn a_batch_leaves_large_runs_to_a_background_thread_that_is_only_starting() {
    let disk = Disk::default();
    large_runs(&disk, 40);
    for _ in 0..5 {
        let (disk, (progress, _, release)) = (Disk::of(disk.drive().image.clone()), holding(0));
        let options = appending(on(&disk)).background(true).background_progress(progress);
        let store = Store::open(DIRECTORY, options).unwrap();
        drop(store.batch().unwrap());
        let runs = store.snapshot().layer_count();
        drop(release);
        assert_eq!(runs, 40);
    }
}

#[test]
fn a_merge_of_tombstones_is_right_though_the_older_runs_are_replaced_meanwhile() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(1000)));
    let (store, mut model) = (Store::open(DIRECTORY, appending(on(&disk))).unwrap(), Model::new());
    let change = |model: &mut Model, keys: &[Key], deleted_one_in| {
        let mut batch = store.batch().unwrap();
        for (key, number) in keys.iter().zip(0..) {
            if number % deleted_one_in == 0 {
                batch.delete(key).unwrap();
                model.remove(key);
            } else {
                batch.insert(key, "a").unwrap();
                model.entry(key.clone()).or_default().push(b'a');
            }
        }
        batch.commit().unwrap();
    };
    [17, 13, 11, 7].into_iter().for_each(|one_in| change(&mut model, &keys, one_in));
    let [(older, older_is_held, release_older), (newer, newer_is_held, release_newer)] =
        [0, 0].map(holding);
    std::thread::scope(|scope| {
        scope.spawn(|| store.compact_with_progress(older).unwrap());
        older_is_held.recv().unwrap();
        [6, 5, 4, 3].into_iter().for_each(|one_in| change(&mut model, &keys[..60], one_in));
        scope.spawn(|| store.compact_with_progress(newer).unwrap());
        newer_is_held.recv().unwrap();
        drop(release_older);
        eventually(|| (store.snapshot().layer_count() == 5).then_some(()));
        drop(release_newer);
    });
    assert_eq!(
        (entries_of(&store.snapshot()).unwrap(), store.snapshot().layer_count()),
        (model, 2)
    );
}

#[test]
fn a_writer_merges_the_smallest_runs_if_every_background_thread_is_stuck() {
    let disk = Disk::default();
    let (keys, mut model) = large_runs(&disk, 4);
    let (progress, is_held, release) = holding(0);
    let options = appending(on(&disk)).background(true).background_progress(progress);
    let store = Store::open(DIRECTORY, options).unwrap();
    is_held.recv().unwrap();
    small_commits(&store, &mut model, &keys[..60], 400);
    // Each of the four threads can hold as many runs as a writer lets pile up.
    assert!(store.snapshot().layer_count() <= 4 * 33);
    drop(release);
    store.compact_all().unwrap();
    assert_eq!(
        (entries_of(&store.snapshot()).unwrap(), store.snapshot().has_ranks()),
        (model, true)
    );
}

#[test]
fn writers_compactions_and_backups_on_many_threads_lose_nothing() {
    const COMMITS: u8 = 40;
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(48)));
    let store = Store::open(DIRECTORY, appending(on(&disk)).background(true)).unwrap();
    // Each writer appends 0, 1, 2 and so on to all of its keys, so a committed state is easy to tell.
    let check = |snapshot: &Snapshot| {
        let values = snapshot.get_many(&keys).unwrap();
        let is_in_order = |value: &Value| value.iter().copied().eq(0..value.len() as u8);
        assert!(values.iter().flatten().all(is_in_order));
        assert!(values.chunks(12).all(|own| own.iter().all(|value| *value == own[0])));
        values
    };
    std::thread::scope(|scope| {
        for own in keys.chunks(12) {
            let store = &store;
            scope.spawn(move || {
                for number in 0..COMMITS {
                    let mut batch = store.batch().unwrap();
                    assert_eq!(
                        batch.get(&own[0]).unwrap().unwrap_or_default().len(),
                        number.into()
                    );
                    own.iter().for_each(|key| batch.insert(key, [number]).unwrap());
                    batch.commit().unwrap();
                }
            });
        }
        scope.spawn(|| {
            (0..5).for_each(|_| store.compact_all().and_then(|()| store.compact()).unwrap())
        });
        for number in 0..10 {
            let (path, options) = (format!("/backup-{number}"), appending(on(&disk)));
            Snapshot::open_with(DIRECTORY, &options).unwrap().backup(&path).unwrap();
            check(&Snapshot::open_with(path, &options).unwrap());
        }
    });
    assert!(check(&store.snapshot()).iter().all(|it| it.as_ref().unwrap().len() == COMMITS.into()));
    store.close().unwrap();
}

#[test]
fn an_owned_batch_outlives_its_store_and_keeps_it_locked() {
    let disk = Disk::default();
    let store = Store::open(DIRECTORY, on(&disk).background(true)).unwrap();
    let mut batch = store.batch().unwrap().into_owned();
    store.close().unwrap();
    assert!(matches!(Store::open(DIRECTORY, on(&disk)), Err(Error::Locked { .. })));
    batch.insert("late", "value").unwrap();
    std::thread::spawn(move || batch.commit().unwrap()).join().unwrap();
    assert!(Store::open(DIRECTORY, on(&disk)).unwrap().snapshot().contains("late").unwrap());
}
