//! Commits that queue up behind another, and share one manifest: their fsyncs, and a power loss or an
//! I/O error at each of their file operations.

use std::sync::Arc;
use std::sync::mpsc::channel;

use super::crashes::survives_power_loss;
use super::*;
use crate::tests::disk::Image;

const FOLLOWERS: usize = 3;

/// What came of a group commit.
struct Outcome {
    /// For each follower, with the disk as it was when its commit returned.
    results: Vec<(Result<()>, Image)>,
    /// The states of the disk, its operations and its fsyncs, from when all followers had queued.
    history: Vec<Image>,
    operations: usize,
    fsyncs: usize,
}

fn commit_key(store: &Store, key: &str) -> Result<()> {
    let mut batch = store.batch()?;
    batch.insert(key, "value")?;
    batch.commit().map(drop)
}

/// Holds the commit of the key "first" before its last operation, until the commits of the keys 0, 1 and
/// 2 have queued up. `inject` then gets the disk, and the number of the operation after that last one.
fn group_commit(disk: &Disk, inject: impl FnOnce(&Disk, usize)) -> Outcome {
    let store = Arc::new(Store::open(DIRECTORY, appending(on(disk))).unwrap());
    let before = disk.drive().operations;
    commit_key(&store, "first").unwrap();
    let after = disk.drive().operations;
    let ((held, is_held), (release, released)) = (channel(), channel::<()>());
    let hold = move || _ = (held.send(()), released.recv());
    disk.drive().interruption = Some((2 * after - before - 1, Box::new(hold)));
    std::thread::scope(|scope| {
        let store = &store;
        scope.spawn(|| commit_key(store, "first").unwrap());
        is_held.recv().unwrap();
        let followers = Vec::from_iter((0..FOLLOWERS).map(|key| {
            scope.spawn(move || (commit_key(store, &key.to_string()), disk.drive().image.clone()))
        }));
        eventually(|| (store.queued_commits() == FOLLOWERS).then_some(()));
        let (operations, fsyncs) = {
            disk.drive().history.clear();
            let drive = disk.drive();
            (drive.operations, drive.fsyncs + 1)
        };
        inject(disk, operations);
        drop(release);
        let results = followers.into_iter().map(|thread| thread.join().unwrap()).collect();
        let mut drive = disk.drive();
        let history = std::mem::take(&mut drive.history);
        Outcome {
            results,
            history,
            operations: drive.operations - operations,
            fsyncs: drive.fsyncs - fsyncs,
        }
    })
}

/// The store after the first commit has been made `firsts` times, and those of `followers`.
fn state(firsts: usize, followers: impl IntoIterator<Item = usize>) -> Option<Model> {
    let entries =
        followers.into_iter().map(|key| (key.to_string().into_bytes(), b"value".to_vec()));
    Some(entries.chain([(b"first".to_vec(), b"value".repeat(firsts))]).collect())
}

fn is_durable_and_atomic(outcome: &Outcome) -> bool {
    let allowed = [state(1, []), state(2, []), state(2, 0..FOLLOWERS)];
    outcome.history.iter().all(|image| survives_power_loss(image, &allowed))
        && outcome.results.iter().all(|(_, image)| survives_power_loss(image, &allowed[2..]))
}

#[test]
fn a_commit_takes_four_fsyncs() {
    let disk = Disk::default();
    let store = Store::open(DIRECTORY, on(&disk)).unwrap();
    let before = disk.drive().fsyncs;
    commit_key(&store, "key").unwrap();
    assert_eq!(disk.drive().fsyncs - before, 4);
}

#[test]
fn queued_commits_share_three_fsyncs() {
    let outcome = group_commit(&Disk::default(), |_, _| ());
    assert!(outcome.results.iter().all(|(result, _)| result.is_ok()));
    assert!(outcome.fsyncs == 3 && is_durable_and_atomic(&outcome));
    // The held commit has yet to fsync the directory, which does the work of the first of the three.
    for skipped in [2, 3] {
        let skip = |disk: &Disk, _| {
            let mut drive = disk.drive();
            drive.skipped_fsync = Some(drive.fsyncs + skipped);
        };
        assert!(!is_durable_and_atomic(&group_commit(&Disk::default(), skip)), "fsync {skipped}");
    }
}

#[test]
fn after_an_error_in_a_shared_commit_each_thread_is_told_the_truth() {
    let operations = group_commit(&Disk::default(), |_, _| ()).operations;
    let mut kinds = BTreeSet::new();
    for failing in 0..operations {
        let disk = Disk::default();
        let fail = |disk: &Disk, first| disk.drive().failing = first + failing..first + failing + 1;
        let results = group_commit(&disk, fail).results;
        let committed = Vec::from_iter((0..FOLLOWERS).filter(|&key| results[key].0.is_ok()));
        let errors = || results.iter().filter_map(|(result, _)| result.as_ref().err());
        assert_eq!(errors().filter(|error| matches!(error, Error::Io { .. })).count(), 1);
        let refused =
            errors().filter(|error| matches!(error, Error::NeedsReopening { .. })).count();
        // Either only the leader has failed, or the store is in doubt about the whole group.
        assert!([(FOLLOWERS - 1, 0), (0, FOLLOWERS - 1)].contains(&(committed.len(), refused)));
        kinds.insert(refused);
        let mut allowed = vec![state(2, committed)];
        allowed.extend((refused > 0).then(|| state(2, 0..FOLLOWERS)));
        assert!(survives_power_loss(&disk.drive().image, &allowed), "operation {failing}");
    }
    assert_eq!(kinds.len(), 2);
}
