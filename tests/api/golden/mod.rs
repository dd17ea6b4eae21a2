//! Compatibility tests on the golden files in `tests/golden/1`. They are in format version 1, which
//! every release must read.

mod samples;
mod second_reader;

use std::path::{Path, PathBuf};

use samples::{Entries, Kind, Sample};
use trieseg::ValueKind;
use trieseg::merge::Merge;
use trieseg::store::{Snapshot, Store};
use trieseg::table::TableIndex;
use trieseg::whole::{MonotoneHash, Paths, StringDictionary};

use super::*;

fn golden() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/1")
}

fn assert_segment_holds(segment: &Segment, entries: &Entries) {
    segment.verify().unwrap();
    assert_lists(segment.cursor(), entries.keys());
    for ((key, value), rank) in entries.iter().zip(0..) {
        assert_eq!(segment.rank(key).unwrap(), Some(rank));
        assert!(!segment.has_hash() || segment.hash(key).unwrap() == rank);
        assert!(*segment.get(key).unwrap().unwrap() == **value);
    }
}

fn assert_snapshot_holds(snapshot: &Snapshot, entries: &Entries) {
    snapshot.verify().unwrap();
    let live = snapshot.cursor().into_entries().map(Result::unwrap);
    assert!(live.map(|(key, value)| (key, value.to_vec())).eq(entries.clone()));
    assert!(entries.iter().all(|(key, value)| *snapshot.get(key).unwrap().unwrap() == **value));
}

fn assert_holds(directory: &Path, Sample { name, kind, entries }: &Sample) {
    let (path, len) = (directory.join(name), entries.len() as u64);
    match *kind {
        Kind::Segment { values, metadata, .. } => {
            let segment = Segment::open(path).unwrap();
            assert_eq!(segment.value_kind(), values);
            assert_eq!(segment.metadata().unwrap(), metadata.as_bytes());
            assert_segment_holds(&segment, entries);
        }
        Kind::TableIndex => {
            let index = TableIndex::open(path).unwrap();
            assert_eq!(index.metadata().unwrap(), samples::TABLE_METADATA.as_bytes());
            let (table, mut records) =
                (index.with_table(directory.join(samples::TABLE)).unwrap(), Vec::new());
            table.verify().unwrap();
            assert_eq!(table.index().len(), len);
            for (key, offset) in entries {
                assert_eq!(table.read(key, &mut records).unwrap().to_le_bytes(), **offset);
                let lines = samples::table_lines().filter(|line| line.0.as_bytes() == key);
                assert_eq!(records, String::from_iter(lines.map(|line| line.1)).as_bytes());
            }
        }
        Kind::Dictionary { paths, .. } => {
            let dictionary = StringDictionary::open(path).unwrap();
            assert_eq!((dictionary.len(), dictionary.paths()), (len, paths));
            for (key, rank) in entries.keys().zip(0..) {
                let id = dictionary.id(key).unwrap().unwrap();
                assert!(paths == Paths::Centroid || id == rank);
                assert_eq!(dictionary.key(id).unwrap().as_ref(), Some(key));
            }
        }
        Kind::Hash => {
            let hash = MonotoneHash::open(path).unwrap();
            assert!(entries.keys().map(|key| hash.hash(key).unwrap()).eq(0..hash.len()));
        }
        Kind::Store { combine } => {
            let snapshot = Snapshot::open_with(path, &samples::store_options(combine)).unwrap();
            assert_snapshot_holds(&snapshot, entries);
        }
    }
}

#[test]
fn every_golden_file_is_read_whole() {
    samples::all().iter().for_each(|sample| assert_holds(&golden(), sample));
}

#[test]
fn the_writers_still_produce_equal_content() {
    let directory = tempfile::tempdir().unwrap();
    for sample in samples::all() {
        sample.write(directory.path()).unwrap();
        assert_holds(directory.path(), &sample);
        // Compare the bytes too, except for stores, which have a random id, and byte values, whose
        // bytes depend on zstd. If a writer is changed on purpose to produce other bytes, add new
        // golden files to compare with, and keep the old ones.
        if !matches!(
            sample.kind,
            Kind::Store { .. } | Kind::Segment { values: ValueKind::Bytes, .. }
        ) {
            let read = |directory: &Path| std::fs::read(directory.join(sample.name)).unwrap();
            assert!(read(directory.path()) == read(&golden()), "{}", sample.name);
        }
    }
}

#[test]
fn golden_segments_can_be_merged_and_golden_stores_changed() {
    for Sample { name, kind, mut entries } in samples::all() {
        let (old, directory) = (golden().join(name), tempfile::tempdir().unwrap());
        match kind {
            Kind::Segment { options, .. } => {
                let new = directory.path().join(name);
                Merge::new([&Segment::open(old).unwrap()]).write(&new, options).unwrap();
                assert_segment_holds(&Segment::open(new).unwrap(), &entries);
            }
            Kind::Store { combine } => {
                for file in old.read_dir().unwrap().map(Result::unwrap) {
                    std::fs::copy(file.path(), directory.path().join(file.file_name())).unwrap();
                }
                let store = Store::open(directory.path(), samples::store_options(combine)).unwrap();
                let mut batch = store.batch().unwrap();
                batch.delete(entries.pop_first().unwrap().0).unwrap();
                batch.commit().and_then(|_| store.compact_all()).unwrap();
                assert_snapshot_holds(&store.snapshot(), &entries);
            }
            _ => {}
        }
    }
}

#[test]
#[ignore = "writes the file of a new sample"]
fn write_missing_golden_files() {
    for sample in samples::all().iter().filter(|sample| !golden().join(sample.name).exists()) {
        sample.write(&golden()).unwrap();
        assert_holds(&golden(), sample);
    }
}
