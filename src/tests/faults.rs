//! Injects a failure into each file operation of a write, a merge and a sort. The error must reach
//! the caller, and the directory must be left as it was.

use super::disk::{DIRECTORY, Disk};
use super::*;
use crate::merge::Merge;
use crate::{Error, SortingWriter};

fn failing_at(operation: usize) -> (Disk, Options) {
    let disk = Disk::default();
    disk.drive().failing = operation..operation + 1;
    let options = disk.options(with_limits(16, 3000).threads(2));
    (disk, options)
}

/// Runs `job` repeatedly, failing its first file operation, then its second, and so on until it
/// succeeds. Returns the number of operations.
fn fail_everywhere(keys: &BTreeSet<Key>, job: impl Fn(&Path, Options) -> Result<()>) -> usize {
    let path = Path::new(DIRECTORY).join("out.seg");
    for operation in 0.. {
        let (disk, options) = failing_at(operation);
        disk.set(&path, Some(b"old"));
        let result = job(&path, options);
        let [bytes] = &Vec::from_iter(disk.files().into_values())[..] else {
            panic!("a file is left")
        };
        let is_new = || {
            keys_of(Segment::from_bytes(bytes.clone()).unwrap().cursor()).unwrap().iter().eq(keys)
        };
        match result {
            Ok(()) => return is_new().then_some(operation).unwrap(),
            Err(error) if error.to_string().contains("the new file is in place") => {
                assert!(is_new())
            }
            Err(Error::Io { source, path: named, .. }) => {
                assert!(
                    source.kind() == std::io::ErrorKind::StorageFull
                        && named.starts_with(DIRECTORY)
                );
                assert_eq!(bytes, b"old");
            }
            Err(error) => panic!("{error}"),
        }
    }
    unreachable!()
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let keys = sample_keys(600);
    assert!(fail_everywhere(&keys, |path, options| write(path, &keys, options)) > 15);
}

#[test]
fn a_failed_merge_leaves_the_old_file_and_no_other() {
    let keys = sample_keys(600);
    let parts = [
        bytes_of(keys.iter().take(400), with_limits(16, 3000)),
        bytes_of(keys.iter().skip(350), with_limits(16, 3000)),
    ];
    let parts = parts.map(|bytes| Segment::from_bytes(bytes).unwrap());
    assert!(
        fail_everywhere(&keys, |path, options| Merge::new(&parts).write(path, options).map(drop))
            > 15
    );
}

#[test]
fn a_failed_sort_leaves_the_old_file_and_no_other() {
    let keys = sample_keys(600);
    let [spilling, in_memory] = [4000, 1 << 30].map(|memory| {
        fail_everywhere(&keys, |path, options| {
            let mut writer = SortingWriter::create(path, options.memory(memory).threads(1))?;
            keys.iter().rev().try_for_each(|key| writer.add(key))?;
            writer.finish().map(drop)
        })
    });
    assert!(spilling > in_memory + 10, "the sort did not spill");
}

#[test]
fn a_writer_whose_error_is_ignored_publishes_nothing() {
    let (path, keys) = (Path::new(DIRECTORY).join("out.seg"), sample_keys(600));
    let [(first, sorted), (second, sorting)] = [3, 3].map(failing_at);
    let mut writer = SegmentWriter::create(&path, sorted.threads(1)).unwrap();
    assert!(keys.iter().filter(|key| writer.add(key).is_err()).count() > 1);
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed { .. })));
    let mut writer = SortingWriter::create(&path, sorting.memory(4000)).unwrap();
    assert!(keys.iter().filter(|key| writer.add(key).is_err()).count() > 1);
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed { .. })));
    assert!(first.files().is_empty() && second.files().is_empty());
}
