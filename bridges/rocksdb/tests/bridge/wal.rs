//! Imports with a write-ahead log (WAL) that is missing, misplaced, corrupt or unusual.

use std::fs;
use std::path::{Path, PathBuf};

use rocksdb::{TransactionDB, TransactionDBOptions};
use trieseg::{Options, Segment};
use trieseg_rocksdb::{Error, Import};

use crate::support::{TestDir, files_in, files_with, keys, plain, with};

/// A closed database with one key in an SST file and one only in its WAL, which is in `wal_dir`.
fn two_keys(wal_dir: &str) -> TestDir {
    let (dir, mut options) = (TestDir::new(), plain());
    options.set_wal_dir(dir.path(wal_dir));
    let source = dir.database(options, plain());
    source.put("flushed", "").unwrap();
    fs::copy(newest_log(&dir.path(wal_dir)), dir.path("obsolete")).unwrap();
    source.flush().and(source.put("logged", "")).unwrap();
    drop(source);
    dir
}

fn newest_log(dir: &Path) -> PathBuf {
    files_with(dir, "log").pop().unwrap()
}

fn import_with(dir: &TestDir, wal_dir: &str) -> Result<Vec<String>, Error> {
    let import = Import::database(dir.path("source")).log_folder(dir.path(wal_dir));
    import.write(dir.path("out"), Options::default())?;
    Ok(keys(&Segment::open(dir.path("out")).unwrap()))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_named_directory_without_the_log_is_refused() {
    for wal_dir in ["wal", "source"] {
        let dir = two_keys(wal_dir);
        fs::create_dir(dir.path("wrong")).unwrap();
        assert_refused(import_with(&dir, "wrong"), "write-ahead log");
        fs::copy(dir.path("obsolete"), dir.path("wrong/000004.log")).unwrap();
        assert_refused(import_with(&dir, "wrong"), "write-ahead log");
        fs::write(dir.path("wrong/009999.log"), "").unwrap();
        assert_refused(import_with(&dir, "wrong"), "write-ahead log");
        assert_eq!(import_with(&dir, wal_dir).unwrap(), ["flushed", "logged"]);
    }
    assert_refused(import_with(&two_keys("wal"), "source"), "write-ahead log");
}

#[test]
fn a_stray_file_is_not_taken_for_the_log() {
    let dir = two_keys("wal");
    let real = newest_log(&dir.path("wal"));
    for name in ["x.log", "000001.log", "20260101.log", real.file_name().unwrap().to_str().unwrap()]
    {
        let stray = dir.path("source").join(name);
        fs::write(&stray, "").unwrap();
        assert_refused(dir.import("default"), dir.path("wal").to_str().unwrap());
        assert_eq!(import_with(&dir, "wal").unwrap(), ["flushed", "logged"]);
        fs::remove_file(stray).unwrap();
    }
    // A log that was moved beside the SST files is the real one.
    fs::rename(&real, dir.path("source").join(real.file_name().unwrap())).unwrap();
    assert_eq!(keys(&dir.import("default").unwrap()), ["flushed", "logged"]);
}

#[test]
fn a_stale_copy_of_the_log_is_refused() {
    let dir = two_keys("source");
    fs::create_dir(dir.path("stale")).unwrap();
    let log = newest_log(&dir.path("source"));
    fs::write(dir.path("stale").join(log.file_name().unwrap()), "").unwrap();
    assert_refused(import_with(&dir, "stale"), log.to_str().unwrap());
}

#[test]
fn a_deleted_log_is_refused_until_an_empty_one_replaces_it() {
    let dir = two_keys("source");
    let log = newest_log(&dir.path("source"));
    fs::remove_file(&log).unwrap();
    assert_refused(dir.import("default"), log.to_str().unwrap());
    fs::write(log, "").unwrap();
    assert_eq!(keys(&dir.import("default").unwrap()), ["flushed"]);
}

#[test]
fn a_checkpoint_needs_no_log() {
    let dir = TestDir::new();
    let source = dir.database(plain(), plain());
    source.put("key", "").unwrap();
    let (checkpoint, path) =
        (rocksdb::checkpoint::Checkpoint::new(&source).unwrap(), dir.path("checkpoint"));
    checkpoint.create_checkpoint(&path).unwrap();
    // Older versions of RocksDB leave an empty log out.
    files_with(&path, "log").into_iter().for_each(|log| fs::remove_file(log).unwrap());
    assert_eq!(Import::database(path).write(dir.path("out"), <_>::default()).unwrap().keys, 1);
}

#[test]
fn a_manifest_that_has_lost_a_flush_is_refused() {
    let dir = TestDir::new();
    let source = dir.database(plain(), plain());
    source.put("first", "").and(source.flush()).unwrap();
    let current = fs::read_to_string(dir.path("source/CURRENT")).unwrap();
    let manifest = dir.path("source").join(current.trim());
    let len = fs::read(&manifest).unwrap().len();
    source.put("second", "").and(source.flush()).unwrap();
    drop(source);
    let bytes = fs::read(&manifest).unwrap();
    for len in [len, len + 10] {
        fs::write(&manifest, &bytes[..len]).unwrap();
        assert_refused(dir.import("default"), "MANIFEST");
    }
}

#[test]
fn a_log_is_found_after_any_sequence_of_opens_and_flushes() {
    for options in [
        "avoid_flush_during_recovery=false",
        "avoid_flush_during_recovery=true",
        "optimize_manifest_for_recovery=true;track_and_verify_wals=true",
        "async_wal_precreate=true",
        "allow_2pc=true",
        "wal_compression=kZSTD",
        "WAL_ttl_seconds=1000",
        "atomic_flush=true;max_manifest_file_size=1;max_manifest_space_amp_pct=0",
        "track_and_verify_wals=true",
    ] {
        let (dir, mut written) = (TestDir::new(), 0);
        // Each word is one open: `p` puts, `f` flushes, `o` puts in the other column family, and
        // `d` drops that.
        for steps in ["", "p", "", "pf", "", "opfp", "ofpfd", "pfpf", "p"] {
            let mut source = dir.database(with(options), plain());
            let check = |written| {
                let import = Import::database(dir.path("source"));
                let summary = import.write(dir.path("out"), Options::default());
                assert_eq!(
                    summary.map(|summary| summary.keys).map_err(|error| error.to_string()),
                    Ok(written),
                    "{options} {steps}"
                );
            };
            for step in steps.chars() {
                match step {
                    'p' => {
                        written += 1;
                        source.put(format!("{written}"), "")
                    }
                    'o' => source.put_cf(source.cf_handle("other").unwrap(), "other", ""),
                    'd' => source.drop_cf("other"),
                    _ => source.flush(),
                }
                .unwrap();
                check(written);
            }
            drop(source);
            check(written);
        }
    }
}

#[test]
fn logs_that_the_manifest_tracks_are_imported_and_verified() {
    let dir = TestDir::new();
    let source = dir.database(with("track_and_verify_wals_in_manifest=true"), plain());
    // Flushing only the other column family closes a log that the default one still needs.
    let other = source.cf_handle("other").unwrap();
    source.put("first", "").and(source.put_cf(other, "", "")).and(source.flush_cf(other)).unwrap();
    source.put("second", "").and(source.flush_wal(true)).unwrap();
    drop(source);
    assert_eq!(import_with(&dir, "source").unwrap(), ["first", "second"]);
    fs::remove_file(&files_with(&dir.path("source"), "log")[0]).unwrap();
    assert_refused(dir.import("default"), "Missing WAL");
}

#[test]
fn logs_that_track_their_predecessors_are_verified() {
    let dir = TestDir::new();
    let source = dir.database(with("track_and_verify_wals=true"), plain());
    let other = source.cf_handle("other").unwrap();
    source.put("first", "").and(source.put_cf(other, "", "")).and(source.flush_cf(other)).unwrap();
    drop(source);
    fs::remove_file(&files_with(&dir.path("source"), "log")[0]).unwrap();
    assert_refused(dir.import("default"), "Missing WAL");
}

fn transactions(dir: &TestDir) -> TransactionDB {
    let options = with("create_if_missing=true");
    TransactionDB::open(&options, &TransactionDBOptions::default(), dir.path("source")).unwrap()
}

fn prepare<'a>(source: &'a TransactionDB, key: &str) -> rocksdb::Transaction<'a, TransactionDB> {
    let transaction = source.transaction();
    transaction.set_name(key.as_bytes()).and(transaction.put(key, "")).unwrap();
    transaction.prepare().unwrap();
    transaction
}

#[test]
fn two_phase_commits_are_imported_if_they_were_committed() {
    let dir = TestDir::new();
    let source = transactions(&dir);
    prepare(&source, "committed").commit().unwrap();
    prepare(&source, "rolled back").rollback().unwrap();
    drop(prepare(&source, "undecided"));
    drop(source);
    assert_eq!(keys(&dir.import("default").unwrap()), ["committed"]);
}

#[test]
fn a_commit_of_writes_that_were_prepared_before_a_flush_is_imported() {
    let dir = TestDir::new();
    let source = transactions(&dir);
    let transaction = prepare(&source, "committed");
    source.put("flushed", "").and(source.flush()).unwrap();
    transaction.commit().unwrap();
    drop(source);
    assert_eq!(keys(&dir.import("default").unwrap()), ["committed", "flushed"]);
}

/// A closed database with three records in its log. Returns the log, and the offset of the second.
fn three_records(dir: &TestDir) -> (PathBuf, Vec<u8>, usize) {
    let source = dir.database(plain(), plain());
    ["a", "b", "c"].iter().for_each(|key| source.put(key, "").unwrap());
    drop(source);
    let log = newest_log(&dir.path("source"));
    let bytes = fs::read(&log).unwrap();
    let second = bytes.len() / 3;
    (log, bytes, second)
}

#[test]
fn zeros_in_the_log_are_refused_unless_they_are_a_torn_tail_that_is_allowed() {
    let dir = TestDir::new();
    let (log, mut bytes, second) = three_records(&dir);
    let tolerant = Import::database(dir.path("source")).allow_torn_log(true);
    bytes[second..2 * second].fill(0);
    fs::write(&log, &bytes).unwrap();
    assert_refused(dir.import("default"), "Corruption");
    assert_refused(tolerant.write(dir.path("out"), Options::default()), "Corruption");
    bytes[second..].fill(0);
    fs::write(&log, &bytes).unwrap();
    assert_refused(dir.import("default"), "Corruption");
    assert_eq!(tolerant.write(dir.path("out"), Options::default()).unwrap().keys, 1);
}

#[test]
fn a_record_type_on_which_rocksdb_would_hang_is_refused() {
    let dir = TestDir::new();
    let (log, mut bytes, second) = three_records(&dir);
    // One flipped bit turns a full record into a recyclable one.
    bytes[second + 6] ^= 4;
    fs::write(log, bytes).unwrap();
    assert_refused(dir.import("default"), "Corruption");
}

#[test]
fn the_directory_of_the_log_is_not_changed() {
    let dir = two_keys("wal");
    // RocksDB deletes such files even in a read-only open.
    fs::write(dir.path("wal/000001.log.trash"), "").unwrap();
    let before = files_in(&dir.path("wal"));
    import_with(&dir, "wal").unwrap();
    assert_eq!(files_in(&dir.path("wal")), before);
    let import = Import::database(dir.path("source")).log_folder(dir.path("wal"));
    import.write(newest_log(&dir.path("wal")), Options::default()).unwrap_err();
    assert_eq!(files_in(&dir.path("wal")), before);
}
