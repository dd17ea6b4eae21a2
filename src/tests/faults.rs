//! A failure of any file operation reaches the caller, and leaves the folder as it was.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use trieseg_storage::{Buffer, FileSystem, NewFile, OsFileSystem, ScratchFile};

use super::*;
use crate::{Error, Merge, SortingWriter};

/// `inner`, except that the operation at which the countdown is zero finds the disk full.
struct Faulty<T> {
    inner: T,
    countdown: Arc<AtomicIsize>,
}

impl<T> Faulty<T> {
    fn step(&self) -> io::Result<&T> {
        match self.countdown.fetch_sub(1, Relaxed) {
            0 => Err(io::ErrorKind::StorageFull.into()),
            _ => Ok(&self.inner),
        }
    }

    fn wrap<U>(&self, inner: U) -> Box<Faulty<U>> {
        Box::new(Faulty { inner, countdown: Arc::clone(&self.countdown) })
    }
}

impl FileSystem for Faulty<OsFileSystem> {
    fn map(&self, path: &Path) -> io::Result<Buffer> {
        self.step()?.map(path)
    }

    fn replaceable(&self, path: &Path) -> io::Result<PathBuf> {
        self.step()?.replaceable(path)
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        // A file with a name from the start, as on most systems, is the harder one to clean up.
        self.step()?;
        Ok(self.wrap::<Box<dyn NewFile>>(Box::new(std::fs::File::create_new(path)?)))
    }

    fn create_scratch(&self, folder: &Path) -> io::Result<Box<dyn ScratchFile>> {
        Ok(self.wrap(self.step()?.create_scratch(folder)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.step()?.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step()?.remove(path)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.step()?.sync_folder(folder)
    }
}

impl NewFile for Faulty<Box<dyn NewFile>> {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (written, rest) = bytes.split_at(bytes.len() / 2);
        self.inner.append(written)?;
        self.step()?;
        self.inner.append(rest)
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        self.step()?;
        self.inner.sync()
    }
}

impl ScratchFile for Faulty<Box<dyn ScratchFile>> {
    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        self.step()?.append(bytes)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.step()?.read_at(offset, buffer)
    }
}

fn failing_at(operation: isize) -> Options {
    let countdown = Arc::new(AtomicIsize::new(operation));
    Options {
        file_system: Arc::new(Faulty { inner: OsFileSystem, countdown }),
        ..cut(16, 3000).threads(2)
    }
}

/// Fails each operation of `job` in turn, until it has none left to fail.
fn fail_everywhere(keys: &BTreeSet<Key>, job: impl Fn(&Path, Options) -> Result<()>) -> isize {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.seg");
    let is_new = || keys_of(Segment::open(&path).unwrap().cursor()).unwrap().iter().eq(keys);
    for operation in 0.. {
        std::fs::write(&path, "old").unwrap();
        let result = job(&path, failing_at(operation));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        match result {
            Ok(()) => return is_new().then_some(operation).unwrap(),
            Err(Error::Io { action: "sync the folder of", .. }) => assert!(is_new()),
            Err(Error::Io { source, path: named, .. }) => {
                assert!(
                    source.kind() == io::ErrorKind::StorageFull
                        && named.starts_with(folder.path().canonicalize().unwrap())
                );
                assert_eq!(std::fs::read(&path).unwrap(), b"old");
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
        bytes_of(keys.iter().take(400), cut(16, 3000)),
        bytes_of(keys.iter().skip(350), cut(16, 3000)),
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
    let (folder, keys) = (tempfile::tempdir().unwrap(), sample_keys(600));
    let path = folder.path().join("out.seg");
    let mut writer = SegmentWriter::create(&path, failing_at(3).threads(1)).unwrap();
    assert!(keys.iter().filter(|key| writer.add(key).is_err()).count() > 1);
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed)));
    let mut writer = SortingWriter::create(&path, failing_at(3).memory(4000)).unwrap();
    assert!(keys.iter().filter(|key| writer.add(key).is_err()).count() > 1);
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed)));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
