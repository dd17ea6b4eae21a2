//! Imports of more SST files than the process may open.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use trieseg::{Options, Segment};
use trieseg_rocksdb::Import;

use crate::support::{
    TestDir, entries, files_in, files_with, merging, plain, segment_entries, with,
};

const LIMIT: usize = 64;
const FILES: usize = 150;
const DIR_VARIABLE: &str = "TRIESEG_TEST_IMPORT_DIR";

/// In a child process of [`import_with_a_low_limit`], does the import and returns true.
fn import_if_child() -> bool {
    let Some(dir) = std::env::var_os(DIR_VARIABLE) else { return false };
    let dir = Path::new(&dir);
    let import = match dir.join("source").exists() {
        true => Import::database(dir.join("source")),
        false => Import::sst_files(files_with(dir, "sst")),
    };
    import.write(dir.join("out"), Options::default()).unwrap();
    true
}

/// The limit applies to a whole process, so this runs the current test again in a child.
fn import_with_a_low_limit(dir: &TestDir) -> Vec<(Vec<u8>, Vec<u8>)> {
    let child = Command::new("sh")
        .args(["-c", &format!("ulimit -n {LIMIT} && exec \"$0\" --exact \"$1\"")])
        .arg(std::env::current_exe().unwrap())
        .arg(std::thread::current().name().unwrap())
        .env(DIR_VARIABLE, dir.0.path())
        .output()
        .unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stdout));
    segment_entries(&Segment::open(dir.path("out")).unwrap())
}

#[test]
fn more_files_than_the_limit_in_one_level_are_imported() {
    if import_if_child() {
        return;
    }
    let dir = TestDir::new();
    let source = dir.database(with("disable_auto_compactions=true"), plain());
    for n in 0..FILES {
        let file = dir.sst("new", &plain(), |file| file.put(format!("{n:03}"), "").unwrap());
        source.ingest_external_file(vec![file]).unwrap();
    }
    assert_eq!(source.live_files().unwrap().iter().filter(|file| file.level > 0).count(), FILES);
    let expected = entries(&source, "default");
    drop(source);
    assert_eq!(import_with_a_low_limit(&dir), expected);
}

#[test]
fn more_files_than_the_limit_in_level_0_are_imported() {
    if import_if_child() {
        return;
    }
    let (dir, mut options) = (TestDir::new(), merging());
    options.set_disable_auto_compactions(true);
    options.set_enable_blob_files(true);
    let source = dir.database(options, merging());
    source.put("000 in the last level", "").and(source.put("kept", "")).unwrap();
    source.compact_range(None::<&str>, None::<&str>);
    for n in 0..FILES {
        source.put(format!("{n:03}"), n.to_string()).unwrap();
        source.put("overwritten", n.to_string()).unwrap();
        source.delete_range_cf(source.cf_handle("default").unwrap(), "000 ", "000!").unwrap();
        source.delete(format!("{:03}", n / 2)).unwrap();
        source.merge("overridden in the end", "operand").unwrap();
        source.flush().unwrap();
    }
    source.put("overridden in the end", "only in the log").unwrap();
    source.merge_cf(source.cf_handle("other").unwrap(), "pending", "operand").unwrap();
    assert_eq!(source.live_files().unwrap().iter().filter(|file| file.level == 0).count(), FILES);
    let expected = entries(&source, "default");
    drop(source);
    let before = files_in(&dir.path("source"));
    assert_eq!(import_with_a_low_limit(&dir), expected);
    assert!(files_in(&dir.path("source")) == before);
}

#[test]
fn more_overlapping_sst_files_than_the_limit_are_imported() {
    if import_if_child() {
        return;
    }
    let (dir, mut expected) = (TestDir::new(), BTreeMap::new());
    for n in 0..FILES {
        dir.sst(&format!("{n:03}.sst"), &plain(), |file| {
            let deleted = format!("a{:03}", n / 2);
            file.delete(&deleted).unwrap();
            expected.remove(deleted.as_bytes());
            for key in [format!("a{:03}", n + 1), "z".to_owned()] {
                file.put(&key, n.to_string()).unwrap();
                expected.insert(key.into_bytes(), n.to_string().into_bytes());
            }
        });
    }
    assert_eq!(import_with_a_low_limit(&dir), Vec::from_iter(expected));
}
