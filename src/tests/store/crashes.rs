//! Runs one fixed history of a store, and simulates a power loss, a kill or an I/O error at each of
//! its file operations.

use super::*;
use crate::tests::disk::Image;

const STEPS: usize = 9;

fn options(disk: &Disk) -> StoreOptions {
    let options = appending(on(disk)).segment_bytes(2000);
    // So little memory that batches spill.
    options.clone().segments(options.segments.memory(2500))
}

/// Applies step `number` of the history to the store and to the `model` of its contents. Steps 0
/// and 6 open the store, 5 and 8 compact it, and the others commit a batch. That of step 7 is read, and
/// so spills as runs.
fn step(number: usize, disk: &Disk, store: &mut Option<Store>, model: &mut Model) -> Result<()> {
    let keys = Vec::from_iter(sample_keys(90));
    match (number, &*store) {
        (5, Some(store)) => store.compact(),
        (8, Some(store)) => store.compact_all(),
        (1..=4 | 7, Some(store)) => {
            let value = [number as u8];
            let (deleted, put, ingested) = (
                keys.iter().step_by(number + 5),
                keys.iter().skip(number % 2).step_by(2),
                &keys[..number % 2 * 5],
            );
            deleted.clone().for_each(|key| drop(model.remove(key)));
            put.clone()
                .chain(ingested)
                .for_each(|key| model.entry(key.clone()).or_default().extend(value));
            let mut batch = store.batch()?;
            deleted.into_iter().try_for_each(|key| batch.delete(key))?;
            if number == 7 {
                assert!(!batch.contains(&keys[0])?);
            }
            put.into_iter().try_for_each(|key| batch.insert(key, value))?;
            batch.ingest(&segment_of(ingested, &value, with_limits(16, 3000)))?;
            batch.commit().map(drop)
        }
        _ => {
            *store = None;
            *store = Some(Store::open(DIRECTORY, options(disk))?);
            Ok(())
        }
    }
}

/// The entries of a store, or `None` if the directory has no store.
type Contents = Option<Model>;

/// Runs the history, and returns each state of the disk with the contents that a crash there may
/// leave.
fn crash_points(disk: &Disk) -> Vec<(Image, Vec<Contents>)> {
    let (mut store, mut old, mut points) = (None, None::<Model>, Vec::new());
    for number in 0..STEPS {
        let mut new = old.clone().unwrap_or_default();
        step(number, disk, &mut store, &mut new).unwrap();
        let (mut drive, new) = (disk.drive(), Some(new));
        points.extend(drive.history.drain(..).map(|image| (image, vec![old.clone(), new.clone()])));
        points.push((drive.image.clone(), vec![new.clone()]));
        old = new;
    }
    points
}

fn read_only(image: Image) -> Result<Contents> {
    match Snapshot::open_with(DIRECTORY, &options(&Disk::of(image))) {
        Err(Error::WrongKind { .. }) => Ok(None),
        snapshot => entries_of(&snapshot?).map(Some),
    }
}

pub(super) fn survives_power_loss(image: &Image, allowed: &[Contents]) -> bool {
    image
        .after_power_losses()
        .into_iter()
        .all(|image| read_only(image).is_ok_and(|contents| allowed.contains(&contents)))
}

/// Opens a writer on the crashed `disk`, and returns whether the store also survives a power loss
/// at each operation of that recovery.
fn recovers(disk: &Disk, allowed: &[Contents]) -> bool {
    let found = read_only(disk.drive().image.clone()).unwrap();
    let snapshot = Store::open(DIRECTORY, options(disk)).unwrap().snapshot();
    snapshot.verify().unwrap();
    let contents = Some(entries_of(&snapshot).unwrap());
    assert!(allowed.contains(&found) && contents == Some(found.unwrap_or_default()));
    assert_eq!(
        disk.files().len() as u64,
        1 + snapshot.sizes().unwrap().segment_count,
        "files are left"
    );
    let drive = disk.drive();
    let allowed_during_recovery = [allowed, std::slice::from_ref(&contents)].concat();
    drive.history.iter().all(|image| survives_power_loss(image, &allowed_during_recovery))
        && survives_power_loss(&drive.image, &[contents])
}

#[test]
fn a_power_loss_or_a_kill_at_any_operation_leaves_the_old_state_or_the_new() {
    let (points, mut crashes) = (crash_points(&Disk::default()), 0);
    for (at, (image, allowed)) in points.iter().enumerate() {
        // Unlike a power loss, a kill leaves the image unchanged, including what is not yet
        // fsynced.
        for image in image.after_power_losses().into_iter().chain([image.clone()]) {
            assert!(recovers(&Disk::of(image), allowed), "at operation {at}");
            crashes += 1;
        }
    }
    println!("{crashes} crashes at {} points", points.len());
    assert!(points.len() > 200);
}

#[test]
fn a_crash_while_compactions_overlap_leaves_a_committed_state() {
    let (disk, keys) = (Disk::default(), Vec::from_iter(sample_keys(120)));
    let store = Store::open(DIRECTORY, appending(on(&disk)).background(true)).unwrap();
    (0..3).for_each(|_| put(&store, &keys, "old"));
    let mut states = vec![Some(entries_of(&store.snapshot()).unwrap())];
    let mut points = Vec::new();
    disk.drive().history.clear();
    // Once the large merge has written its segment, four commits make a small merge due. That commits
    // first.
    let mut commit_four = || {
        for key in &keys[..4] {
            let mut batch = store.batch().unwrap();
            batch.delete(key).unwrap();
            batch.insert(key, "new").unwrap();
            batch.commit().unwrap();
            states.push(Some(entries_of(&store.snapshot()).unwrap()));
            let allowed = &states[states.len() - 2..];
            points.extend(disk.drive().history.drain(..).map(|image| (image, allowed.to_vec())));
        }
        eventually(|| (store.snapshot().layer_count() == 4).then_some(()));
    };
    let compacted = store.compact_all_with_progress(|done, total| {
        if done == total && store.snapshot().layer_count() == 3 {
            commit_four();
        }
        std::ops::ControlFlow::Continue(())
    });
    compacted.unwrap();
    assert_eq!((store.snapshot().layer_count(), states.len()), (2, 5));
    drop(store);
    points.extend(disk.drive().history.drain(..).map(|image| (image, states[4..].to_vec())));
    for (image, allowed) in points {
        for image in image.after_power_losses().into_iter().chain([image.clone()]) {
            assert!(recovers(&Disk::of(image), &allowed));
        }
    }
}

#[test]
fn every_fsync_is_needed() {
    let disk = Disk::default();
    let (mut store, mut model, mut first_fsync) = (None, Model::new(), Vec::new());
    for number in 0..STEPS {
        first_fsync.push(disk.drive().fsyncs);
        step(number, &disk, &mut store, &mut model).unwrap();
    }
    let (fsyncs, of_reopening) = (disk.drive().fsyncs, first_fsync[6]);
    println!("{fsyncs} fsyncs");
    assert!(first_fsync[7] == of_reopening + 1 && first_fsync.is_sorted_by(|a, b| a < b));
    for skipped in (0..fsyncs).filter(|&fsync| fsync != of_reopening) {
        let disk = Disk::default();
        disk.drive().skipped_fsync = Some(skipped);
        let is_safe =
            crash_points(&disk).iter().all(|(image, allowed)| survives_power_loss(image, allowed));
        assert!(!is_safe, "nothing needs fsync {skipped}");
    }
    // The fsync in opening a store matters only after a kill.
    assert!(!crash_points(&Disk::default()).into_iter().all(|(image, allowed)| {
        let has_store = read_only(image.clone()).unwrap().is_some();
        let disk = Disk::of(image);
        disk.drive().skipped_fsync = has_store.then_some(0);
        recovers(&disk, &allowed)
    }));
}

#[test]
fn an_error_at_any_operation_reaches_the_caller_and_loses_nothing() {
    let healthy = Disk::default();
    let (end, operations) = (crash_points(&healthy).pop().unwrap().1, healthy.drive().operations);
    println!("{operations} operations");
    for failing in (0..operations).flat_map(|first| [first..first + 1, first..usize::MAX]) {
        let (disk, mut store, mut model, mut errors) = (Disk::default(), None, None::<Model>, 0);
        disk.drive().failing = failing.clone();
        for number in 0..STEPS {
            let mut new = model.clone().unwrap_or_default();
            if let Err(error) = step(number, &disk, &mut store, &mut new) {
                assert!(
                    matches!(&error, Error::Io { source, .. } if source.kind() == std::io::ErrorKind::StorageFull),
                    "{error}"
                );
                errors += 1;
                disk.drive().failing = 0..0;
                check_and_retry(number, &disk, &mut store, [model, Some(new.clone())]);
            }
            model = Some(new);
        }
        assert_eq!(errors, 1, "{failing:?}");
        assert!(survives_power_loss(&disk.drive().image, &end), "{failing:?}");
    }
}

/// Checks the state after step `number` has failed. Then reopens the store if it requires that, and
/// repeats the step unless it took effect.
fn check_and_retry(
    number: usize,
    disk: &Disk,
    store: &mut Option<Store>,
    old_and_new: [Contents; 2],
) {
    assert!(survives_power_loss(&disk.drive().image, &old_and_new));
    let [old, new] = old_and_new;
    if let Some(open) = store {
        assert_eq!(Some(entries_of(&open.snapshot()).unwrap()), old);
        let refuses = matches!(open.batch(), Err(Error::NeedsReopening { .. }));
        assert!(refuses || !disk.drive().has_failed_fsync);
        assert!(!refuses || matches!(open.compact_all(), Err(Error::NeedsReopening { .. })));
        store.take_if(|_| refuses);
    }
    let open = store.get_or_insert_with(|| Store::open(DIRECTORY, options(disk)).unwrap());
    if Some(entries_of(&open.snapshot()).unwrap()) != new {
        step(number, disk, store, &mut Model::new()).unwrap();
    }
}
