//! A repair keeps every entry outside the corrupt block, invents none, and names what it lost.

use std::collections::BTreeMap;
use std::fs;
use std::ops::RangeBounds;

use super::corruption::{each_corrupt_part, samples};
use super::cursors::Model;
use super::*;
use crate::repair::Report;
use crate::store::{Snapshot, Store, StoreOptions};
use crate::{Error, Value, ValueKind};

fn entries_of(segment: &Segment) -> Model {
    let entries = segment.cursor().into_iter().map(Result::unwrap);
    entries.map(|entry| (entry.key, entry.value.to_vec())).collect()
}

/// The entries of `intact` that its `corrupt` copy still gives by rank.
fn readable(intact: &[u8], corrupt: &[u8]) -> Model {
    let Ok(segment) = Segment::from_bytes(corrupt.to_vec()) else { return Model::new() };
    let entries = entries_of(&Segment::from_bytes(intact.to_vec()).unwrap()).into_iter().zip(0..);
    let is_readable = |rank| segment.key(rank).is_ok() && segment.value(rank).is_ok();
    entries.filter(|(_, rank)| is_readable(*rank)).map(|(entry, _)| entry).collect()
}

fn is_named(report: &Report, key: &Key) -> bool {
    report.losses.iter().any(|loss| loss.range.contains(key))
}

#[test]
#[ignore = "is slow"]
fn sweep_corruption_anywhere_in_a_segment_is_named_and_a_flipped_bit_costs_at_most_its_partition() {
    let directory = tempfile::tempdir().unwrap();
    let (path, output) = (directory.path().join("in"), Path::new(disk::DIRECTORY).join("out"));
    let (mut repaired, mut refused) = (0, 0);
    for intact in samples().into_iter().map(|sample| sample.file) {
        let original = Segment::from_bytes(intact.clone()).unwrap();
        let all = entries_of(&original);
        let frame = 12 + usize::from(intact[intact.len() - 12]);
        let flips = (0..intact.len()).map(|at| (at..at + 1, intact[at] ^ 1 << (at % 8)));
        // A bad sector reads as zeros or as ones.
        let fills = (0..intact.len() - frame)
            .step_by(8)
            .flat_map(|at| [(at..at + 24, 0), (at..at + 200, 0), (at..at + 24, 0xff)]);
        for (range, byte) in flips.chain(fills) {
            let (at, is_flip) = (range.start, range.len() == 1);
            let (mut corrupt, disk) = (intact.clone(), disk::Disk::default());
            let end = if is_flip { range.end } else { range.end.min(intact.len() - frame) };
            corrupt[at..end].fill(byte);
            fs::write(&path, &corrupt).unwrap();
            let options = disk.options(with_limits(16, 1500).effort(crate::Effort::Fast));
            let report = match Segment::repair(&path, &output, options) {
                Err(Error::CannotRepair { .. }) if at >= intact.len() - frame => {
                    assert!(disk.files().is_empty());
                    refused += 1;
                    continue;
                }
                report => report.unwrap(),
            };
            let segment = Segment::from_bytes(disk.files().remove(&output).unwrap()).unwrap();
            let saved = entries_of(&segment);
            assert!(saved.iter().all(|(key, value)| all.get(key) == Some(value)), "byte {at}");
            assert!(
                readable(&intact, &corrupt).keys().all(|key| saved.contains_key(key)),
                "byte {at}"
            );
            assert!(
                all.keys().all(|key| saved.contains_key(key) != is_named(&report, key)),
                "byte {at}"
            );
            // No partition of these samples has more keys.
            assert!(
                !is_flip || all.len() - saved.len() <= 112 && report.losses.len() <= 1,
                "byte {at}"
            );
            assert_eq!(report.losses.is_empty(), saved.len() == all.len());
            assert_eq!(report.saved.keys, segment.len());
            assert_eq!(
                report.lost_metadata,
                segment.metadata().unwrap() != original.metadata().unwrap()
            );
            let features = |segment: &Segment| {
                (
                    segment.has_hash(),
                    segment.has_fast_hash(),
                    segment.has_filter(),
                    segment.value_kind(),
                )
            };
            assert_eq!(features(&segment), features(&original));
            repaired += 1;
        }
    }
    println!("{repaired} repaired, {refused} refused");
}

#[test]
fn what_can_be_rebuilt_is_no_loss() {
    let directory = tempfile::tempdir().unwrap();
    let [path, output] = ["in", "out"].map(|name| directory.path().join(name));
    let mut tried = 0;
    for (part, corrupt) in each_corrupt_part(&samples()[4].file) {
        if ["hash", "filter", "index", "origin"].iter().any(|word| part.contains(word)) {
            fs::write(&path, corrupt).unwrap();
            assert!(
                Segment::repair(&path, &output, Options::default()).unwrap().is_complete(),
                "{part}"
            );
            tried += 1;
        }
    }
    assert!(tried >= 8);
}

/// Three runs: all keys, tombstones of every third, and new values for every second.
fn write_store(path: &Path, options: &StoreOptions) {
    let (store, keys) = (Store::open(path, options.clone()).unwrap(), sample_keys(90));
    for (step, value) in [(1, Some("old")), (3, None), (2, Some("new"))] {
        let mut batch = store.batch().unwrap();
        for key in keys.iter().step_by(step) {
            match value {
                Some(value) => batch.insert(key, value).unwrap(),
                None => batch.delete(key).unwrap(),
            }
        }
        batch.commit().unwrap();
    }
}

fn store_options(appends: bool) -> StoreOptions {
    let segments = with_limits(16, 1500).effort(crate::Effort::Fast).values(ValueKind::Bytes);
    let options = StoreOptions::default().segments(segments).background(false);
    if appends { super::store::appending(options) } else { options }
}

fn files_in(path: &Path) -> BTreeMap<std::path::PathBuf, Vec<u8>> {
    let paths = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// What a store holds whose segments, from oldest to newest, have these entries or tombstones.
fn replay<'a>(segments: impl Iterator<Item = (bool, &'a Model)>, appends: bool) -> Model {
    let mut model = Model::new();
    for (tombstones, entries) in segments {
        for (key, value) in entries {
            let old = model.remove(key).filter(|_| appends).unwrap_or_default();
            model.extend((!tombstones).then(|| (key.clone(), [old, value.clone()].concat())));
        }
    }
    model
}

#[test]
fn repairing_a_store_keeps_every_entry_outside_the_corrupt_block_and_names_the_stale_ones() {
    let (mut swept, mut with_stale_keys) = (0, 0);
    for appends in [false, true] {
        let (directory, options) = (tempfile::tempdir().unwrap(), store_options(appends));
        let path = directory.path().join("store");
        write_store(&path, &options);
        let mut files = files_in(&path);
        files.retain(|name, _| name.extension().is_some_and(|end| end == "seg" || end == "del"));
        let entries = |bytes: &Vec<u8>| entries_of(&Segment::from_bytes(bytes.clone()).unwrap());
        let contents = Vec::from_iter(files.values().map(entries));
        let tombstones = || files.keys().map(|name| name.extension().unwrap() == "del");
        let truth = replay(tombstones().zip(&contents), appends);
        for (number, (name, intact)) in files.iter().enumerate() {
            let without_footer = ("footer".to_owned(), intact[..intact.len() - 1].to_vec());
            for (part, corrupt) in each_corrupt_part(intact).into_iter().chain([without_footer]) {
                fs::write(name, &corrupt).unwrap();
                let (before, output) = (files_in(&path), directory.path().join(swept.to_string()));
                let report = Store::repair(&path, &output, options.clone()).unwrap();
                assert!(files_in(&path) == before);
                let snapshot = Snapshot::open_with(&output, &options).unwrap();
                snapshot.verify().unwrap();
                let saved = super::store::entries_of(&snapshot).unwrap();

                let mut left = contents.clone();
                left[number].retain(|key, _| !is_named(&report, key));
                assert!(
                    readable(intact, &corrupt).keys().all(|key| left[number].contains_key(key))
                );
                assert_eq!(saved, replay(tombstones().zip(&left), appends), "{part}");
                let stale =
                    saved.iter().filter(|(key, value)| truth.get(*key) != Some(value)).count();
                let warned: u64 = report.losses.iter().map(|loss| loss.stale_keys).sum();
                assert!(stale as u64 <= warned && (number > 0 || appends || warned == 0), "{part}");
                assert!(report.losses.iter().all(|loss| loss.lost_tombstones == (number == 1)));
                (swept, with_stale_keys) = (swept + 1, with_stale_keys + usize::from(stale > 0));
            }
            fs::write(name, intact).unwrap();
        }
    }
    println!("{swept} blocks and tables, {with_stale_keys} with stale keys");
    assert!(with_stale_keys > 20);
}

#[test]
fn repair_drops_only_the_keys_on_which_the_merge_operator_fails() {
    let directory = tempfile::tempdir().unwrap();
    let [path, output] = ["store", "out"].map(|name| directory.path().join(name));
    write_store(&path, &store_options(true));
    let bad = sample_keys(90).into_iter().nth(2).unwrap();
    let refused = bad.clone();
    let options = store_options(false).combine("append", move |key, _| match key == refused {
        true => Err("no".into()),
        false => Ok(Value::default()),
    });
    let without_operator = Store::repair(&path, &output, store_options(false));
    assert!(matches!(without_operator, Err(Error::WrongCombine { .. })) && !output.exists());
    let report = Store::repair(&path, &output, options.clone()).unwrap();
    let [loss] = &report.losses[..] else { panic!("{report:?}") };
    assert_eq!(loss.range, (Bound::Included(bad.clone()), Bound::Included(bad)));
    assert!(matches!(loss.cause, Error::Combine { .. }));
    assert_eq!(
        report.saved.keys + 1,
        Snapshot::open_with(&path, &options).unwrap().count(..).unwrap()
    );
}

#[test]
fn zeroed_partition_rows_cost_only_the_partitions_that_are_corrupt_too() {
    let directory = tempfile::tempdir().unwrap();
    let [path, output] = ["in", "out"].map(|name| directory.path().join(name));
    let (keys, options) = (sample_keys(600), with_limits(16, 1500));
    let intact = bytes_of(&keys, options.clone());
    let partitions = Segment::from_bytes(intact.clone()).unwrap().sizes().unwrap().partition_count;
    let rows = (0..intact.len()).rev().find_map(|at| {
        let mut corrupt = intact.clone();
        corrupt[at] ^= 1;
        match Segment::from_bytes(corrupt) {
            Err(Error::Damaged { part, offset, .. }) if part == "the table of partitions" => {
                Some(offset)
            }
            _ => None,
        }
    });
    let rows = rows.unwrap() as usize;
    assert!(partitions > 4);
    for (also_zeroed, ranges_lost) in [
        (vec![], 0),
        (vec![rows - 20], 1),
        (vec![rows / 2], 1),
        (vec![rows / 20, rows / 2, rows - 20], 3),
    ] {
        let mut corrupt = intact.clone();
        corrupt[rows..][..24 * partitions as usize].fill(0);
        also_zeroed.iter().for_each(|&at| corrupt[at..at + 20].fill(0));
        fs::write(&path, corrupt).unwrap();
        let report = Segment::repair(&path, &output, options.clone()).unwrap();
        let saved = entries_of(&Segment::open(&output).unwrap());
        assert!(keys.iter().all(|key| saved.contains_key(key) != is_named(&report, key)));
        assert!(report.losses.len() == ranges_lost && saved.len() >= 600 - 112 * ranges_lost);
    }
}

#[test]
fn repair_reads_unmerged_operands_and_a_manifest_with_a_corrupt_header() {
    let directory = tempfile::tempdir().unwrap();
    let [path, output] = ["store", "out"].map(|name| directory.path().join(name));
    write_store(&path, &store_options(true));
    let read = |path| {
        super::store::entries_of(&Snapshot::open_with(path, &store_options(true)).unwrap()).unwrap()
    };
    let (expected, failing) =
        (read(&path), store_options(false).combine("append", |_, _| Err("no".into())));
    assert!(matches!(
        Store::open(&path, failing).unwrap().compact_all(),
        Err(Error::Combine { .. })
    ));
    let mut manifest = fs::read(path.join("trieseg.manifest")).unwrap();
    manifest[2] = 0;
    fs::write(path.join("trieseg.manifest"), manifest).unwrap();
    assert!(Store::repair(&path, &output, store_options(true)).unwrap().is_complete());
    assert_eq!(read(&output), expected);
}
