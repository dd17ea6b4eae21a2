//! Imports of a database that is being written, flushed and compacted.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::thread;

use rocksdb::{DB, WriteBatch};
use trieseg::{Options, Segment};
use trieseg_rocksdb::{Import, column_families};

use crate::support::{TestDir, plain, segment_entries, with};

const IMPORTS: usize = 50;
/// Write number `n` sets the key `n % KEYS` to `n`, so the database stays small.
const KEYS: u64 = 20_000;

/// Writes until `is_done`, and flushes after every few writes.
fn write(source: &DB, padding: usize, acknowledged: &AtomicU64, is_done: &AtomicBool) {
    let other = source.cf_handle("other").unwrap();
    for n in (0_u64..).take_while(|_| !is_done.load(SeqCst)) {
        let mut batch = WriteBatch::default();
        batch.put((n % KEYS).to_be_bytes(), n.to_be_bytes());
        batch.put_cf(other, "padding", vec![1; padding]);
        source.write(batch).unwrap();
        acknowledged.store(n + 1, SeqCst);
        if n % 10 == 9 {
            source
                .flush_cfs_opt(&[source.cf_handle("default").unwrap(), other], &<_>::default())
                .unwrap();
        }
        if n % 200 == 199 {
            source.compact_range(None::<&str>, None::<&str>);
        }
    }
}

/// Checks that the segment is exactly the state after some number of writes, and returns that
/// number.
fn writes_in(segment: &Segment) -> u64 {
    let number = |bytes: Vec<u8>| u64::from_be_bytes(bytes.try_into().unwrap());
    let entries = segment_entries(segment).into_iter();
    let found: Vec<_> = entries.map(|(key, value)| (number(key), number(value))).collect();
    let writes = found.iter().map(|(_, n)| n + 1).max().unwrap_or(0);
    let mut expected: Vec<_> =
        (writes.saturating_sub(KEYS)..writes).map(|n| (n % KEYS, n)).collect();
    expected.sort_unstable();
    assert!(found == expected, "{} keys are not the state after {writes} writes", found.len());
    writes
}

struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

fn import_while_writing(source: &DB, import: &Import, padding: usize, output_dir: &Path) {
    let (acknowledged, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
    let (output, mut refused) = (output_dir.join("out.seg"), 0);
    thread::scope(|scope| {
        let writer = scope.spawn(|| write(source, padding, &acknowledged, &is_done));
        let _stop_the_writer = SetOnDrop(&is_done);
        let mut before = 0;
        for _ in 0..IMPORTS {
            // Every import sees a database that has been flushed since the last one began.
            while acknowledged.load(SeqCst) <= before + 10 {
                assert!(!writer.is_finished());
                thread::yield_now();
            }
            before = acknowledged.load(SeqCst);
            match import.write(&output, Options::default()) {
                Ok(_) => {
                    let writes = writes_in(&Segment::open(&output).unwrap());
                    assert!(writes >= before, "{writes} of {before} acknowledged writes");
                }
                Err(error) => {
                    assert!(error.to_string().contains("checkpoint"), "{error}");
                    refused += 1;
                }
            }
            assert_eq!(column_families(source.path()).unwrap(), ["default", "other"]);
        }
    });
    println!("{} succeeded, {refused} refused, {acknowledged:?} writes", IMPORTS - refused);
    assert!(refused < IMPORTS);
    let names = output_dir.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert!(!names.into_iter().any(|name| name.to_string_lossy().starts_with(".trieseg-")));
}

#[test]
fn an_import_of_a_live_database_has_every_acknowledged_write() {
    let dir = TestDir::new();
    let source = dir.database(plain(), plain());
    import_while_writing(&source, &Import::database(source.path()), 0, dir.0.path());
}

#[test]
fn a_live_import_is_complete_with_large_batches_blob_files_and_a_manifest_that_is_replaced() {
    let dir = TestDir::new();
    let mut options = with(
        "enable_blob_files=true;enable_blob_garbage_collection=true;atomic_flush=true;\
         max_manifest_file_size=4000;max_manifest_space_amp_pct=0;\
         track_and_verify_wals_in_manifest=true;track_and_verify_wals=true",
    );
    options.set_wal_dir(dir.path("wal"));
    let source = dir.database(options, plain());
    let import = Import::database(source.path()).log_folder(dir.path("wal"));
    import_while_writing(&source, &import, 200_000, dir.0.path());
}

#[test]
fn a_live_import_is_complete_with_recycled_log_files() {
    let dir = TestDir::new();
    let source = dir.database(with("recycle_log_file_num=2"), plain());
    let import = Import::database(source.path()).allow_torn_log(true);
    import_while_writing(&source, &import, 0, dir.0.path());
}

/// Hard links cannot cross file systems, and `/dev/shm` is one of its own.
#[cfg(target_os = "linux")]
#[test]
fn a_live_import_is_complete_with_the_output_on_another_file_system() {
    let (dir, output_dir) = (TestDir::new(), tempfile::tempdir_in("/dev/shm").unwrap());
    let source = dir.database(plain(), plain());
    import_while_writing(&source, &Import::database(source.path()), 0, output_dir.path());
}

#[cfg(target_os = "linux")]
#[test]
fn an_open_database_that_buffers_its_log_is_refused() {
    let dir = TestDir::new();
    let source = dir.database(with("manual_wal_flush=true"), plain());
    source.put("buffered", "").unwrap();
    let import = |name| Import::database(dir.path(name)).write(dir.path("out"), <_>::default());
    let message = import("source").unwrap_err().to_string();
    assert!(message.contains("checkpoint"), "{message}");
    let checkpoint = rocksdb::checkpoint::Checkpoint::new(&source).unwrap();
    checkpoint.create_checkpoint(dir.path("checkpoint")).unwrap();
    assert_eq!(import("checkpoint").unwrap().keys, 1);
    drop(checkpoint);
    drop(source);
    assert_eq!(import("source").unwrap().keys, 1);
}
