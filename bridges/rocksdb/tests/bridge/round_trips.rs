//! Imports and exports of closed databases and of SST files.

use std::fs;
use std::path::PathBuf;

use rocksdb::DB;
use trieseg::store::{Store, StoreOptions};
use trieseg::{Options, Segment};
use trieseg_rocksdb::{Error, Import, export_database, export_sst_files};

use crate::support::{
    TestDir, entries, files_in, files_with, keys, merging, ordered_by, plain, with,
};

#[test]
fn overwrites_deletes_and_two_families_survive_a_round_trip() {
    let dir = TestDir::new();
    let source = dir.database(plain(), plain());
    let key = |n: u32| [&n.to_be_bytes()[..], b"\0\xff"].concat();
    for (family, step) in [("default", 3), ("other", 5)] {
        let handle = source.cf_handle(family).unwrap();
        // The last round stays in the write-ahead log.
        for round in 0..3 {
            source.flush_cf(handle).unwrap();
            (0..9000).step_by(step + round).for_each(|n| {
                source
                    .put_cf(handle, key(n), format!("{family} {round}").repeat(n as usize % 4))
                    .unwrap()
            });
            (0..9000).step_by(7 + round).for_each(|n| source.delete_cf(handle, key(n)).unwrap());
            source
                .delete_range_cf(handle, key(1000 * round as u32), key(1000 * round as u32 + 600))
                .unwrap();
        }
        source.put_cf(handle, "", "the empty key").unwrap();
    }
    let expected = ["default", "other"].map(|family| (family, entries(&source, family)));
    drop(source);

    let (copy, together) = (dir.path("copy"), TestDir::new());
    let ingesting = together.database(plain(), plain());
    for (family, expected) in expected {
        assert!(expected.len() > 2000);
        let segment = dir.import(family).unwrap();
        export_database(&segment, &copy).unwrap();
        assert_eq!(entries(&DB::open_default(&copy).unwrap(), "default"), expected);
        assert!(matches!(export_database(&segment, &copy), Err(Error::Io { .. })));
        fs::remove_dir_all(&copy).unwrap();
        let files = export_sst_files(&segment, together.path(family)).unwrap();
        ingesting.ingest_external_file_cf(ingesting.cf_handle(family).unwrap(), files).unwrap();
        assert_eq!(entries(&ingesting, family), expected);
    }
    assert!(matches!(dir.import("third"), Err(Error::NoColumnFamily { .. })));
    assert_eq!(dir.0.path().read_dir().unwrap().count(), 3);
}

#[test]
fn an_empty_database_survives_a_round_trip() {
    let dir = TestDir::new();
    drop(dir.database(plain(), plain()));
    let segment = dir.import("default").unwrap();
    export_database(&segment, dir.path("copy")).unwrap();
    assert!(entries(&DB::open(&plain(), dir.path("copy")).unwrap(), "default").is_empty());
    assert!(export_sst_files(&segment, dir.path("files")).unwrap().is_empty());
}

#[test]
fn a_store_exports_its_live_entries() {
    let dir = TestDir::new();
    let store = Store::open(dir.path("store"), StoreOptions::default()).unwrap();
    for (added, deleted) in [("a", "z"), ("b", "a")] {
        let mut batch = store.batch().unwrap();
        batch.add(added).and_then(|()| batch.delete(deleted)).unwrap();
        batch.commit().unwrap();
    }
    export_database(&store.snapshot(), dir.path("copy")).unwrap();
    assert_eq!(
        entries(&DB::open_default(dir.path("copy")).unwrap(), "default"),
        [(b"b".to_vec(), Vec::new())]
    );
}

#[test]
fn pending_merge_operands_are_refused_and_applied_ones_are_not() {
    for is_flushed in [false, true] {
        let dir = TestDir::new();
        let source = dir.database(merging(), plain());
        source.put("a", "1").and(source.merge("m", "2")).and(source.put("z", "3")).unwrap();
        source.put_cf(source.cf_handle("other").unwrap(), "after", "the operand").unwrap();
        if is_flushed {
            source.flush().unwrap();
        }
        drop(source);
        let message = dir.import("default").unwrap_err().to_string();
        assert!(
            message.contains("merge operands")
                && message.contains("\"m\"")
                && message.contains("\"last\""),
            "{message}"
        );
        assert_eq!(dir.import("other").unwrap().len(), 1);

        dir.database(merging(), plain()).put("m", "overridden").unwrap();
        assert_eq!(dir.import("default").unwrap().len(), 3);
    }
}

#[test]
fn foreign_comparators_and_timestamps_are_refused_by_name() {
    let is_foreign = |result: Result<_, _>| matches!(result, Err(Error::ForeignComparator { name, .. }) if name == "backwards");
    for (options, refused, taken) in [
        ((ordered_by("backwards"), plain()), "default", "other"),
        ((plain(), ordered_by("backwards")), "other", "default"),
    ] {
        let dir = TestDir::new();
        drop(dir.database(options.0, options.1));
        assert!(is_foreign(dir.import(refused).map(drop)));
        dir.import(taken).unwrap();
    }
    let (dir, mut stamped) = (TestDir::new(), plain());
    let file =
        dir.sst("backwards.sst", &ordered_by("backwards"), |writer| writer.put("a", "").unwrap());
    assert!(is_foreign(
        Import::sst_files([file]).write(dir.path("out"), Options::default()).map(drop)
    ));

    let bare =
        |key: &[u8], is_stamped: bool| key[..key.len() - 8 * usize::from(is_stamped)].to_vec();
    stamped.set_comparator_with_ts(
        "leveldb.BytewiseComparator.u64ts",
        8,
        Box::new(|left, right| left.cmp(right)),
        Box::new(|left, right| left.cmp(right)),
        Box::new(move |left, left_is, right, right_is| {
            bare(left, left_is).cmp(&bare(right, right_is))
        }),
    );
    dir.database(stamped, plain()).put_with_ts("a", [0; 8], "").unwrap();
    assert!(matches!(dir.import("default"), Err(Error::Timestamps { .. })));
    dir.import("other").unwrap();
}

#[test]
fn a_corrupt_table_or_log_is_an_error() {
    for (extension, is_flushed) in [("sst", true), ("log", false)] {
        let dir = TestDir::new();
        let source = dir.database(plain(), plain());
        (0..20_000_u64).for_each(|n| {
            source.put(n.to_be_bytes(), n.wrapping_mul(0x9e37_79b9_7f4a_7c15).to_string()).unwrap()
        });
        if is_flushed {
            source.flush().unwrap();
        }
        drop(source);
        let files = files_in(&dir.path("source")).into_iter();
        let (path, mut bytes) = files
            .filter(|(path, _)| path.extension() == Some(extension.as_ref()))
            .max_by_key(|(_, bytes)| bytes.len())
            .unwrap();
        bytes[100_000..100_050].fill(0x55);
        fs::write(path, bytes).unwrap();
        let error = dir.import("default").unwrap_err();
        assert!(error.to_string().contains("Corruption"));
        let Error::Io { source, .. } = error else { panic!("{error}") };
        if extension == "sst" {
            assert!(source.get_ref().unwrap().is::<rocksdb::Error>());
        }
    }
}

#[test]
fn a_log_elsewhere_is_read_only_on_request_and_never_for_a_checkpoint() {
    let (dir, mut options) = (TestDir::new(), plain());
    options.set_wal_dir(dir.path("the #1 log"));
    options.set_num_levels(10);
    let source = dir.database(options, plain());
    source.put("before", "").unwrap();
    rocksdb::checkpoint::Checkpoint::new(&source)
        .unwrap()
        .create_checkpoint(dir.path("checkpoint"))
        .unwrap();
    source.compact_range(None::<&str>, None::<&str>);
    source.put("only in the log", "").unwrap();
    drop(source);
    assert!(dir.import("default").unwrap_err().to_string().contains("the #1 log"));
    let keys = |import: Import| import.write(dir.path("out"), Options::default()).unwrap().keys;
    assert_eq!(keys(Import::database(dir.path("source")).log_folder(dir.path("the #1 log"))), 2);
    assert_eq!(keys(Import::database(dir.path("checkpoint"))), 1);
}

#[test]
fn a_torn_log_is_accepted_only_on_request_and_the_output_stays_out_of_the_source() {
    let dir = TestDir::new();
    let source = dir.database(plain(), plain());
    source.put("whole", "").and(source.put("torn", "")).unwrap();
    drop(source);
    let (log, bytes) = files_in(&dir.path("source"))
        .into_iter()
        .rfind(|(path, _)| path.extension() == Some("log".as_ref()))
        .unwrap();
    fs::write(log, &bytes[..bytes.len() - 2]).unwrap();
    dir.import("default").unwrap_err();
    let import = Import::database(dir.path("source")).allow_torn_log(true);
    assert_eq!(import.write(dir.path("out"), Options::default()).unwrap().keys, 1);
    import.write(dir.path("source/CURRENT"), Options::default()).unwrap_err();
}

#[test]
fn later_sst_files_override_earlier_ones() {
    let dir = TestDir::new();
    let old = dir.sst("old.sst", &plain(), |writer| {
        ["a", "b", "c"].iter().for_each(|key| writer.put(key, "old").unwrap())
    });
    let new = dir
        .sst("new.sst", &plain(), |writer| writer.delete("a").and(writer.put("b", "new")).unwrap());
    let operand = dir.sst("operand.sst", &plain(), |writer| writer.merge("c", "1").unwrap());
    let before = files_in(dir.0.path());
    let import =
        |files: &[&PathBuf]| Import::sst_files(files).write(dir.path("out"), Options::default());
    assert!(matches!(import(&[&old, &operand]), Err(Error::MergeOperands { .. })));
    assert!(matches!(import(&[&old, &dir.path("none.sst")]), Err(Error::Io { .. })));
    assert_eq!(files_in(dir.0.path()), before);

    import(&[&old, &new]).unwrap();
    let segment = Segment::open(dir.path("out")).unwrap();
    let values = ["a", "b", "c"].map(|key| segment.get(key).unwrap().map(|value| value.to_vec()));
    assert_eq!(values, [None, Some(b"new".to_vec()), Some(b"old".to_vec())]);
}

#[test]
fn the_options_of_a_column_family_with_an_escaped_name_are_found() {
    for name in ["a:b", "a#b", "a\\b", "a\nb\r", "a\"]"] {
        let (dir, mut options) = (TestDir::new(), merging());
        options.set_num_levels(10);
        let mut source = dir.database(plain(), plain());
        source.create_cf(name, &options).unwrap();
        source.merge_cf(source.cf_handle(name).unwrap(), "m", "1").unwrap();
        drop(source);
        let error = dir.import(name).unwrap_err();
        let Error::MergeOperands { operator, .. } = error else { panic!("{name:?}: {error}") };
        assert_eq!(operator.as_deref(), Some("last"), "{name:?}");
    }
}

#[test]
fn a_database_without_an_options_file_is_imported() {
    let dir = TestDir::new();
    let source = dir.database(ordered_by("backwards"), with("num_levels=12"));
    let other = source.cf_handle("other").unwrap();
    source.put_cf(other, "deep", "").unwrap();
    source.compact_range_cf(other, None::<&str>, None::<&str>);
    assert!(source.live_files().unwrap().iter().any(|file| file.level == 11));
    drop(source);
    for path in files_in(&dir.path("source")).into_keys() {
        if path.file_name().unwrap().to_str().unwrap().starts_with("OPTIONS-") {
            fs::remove_file(path).unwrap();
        }
    }
    assert_eq!(keys(&dir.import("other").unwrap()), ["deep"]);
}

/// A database whose default column family has a comparator of this name, and is sorted by suffix.
fn sorted_by_suffix(name: &str) -> TestDir {
    let (dir, mut options) = (TestDir::new(), plain());
    options.set_comparator(name, Box::new(|a, b| a.iter().rev().cmp(b.iter().rev())));
    let source = dir.database(options, plain());
    // These files overlap in bytewise order, but not in their own.
    for (first, last) in [("a1", "z1"), ("a2", "z2"), ("a3", "z3")] {
        source.put(first, "").and(source.put(last, "")).unwrap();
        source.compact_range(Some(first), Some(last));
    }
    assert!(source.live_files().unwrap().iter().filter(|file| file.level > 0).count() > 1);
    source.put_cf(source.cf_handle("other").unwrap(), "key", "").unwrap();
    drop(source);
    dir
}

#[test]
fn the_files_of_a_default_family_in_another_order_are_no_obstacle() {
    assert_eq!(keys(&sorted_by_suffix("by suffix").import("other").unwrap()), ["key"]);
}

#[test]
fn overlapping_files_in_one_level_are_an_error_and_not_an_empty_segment() {
    let error = sorted_by_suffix("leveldb.BytewiseComparator").import("default").unwrap_err();
    assert!(error.to_string().contains("Corruption"), "{error}");
}

#[test]
fn a_missing_sst_or_blob_file_is_an_error() {
    for extension in ["sst", "blob"] {
        let dir = TestDir::new();
        let source = dir.database(with("enable_blob_files=true"), plain());
        source.put("key", "value").and(source.flush()).unwrap();
        drop(source);
        assert_eq!(*dir.import("default").unwrap().get("key").unwrap().unwrap(), *b"value");
        fs::remove_file(dir.path("default.seg")).unwrap();
        let file = files_with(&dir.path("source"), extension).remove(0);
        fs::remove_file(&file).unwrap();
        let message = dir.import("default").unwrap_err().to_string();
        assert!(message.contains(file.file_name().unwrap().to_str().unwrap()), "{message}");
    }
}

#[test]
fn exported_files_have_the_format_and_checksum_of_rocksdb_6_6() {
    let dir = TestDir::new();
    dir.database(plain(), plain()).put("key", "value").unwrap();
    let segment = dir.import("default").unwrap();
    let mut files = export_sst_files(&segment, dir.path("files")).unwrap();
    export_database(&segment, dir.path("copy")).unwrap();
    files.extend(files_with(&dir.path("copy"), "sst"));
    assert_eq!(files.len(), 2);
    for file in files {
        // checksum type: u8 | two block handles: 40 bytes | format version: u32 | magic number: u64
        let bytes = fs::read(file).unwrap();
        let footer = bytes.last_chunk::<53>().unwrap();
        assert_eq!(footer[0], rocksdb::ChecksumType::CRC32c as u8);
        assert_eq!(footer[41..45], 5_u32.to_le_bytes());
    }
}
