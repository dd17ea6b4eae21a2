//! The sorted runs of the external sort: their front-coded encoding, their scratch file, and their
//! k-way merge.
//!
//! ```text
//! record = bytes shared with the last key: varint | length of the rest: varint | the rest
//!          | length of the value: varint | the value
//! ```
//!
//! For a large value, the length is `LARGE` and a reference stands in place of the value.
//!
//! A run in memory is a sequence of records. In the scratch file it is a sequence of compressed
//! `frames` of records, and all runs share that one file.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, FileSystem, varint};

use super::frames::{FrameFile, Frames};
use super::large::{LargeValues, REFERENCE_LEN, corrupt};
use crate::error::{Error, Result};
use crate::loser_tree::{LoserTree, SortedSource};
use crate::values::{Group, combine_in_groups};

/// The bytes of records at which a frame ends.
pub(super) const FRAME_LEN: usize = 64 << 10;
/// Marks a large value. It exceeds the length of any real value.
const LARGE: usize = u32::MAX as usize;

/// A value as a run holds it.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    Inline(&'a [u8]),
    /// A reference into [`LargeValues`].
    Large(&'a [u8]),
}

impl<'a> Stored<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8], is_large: bool) -> Self {
        if is_large { Self::Large(bytes) } else { Self::Inline(bytes) }
    }

    fn to_vec(self, large: &LargeValues) -> Result<Vec<u8>> {
        match self {
            Self::Inline(value) => Ok(value.to_vec()),
            Self::Large(reference) => large.read(reference),
        }
    }
}

#[inline]
pub(super) fn write_record(out: &mut Vec<u8>, key: &[u8], shared: usize, value: Stored) {
    let rest = key.split_at(shared).1;
    let (len, bytes) = match value {
        Stored::Inline(value) => (value.len(), value),
        Stored::Large(reference) => (LARGE, reference),
    };
    varint::write(out, shared as u64);
    varint::write(out, rest.len() as u64);
    out.extend_from_slice(rest);
    varint::write(out, len as u64);
    out.extend_from_slice(bytes);
}

/// A merge operator for the sort: folds the values of a repeated key, oldest first, into one.
pub(crate) type Reduce = dyn Fn(&[u8], Group<Vec<u8>>) -> Result<Vec<u8>> + Send + Sync;

/// Merges `runs`, which are ordered from oldest to newest. It calls `each` for every distinct key,
/// with the length of the prefix shared with the previous key, and with the newest value or the
/// result of `reduce`.
#[inline]
pub(super) fn merge(
    mut runs: Vec<Run>,
    reduce: Option<&Reduce>,
    large: &mut LargeValues,
    mut each: impl FnMut(&[u8], usize, Stored, &mut LargeValues) -> Result<()>,
) -> Result<()> {
    // The loser tree yields equal keys in the order of their runs. `reduce` needs the oldest first;
    // without it the newest value wins, so that must come first.
    if reduce.is_none() {
        runs.reverse();
    }
    runs.iter_mut().try_for_each(Run::advance)?;
    let mut loser_tree = LoserTree::new(&runs, &[], false);
    let (mut key, mut bytes) = (Vec::new(), Vec::new());
    while let Some(run) = loser_tree.winner().and_then(|number| runs.get(number)) {
        let Some(reduce) = reduce else {
            if !loser_tree.is_repeat() {
                each(&run.key, loser_tree.shared(), run.value(), large)?;
            }
            loser_tree.advance(&mut runs)?;
            continue;
        };
        let (shared, is_large) = (loser_tree.shared(), run.is_large);
        key.clone_from(&run.key);
        run.value_bytes().clone_into(&mut bytes);
        let first = Stored::new(&bytes, is_large);
        loser_tree.advance(&mut runs)?;
        if !loser_tree.is_repeat() {
            each(&key, shared, first, large)?;
            continue;
        }
        let later = std::iter::from_fn(|| {
            let run = runs.get(loser_tree.winner().filter(|_| loser_tree.is_repeat())?)?;
            let value = run.value().to_vec(large);
            Some(loser_tree.advance(&mut runs).and(value))
        });
        let values = std::iter::once(first.to_vec(large)).chain(later);
        let value = combine_in_groups(values, |group| reduce(&key, group))?;
        each(&key, shared, Stored::Inline(&value), large)?;
    }
    Ok(())
}

/// The runs in memory, end to end. An allocator gives one large buffer back to the system when it is
/// freed, but would keep many runs in the heaps of the threads that sorted them, on top of the
/// memory of the segment writer.
#[derive(Default)]
pub(super) struct MemoryRuns {
    records: Vec<u8>,
    lens: Vec<usize>,
}

impl MemoryRuns {
    /// Appends `run`. The buffer grows past `limit` only as far as it must.
    pub(super) fn push(&mut self, run: &[u8], limit: usize) {
        let len = self.records.len();
        if len + run.len() > self.records.capacity() {
            self.records.reserve_exact(len.min(limit.saturating_sub(len)).max(run.len()));
        }
        self.records.extend_from_slice(run);
        self.lens.push(run.len());
    }

    pub(super) fn cursors(&self) -> Vec<Run<'_>> {
        let mut rest = &self.records[..];
        let records = self.lens.iter().filter_map(|&len| rest.split_off(..len));
        records.map(|records| Run { records: records.into(), ..Run::default() }).collect()
    }

    /// Keeps the buffer for the next runs.
    pub(super) fn clear(&mut self) {
        self.records.clear();
        self.lens.clear();
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.records.shrink_to_fit();
    }
}

/// The scratch file that holds the spilled runs.
pub(super) struct Scratch {
    pub file: FrameFile,
    directory: PathBuf,
    /// The most threads that the sort may use.
    threads: usize,
}

impl Scratch {
    pub(super) fn create(
        file_system: &dyn FileSystem,
        directory: &Path,
        threads: usize,
    ) -> Result<Self> {
        let file = file_system.create_scratch(directory).and_then(FrameFile::new);
        let file = file.map_err(storage::Error::io("create a scratch file in", directory))?;
        Ok(Self { file, directory: directory.to_owned(), threads })
    }

    /// Merges `runs` and appends the result as one run. `start` is the file's current length.
    /// Returns the new run's range in the file.
    pub(super) fn write(
        &self,
        runs: Vec<Run>,
        reduce: Option<&Reduce>,
        large: &mut LargeValues,
        start: u64,
    ) -> Result<Range<u64>> {
        let failed = || storage::Error::io("write a scratch file in", &self.directory);
        // A single frame leaves a second thread nothing to overlap with.
        let is_long = |run: &Run| run.frames.is_some() || run.records.len() > FRAME_LEN;
        let in_parallel = self.threads > 1 && runs.iter().any(is_long);
        std::thread::scope(|scope| {
            let mut frames = self.file.writer(scope, in_parallel).map_err(failed())?;
            let mut records = Vec::new();
            merge(runs, reduce, large, |key, shared, value, large| {
                match value {
                    // `reduce` can make a large value of small ones.
                    Stored::Inline(value) if value.len() >= large.threshold => {
                        let reference = large.write(&[value])?;
                        write_record(&mut records, key, shared, Stored::Large(&reference));
                    }
                    _ => write_record(&mut records, key, shared, value),
                }
                if records.len() >= FRAME_LEN {
                    frames.push(&mut records).map_err(failed())?;
                }
                Ok(())
            })?;
            if !records.is_empty() {
                frames.push(&mut records).map_err(failed())?;
            }
            Ok(start..start + frames.finish().map_err(failed())?)
        })
    }

    #[cold]
    fn failed(&self, error: io::Error) -> Error {
        storage::Error::io("read a scratch file in", &self.directory)(error).into()
    }
}

/// A cursor over one run.
#[derive(Default)]
pub(super) struct Run<'a> {
    records: Cow<'a, [u8]>,
    /// For a spilled run, the frames that have not been read yet.
    frames: Option<(&'a Scratch, Frames)>,
    key: Vec<u8>,
    shared: usize,
    /// The current value's range in `records`. The next record follows it.
    value: Range<usize>,
    is_large: bool,
    /// Whether the cursor is on a key.
    is_live: bool,
}

impl<'a> Run<'a> {
    pub(super) fn in_file(scratch: &'a Scratch, frames: Range<u64>) -> Self {
        Self { frames: Some((scratch, Frames::new(frames))), ..Self::default() }
    }

    #[inline(always)]
    fn value(&self) -> Stored<'_> {
        Stored::new(self.value_bytes(), self.is_large)
    }

    #[inline(always)]
    fn value_bytes(&self) -> &[u8] {
        self.records.get(self.value.clone()).unwrap_or_default()
    }

    /// Parses the next record. `None` if it is truncated, or its key is not greater than the
    /// previous one.
    #[inline(always)]
    fn next_record(&mut self) -> Option<()> {
        let mut records = self.records.get(self.value.end..)?;
        self.shared = varint::read_usize(&mut records)?;
        let len = varint::read_usize(&mut records)?;
        let (old, new) = (self.key.get(self.shared..)?, records.split_off(..len)?);
        let len = varint::read_usize(&mut records)?;
        self.is_large = len == LARGE;
        let len = if self.is_large { REFERENCE_LEN } else { len };
        if len > records.len() || self.is_live && new.first() <= old.first() {
            return None;
        }
        self.key.truncate(self.shared);
        self.key.extend_from_slice(new);
        let start = self.records.len() - records.len();
        self.value = start..start + len;
        Some(())
    }
}

impl SortedSource for Run<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        if self.value.end == self.records.len() {
            let Some((scratch, frames)) = self.frames.as_mut().filter(|(_, f)| !f.is_empty())
            else {
                self.is_live = false;
                return Ok(());
            };
            scratch
                .file
                .read(frames, self.records.to_mut())
                .map_err(|error| scratch.failed(error))?;
            self.value = 0..0;
        }
        self.is_live = self.next_record().is_some();
        match &self.frames {
            Some((scratch, _)) if !self.is_live => Err(scratch.failed(corrupt())),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn key(&self) -> Option<&[u8]> {
        self.is_live.then_some(&self.key)
    }

    #[inline(always)]
    fn shared(&self) -> usize {
        self.shared
    }
}
