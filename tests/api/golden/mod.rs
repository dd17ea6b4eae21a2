//! Compatibility tests on the golden files in `tests/golden`, which has a directory for each format.
//! Every release must read them all.

mod samples;
mod samples_2;
mod second_reader;
mod upgrade;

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

fn golden_2() -> PathBuf {
    golden().with_file_name("2")
}

/// The format version in the header of the file at `path`.
fn version(path: &Path) -> u16 {
    u16::from_le_bytes(std::fs::read(path).unwrap()[8..10].try_into().unwrap())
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
        Kind::TableIndex { table, ref lines, metadata, .. } => {
            let index = TableIndex::open(path).unwrap();
            assert_eq!(index.metadata().unwrap(), metadata);
            let (table, mut records) =
                (index.with_table(directory.join(table)).unwrap(), Vec::new());
            table.verify().unwrap();
            assert_eq!(table.index().len(), len);
            for (key, offset) in entries {
                assert_eq!(table.read(key, &mut records).unwrap().to_le_bytes(), **offset);
                let first = lines.partition_point(|line| line.0.as_bytes() < &**key);
                let lines = lines[first..].iter().take_while(|line| line.0.as_bytes() == key);
                assert_eq!(records, String::from_iter(lines.map(|line| &*line.1)).as_bytes());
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
        Kind::Store { combine, .. } => {
            let snapshot = Snapshot::open_with(path, &samples::store_options(combine)).unwrap();
            assert_snapshot_holds(&snapshot, entries);
        }
    }
}

#[test]
fn every_golden_file_is_read_whole() {
    samples::all().iter().for_each(|sample| assert_holds(&golden(), sample));
    samples_2::all().iter().for_each(|sample| assert_holds(&golden_2(), sample));
}

#[test]
fn the_writers_still_produce_equal_content() {
    let directory = tempfile::tempdir().unwrap();
    for sample in samples::all() {
        sample.write(directory.path()).unwrap();
        assert_holds(directory.path(), &sample);
        let (new, old) = (directory.path().join(sample.name), golden().join(sample.name));
        match sample.kind {
            Kind::Segment { .. } | Kind::TableIndex { .. } => {
                assert_eq!(version(&new), 2, "{}", sample.name);
            }
            // A store has a random id, so its bytes differ each time.
            Kind::Store { .. } => assert_eq!(version(&new.join("trieseg.manifest")), 1),
            // If a writer is changed on purpose to produce other bytes, add new golden files to
            // compare with, and keep the old ones.
            Kind::Dictionary { .. } | Kind::Hash => {
                let [new, old] = [new, old].map(|path| std::fs::read(path).unwrap());
                assert!(new == old, "{}", sample.name);
            }
        }
    }
}

#[test]
fn every_sample_of_format_2_is_written_and_read_whole() {
    let directory = tempfile::tempdir().unwrap();
    for sample in samples_2::all() {
        sample.write(directory.path()).unwrap();
        assert_holds(directory.path(), &sample);
    }
}

#[test]
#[ignore = "writes the file of a new sample"]
fn write_missing_golden_files() {
    std::fs::create_dir_all(golden_2()).unwrap();
    for sample in samples_2::all().iter().filter(|sample| !golden_2().join(sample.name).exists()) {
        sample.write(&golden_2()).unwrap();
        assert_holds(&golden_2(), sample);
    }
}
