//! The upgrade from format 1 to format 2: reading rewrites nothing, and a merge or a compaction
//! rewrites everything.

use std::collections::{BTreeMap, BTreeSet};

use tempfile::TempDir;

use super::*;

/// The bytes of every file under `directory`, by its path from there.
fn contents(directory: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in directory.read_dir().unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            let inner = contents(&entry.path()).into_iter();
            files.extend(inner.map(|(path, bytes)| (name.join(path), bytes)));
        } else {
            files.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    files
}

fn copy_of(directory: &Path) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for (path, bytes) in contents(directory) {
        let path = copy.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    copy
}

/// The versions of a store's segments, those of tombstones included.
fn versions_of_segments(store: &Path) -> BTreeSet<u16> {
    let paths = store.read_dir().unwrap().map(|file| file.unwrap().path());
    let is_segment = |path: &PathBuf| path.extension().is_some_and(|it| it == "seg" || it == "del");
    paths.filter(is_segment).map(|path| version(&path)).collect()
}

/// A copy of each golden store, whether it has a merge operator, and its live entries.
fn golden_stores() -> impl Iterator<Item = (TempDir, bool, Entries)> {
    samples::all().into_iter().filter_map(|Sample { name, kind, entries }| match kind {
        Kind::Store { combine, .. } => Some((copy_of(&golden().join(name)), combine, entries)),
        _ => None,
    })
}

/// Commits a deletion, an update and a new key, and applies them to `entries` too. Returns the
/// deleted key.
fn commit_changes(store: &Store, combine: bool, entries: &mut Entries) -> Vec<u8> {
    let (mut batch, deleted) = (store.batch().unwrap(), entries.pop_first().unwrap().0);
    batch.delete(&deleted).unwrap();
    for key in ["key 2", "new key"] {
        let value = entries.entry(key.into()).or_default();
        if combine {
            batch.insert(key, "d").unwrap();
            value.push(b'd');
        } else {
            batch.add(key).unwrap();
        }
    }
    batch.commit().unwrap();
    deleted
}

#[test]
fn opening_and_reading_change_no_byte() {
    let copy = copy_of(&golden());
    for sample in samples::all() {
        assert_holds(copy.path(), &sample);
        if let Kind::Store { combine, .. } = sample.kind {
            let options = samples::store_options(combine);
            let store = Store::open(copy.path().join(sample.name), options).unwrap();
            assert_snapshot_holds(&store.snapshot(), &sample.entries);
            store.close().unwrap();
        }
    }
    assert!(contents(copy.path()) == contents(&golden()));
}

#[test]
fn merging_a_golden_segment_alone_writes_version_2() {
    for Sample { name, kind, entries } in samples::all() {
        let Kind::Segment { options, .. } = kind else { continue };
        let (old, new) = (golden().join(name), scratch());
        Merge::new([&Segment::open(&old).unwrap()]).write(&new, options).unwrap();
        assert_eq!((version(&old), version(&new)), (1, 2), "{name}");
        assert_segment_holds(&Segment::open(&new).unwrap(), &entries);
        assert!(second_reader::entries_of_segment(&new) == entries, "{name}");
    }
}

#[test]
fn a_merge_of_both_formats_has_the_entries_of_both() {
    for Sample { name, kind, entries } in samples::all() {
        let Kind::Segment { options, values, .. } = kind else { continue };
        let value = match values {
            ValueKind::None => Vec::new(),
            ValueKind::Columns(columns) => vec![9; 8 * usize::from(columns)],
            _ => b"new".to_vec(),
        };
        // Some equal keys and some between the old ones, or else keys that follow all the old ones,
        // so that the merge is free to copy partitions.
        let between = entries.keys().step_by(5).map(|key| [key, &b"+"[..]].concat());
        let interleaved = Vec::from_iter(entries.keys().step_by(3).cloned().chain(between));
        let disjoint = (0..1000).map(|n: u32| [&[0xff; 301][..], &n.to_be_bytes()].concat());
        for keys in [interleaved, disjoint.collect()] {
            let newer = Sample {
                name,
                kind: Kind::Segment { options: options.clone(), values, metadata: "" },
                entries: keys.into_iter().map(|key| (key, value.clone())).collect(),
            };
            let (directory, merged) = (tempfile::tempdir().unwrap(), scratch());
            newer.write(directory.path()).unwrap();
            let paths = [golden().join(name), directory.path().join(name)];
            let inputs = paths.each_ref().map(|path| Segment::open(path).unwrap());
            Merge::new(&inputs).write(&merged, options.clone()).unwrap();
            assert_eq!([&*paths[0], &paths[1], &merged].map(version), [1, 2, 2], "{name}");
            let mut expected = entries.clone();
            expected.extend(newer.entries);
            assert_segment_holds(&Segment::open(&merged).unwrap(), &expected);
        }
    }
}

#[test]
fn a_commit_to_a_golden_store_leaves_segments_of_both_versions() {
    for (directory, combine, mut entries) in golden_stores() {
        let store = Store::open(&directory, samples::store_options(combine)).unwrap();
        let deleted = commit_changes(&store, combine, &mut entries);
        assert_snapshot_holds(&store.snapshot(), &entries);
        store.close().unwrap();
        assert_eq!(versions_of_segments(directory.path()), [1, 2].into());
        assert_eq!(version(&directory.path().join("trieseg.manifest")), 1);
        let reopened = Snapshot::open_with(&directory, &samples::store_options(combine)).unwrap();
        assert_snapshot_holds(&reopened, &entries);
        assert!(reopened.get(deleted).unwrap().is_none());
        assert!(second_reader::entries_of_store(directory.path()) == entries);
    }
}

#[test]
fn compact_all_leaves_only_segments_of_version_2() {
    for commits_first in [false, true] {
        for (directory, combine, mut entries) in golden_stores() {
            let store = Store::open(&directory, samples::store_options(combine)).unwrap();
            if commits_first {
                commit_changes(&store, combine, &mut entries);
            }
            store.compact_all().unwrap();
            assert_snapshot_holds(&store.snapshot(), &entries);
            store.close().unwrap();
            assert_eq!(versions_of_segments(directory.path()), [2].into());
            assert!(second_reader::entries_of_store(directory.path()) == entries);
        }
    }
}
