//! A simulated disk. It can fail any operation, skip an fsync, and show what a
//! power loss would leave.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use trieseg_storage::{Buffer, FileSystem, NewFile, ScratchFile};

use crate::Options;

pub(crate) const DIRECTORY: &str = "/directory";

#[derive(Clone, Default, PartialEq)]
struct Content {
    bytes: Arc<Vec<u8>>,
    is_synced: bool,
}

/// One atomic change to the directory: a name that is removed, and a name that is added with the
/// index of its content.
type Change = (Option<PathBuf>, Option<(PathBuf, usize)>);

/// The state of the disk, including which parts of it are durable.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Image {
    /// The content of every file ever created. An index into it acts as an inode number.
    contents: Vec<Content>,
    /// The directory entries as of the last directory fsync.
    durable: BTreeMap<PathBuf, usize>,
    /// The directory changes since that fsync, in order.
    unsynced: Vec<Change>,
    /// The directories that have been created, and whether each is durable.
    directories: BTreeMap<PathBuf, bool>,
}

impl Image {
    /// The directory entries, given which of the unsynced changes survive.
    fn names(&self, survives: impl Fn(usize) -> bool) -> BTreeMap<PathBuf, usize> {
        let mut names = self.durable.clone();
        for (_, (removed, added)) in
            self.unsynced.iter().enumerate().filter(|(at, _)| survives(*at))
        {
            removed.iter().for_each(|name| _ = names.remove(name));
            names.extend(added.clone());
        }
        names
    }

    fn find(&self, path: &Path) -> io::Result<usize> {
        Ok(*self.names(|_| true).get(path).ok_or(ErrorKind::NotFound)?)
    }

    fn fsync_directory(&mut self, directory: &Path) {
        if let Some(child) = directory.parent().filter(|_| directory.ends_with("..")) {
            return self.directories.get_mut(child).into_iter().for_each(|it| *it = true);
        }
        let is_within = |(removed, added): &Change| {
            let mut names = removed.iter().chain(added.iter().map(|(name, _)| name));
            names.any(|name| name.parent() == Some(directory))
        };
        self.durable = self.names(|at| is_within(&self.unsynced[at]));
        self.unsynced.retain(|change| !is_within(change));
    }

    fn link(&mut self, path: &Path) -> usize {
        self.contents.push(Content::default());
        self.unsynced.push((None, Some((path.to_owned(), self.contents.len() - 1))));
        self.contents.len() - 1
    }

    /// The states that a power loss can leave. If at most four directory changes are not fsynced,
    /// every subset of them is tried; otherwise none, all, each alone, and all but each. File
    /// contents that are not fsynced are truncated or garbled.
    #[cfg(test)]
    pub(crate) fn after_power_losses(&self) -> Vec<Self> {
        let (count, mut random) = (self.unsynced.len(), fastrand::Rng::with_seed(5));
        let subsets: Vec<u64> = match count {
            ..=4 => (0..1 << count).collect(),
            _ => (0..=count).flat_map(|step| [1 << step, !(1 << step)]).collect(),
        };
        let mut images = Vec::new();
        for subset in subsets {
            let mut contents = self.contents.clone();
            for content in contents.iter_mut().filter(|content| !content.is_synced) {
                let (at, bytes) =
                    (random.usize(..content.bytes.len().max(1)), Arc::make_mut(&mut content.bytes));
                if random.bool() {
                    bytes.truncate(at)
                } else {
                    bytes[at..].iter_mut().take(9).for_each(|byte| *byte ^= 0x5a)
                }
                content.is_synced = true;
            }
            let durable = self.names(|step| subset >> step & 1 == 1);
            let directories = self.directories.keys().map(|path| (path.clone(), true)).collect();
            images.push(Self { contents, durable, unsynced: Vec::new(), directories });
        }
        for (lost, _) in self.directories.iter().filter(|(_, is_durable)| !**is_durable) {
            let mut image = images[0].clone();
            image.directories.remove(lost);
            image.durable.retain(|path, _| !path.starts_with(lost));
            images.push(image);
        }
        images
    }
}

type ChangeBytes = dyn FnMut(&mut [u8]) + Send;

/// The state behind a `Disk`: its current image, its counters, and the faults to inject.
#[derive(Default)]
pub(crate) struct Drive {
    pub image: Image,
    /// The state before each operation, without repeats.
    pub history: Vec<Image>,
    pub operations: usize,
    pub fsyncs: usize,
    /// The numbers of the operations that fail with "disk full".
    pub failing: std::ops::Range<usize>,
    pub has_failed_fsync: bool,
    /// The number of an fsync that reports success but does nothing.
    pub skipped_fsync: Option<usize>,
    /// A callback to run just before the operation with this number.
    pub interruption: Option<(usize, Box<dyn FnOnce() + Send>)>,
    /// A callback that may change the bytes that are appended to a scratch file.
    pub changes_scratch: Option<Box<ChangeBytes>>,
    pub refuses_links: bool,
    locked: BTreeSet<PathBuf>,
}

/// A handle to the simulated disk, which implements `FileSystem`. Clones share one disk.
#[derive(Clone, Default)]
pub(crate) struct Disk(Arc<Mutex<Drive>>);

impl Disk {
    #[cfg(test)]
    pub(crate) fn of(image: Image) -> Self {
        Self(Arc::new(Mutex::new(Drive { image, ..Drive::default() })))
    }

    pub(crate) fn drive(&self) -> MutexGuard<'_, Drive> {
        self.0.lock()
    }

    pub(crate) fn options(&self, options: Options) -> Options {
        Options { file_system: Arc::new(self.clone()), ..options }
    }

    pub(crate) fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let image = &self.drive().image;
        let read = |(name, content): (_, usize)| (name, image.contents[content].bytes.to_vec());
        image.names(|_| true).into_iter().map(read).collect()
    }

    /// Creates, replaces or removes a file durably, without counting as an operation.
    pub(crate) fn set(&self, path: &Path, bytes: Option<&[u8]>) {
        let image = &mut self.drive().image;
        (image.durable, image.unsynced) = (image.names(|_| true), Vec::new());
        image.durable.remove(path);
        if let Some(bytes) = bytes {
            image.durable.insert(path.to_owned(), image.contents.len());
            image.contents.push(Content { bytes: Arc::new(bytes.to_vec()), is_synced: true });
        }
    }

    /// Begins a file operation: counts it, runs any interruption, records the state before it, and
    /// fails if a fault is injected here.
    fn begin_operation(&self) -> io::Result<MutexGuard<'_, Drive>> {
        let mut drive = self.drive();
        let number = drive.operations;
        drive.operations += 1;
        if let Some((_, run)) = drive.interruption.take_if(|(at, _)| *at == number) {
            MutexGuard::unlocked(&mut drive, run);
        }
        if drive.history.last() != Some(&drive.image) {
            let image = drive.image.clone();
            drive.history.push(image);
        }
        if drive.failing.contains(&number) { Err(ErrorKind::StorageFull.into()) } else { Ok(drive) }
    }

    fn fsync(&self, make_durable: impl FnOnce(&mut Image)) -> io::Result<()> {
        let mut drive =
            self.begin_operation().inspect_err(|_| self.drive().has_failed_fsync = true)?;
        if drive.skipped_fsync != Some(drive.fsyncs) {
            make_durable(&mut drive.image);
        }
        drive.fsyncs += 1;
        Ok(())
    }
}

impl FileSystem for Disk {
    fn map(&self, path: &Path) -> io::Result<Buffer> {
        let image = &self.begin_operation()?.image;
        Ok(Buffer::new(image.contents[image.find(path)?].bytes.to_vec()))
    }

    fn resolve_output(&self, path: &Path) -> io::Result<PathBuf> {
        self.begin_operation().map(|_| path.to_owned())
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        self.create_named(path)
    }

    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<bool> {
        let mut drive = self.begin_operation()?;
        let content = drive.image.find(from).ok().filter(|_| !drive.refuses_links);
        drive.image.unsynced.extend(content.map(|content| (None, Some((to.to_owned(), content)))));
        Ok(content.is_some())
    }

    fn create_named(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        let image = &mut self.begin_operation()?.image;
        if image.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        Ok(Box::new(File(self.clone(), image.link(path))))
    }

    fn create_scratch(&self, _: &Path) -> io::Result<Box<dyn ScratchFile>> {
        drop(self.begin_operation()?);
        Ok(Box::new(Scratch(self.clone(), Mutex::default())))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let image = &mut self.begin_operation()?.image;
        let content = image.find(from)?;
        image.unsynced.push((Some(from.to_owned()), Some((to.to_owned(), content))));
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let image = &mut self.begin_operation()?.image;
        image.find(path)?;
        image.unsynced.push((Some(path.to_owned()), None));
        Ok(())
    }

    fn fsync_directory(&self, directory: &Path) -> io::Result<()> {
        self.fsync(|image| image.fsync_directory(directory))
    }

    fn create_directory(&self, directory: &Path) -> io::Result<()> {
        self.begin_operation()?.image.directories.entry(directory.to_owned()).or_insert(false);
        Ok(())
    }

    fn remove_directory(&self, directory: &Path) -> io::Result<()> {
        self.begin_operation()?.image.directories.remove(directory);
        Ok(())
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<OsString>> {
        let names = self.begin_operation()?.image.names(|_| true).into_keys();
        let within = names.filter(|path| path.parent() == Some(directory));
        Ok(within.map(|path| path.file_name().unwrap().into()).collect())
    }

    fn lock(&self, path: &Path) -> io::Result<Box<dyn Send + Sync>> {
        if !self.begin_operation()?.locked.insert(path.to_owned()) {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(Box::new(Lock(self.clone(), path.to_owned())))
    }
}

struct Lock(Disk, PathBuf);

impl Drop for Lock {
    fn drop(&mut self) {
        self.0.drive().locked.remove(&self.1);
    }
}

struct File(Disk, usize);

impl NewFile for File {
    /// A write that fails leaves half of its bytes.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (written, rest) = bytes.split_at(bytes.len() / 2);
        Arc::make_mut(&mut self.0.drive().image.contents[self.1].bytes).extend(written);
        Arc::make_mut(&mut self.0.begin_operation()?.image.contents[self.1].bytes).extend(rest);
        Ok(())
    }

    fn fsync(self: Box<Self>) -> io::Result<()> {
        self.0.fsync(|image| image.contents[self.1].is_synced = true)
    }
}

struct Scratch(Disk, Mutex<Vec<u8>>);

impl ScratchFile for Scratch {
    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        let mut bytes = bytes.to_vec();
        self.0.begin_operation()?.changes_scratch.iter_mut().for_each(|change| change(&mut bytes));
        self.1.lock().extend(bytes);
        Ok(())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0
            .begin_operation()
            .map(|_| buffer.copy_from_slice(&self.1.lock()[offset as usize..][..buffer.len()]))
    }

    fn discard(&self, range: std::ops::Range<u64>) {
        self.1.lock()[range.start as usize..range.end as usize].fill(0);
    }
}
