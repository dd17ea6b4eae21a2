//! Compatibility tests on the golden files in `tests/golden/1`. They are in format version 1, which
//! every release must read. Segments and table indexes are now written in version 2, which is
//! tested on freshly written files.

mod fresh_samples;
mod samples;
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
        Kind::TableIndex { table, ref lines } => {
            let index = TableIndex::open(path).unwrap();
            assert_eq!(index.metadata().unwrap(), samples::TABLE_METADATA.as_bytes());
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
fn every_fresh_sample_is_read_whole() {
    let directory = tempfile::tempdir().unwrap();
    for sample in fresh_samples::all() {
        sample.write(directory.path()).unwrap();
        assert_holds(directory.path(), &sample);
    }
}

#[test]
#[ignore = "writes the file of a new sample"]
fn write_missing_golden_files() {
    for sample in samples::all().iter().filter(|sample| !golden().join(sample.name).exists()) {
        let is_version_1 = matches!(sample.kind, Kind::Dictionary { .. } | Kind::Hash);
        assert!(is_version_1, "{} would be written in format 2", sample.name);
        sample.write(&golden()).unwrap();
        assert_holds(&golden(), sample);
    }
}
