//! The external sort: keys in any order, within a budget of memory.
//!
//! Chunks are sorted into front-coded runs on other threads. When the runs fill half of the budget,
//! they are merged into one in a scratch file. At the end, all are merged into the segment.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, PendingFile};

use super::PROGRESS_STEP;
use super::chunk::Chunk;
use super::runs::{self, FRAME_LEN, Run, Scratch};
use crate::segment::{admit, columns_value};
use crate::workers::Workers;
use crate::{Error, Options, Result, SegmentWriter, Summary, ValueKind};

/// Larger chunks sort no faster for each key, as they leave the cache.
const MAX_CHUNK: usize = 8 << 20;
/// One thread cannot feed more.
const MAX_THREADS: usize = 4;

/// Writes a segment from keys in any order, within [`Options::memory`]. Of equal keys, the value
/// that was given last wins.
///
/// What does not fit goes to a scratch file beside the output, which has no name and so is never
/// left behind. As with [`SegmentWriter`], the segment appears only when it is finished.
pub struct SortingWriter {
    /// Gone after a failure, so that a segment that lacks keys is never published.
    sorter: Option<Sorter>,
    path: PathBuf,
    chunk: Chunk,
    chunk_limit: usize,
    added: u64,
}

struct Sorter {
    output: PendingFile,
    options: Options,
    workers: Workers<Vec<u8>>,
    in_memory: Vec<Vec<u8>>,
    held: usize,
    scratch: Option<Scratch>,
    in_file: Vec<Range<u64>>,
    longest_entry: usize,
}

impl SortingWriter {
    /// Begins a segment that will replace whatever is at `path`.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let threads = options.threads.clamp(1, MAX_THREADS);
        // A chunk and its run take up to three times its size, and they get half of the budget.
        let chunk_limit = (options.memory / 6 / (threads + 1)).min(MAX_CHUNK);
        let sorter = Sorter {
            output: PendingFile::create(Arc::clone(&options.file_system), path.as_ref())?,
            options,
            workers: Workers::new(threads),
            in_memory: Vec::new(),
            held: 0,
            scratch: None,
            in_file: Vec::new(),
            longest_entry: 0,
        };
        let path = path.as_ref().to_owned();
        Ok(Self { sorter: Some(sorter), path, chunk: Chunk::default(), chunk_limit, added: 0 })
    }

    /// Adds a key to a segment without values. An entry that is too long or of the wrong kind is
    /// refused, and the writer can go on without it.
    pub fn add(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), &[], ValueKind::None)
    }

    /// As [`SegmentWriter::insert`], in any order.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), value.as_ref(), ValueKind::Bytes)
    }

    /// As [`SegmentWriter::insert_columns`], in any order.
    pub fn insert_columns(&mut self, key: impl AsRef<[u8]>, columns: &[u64]) -> Result<()> {
        let (value, kind) = columns_value(columns)?;
        self.push(key.as_ref(), &value, kind)
    }

    fn push(&mut self, key: &[u8], value: &[u8], kind: ValueKind) -> Result<()> {
        let Some(sorter) = &mut self.sorter else { return Err(Error::AlreadyFailed) };
        admit(&mut sorter.options.values, key, value, kind)?;
        sorter.longest_entry = sorter.longest_entry.max(key.len() + value.len());
        self.chunk.push(key, value);
        self.added += 1;
        if self.chunk.memory() >= self.chunk_limit {
            sorter.start(std::mem::take(&mut self.chunk)).inspect_err(|_| self.sorter = None)?;
        }
        Ok(())
    }

    /// Compresses the keys, which is most of the work, and publishes the segment.
    pub fn finish(self) -> Result<Summary> {
        self.finish_with_progress(|_| ())
    }

    /// [`finish`](Self::finish), which now and then tells `progress` how many distinct keys it has
    /// written.
    pub fn finish_with_progress(mut self, mut progress: impl FnMut(u64)) -> Result<Summary> {
        let mut sorter = self.sorter.take().ok_or(Error::AlreadyFailed)?;
        let last = self.chunk.into_run();
        while let Some(run) = sorter.workers.wait() {
            sorter.hold(run)?;
        }
        sorter.hold(last)?;
        sorter.finish(&self.path, &mut progress)
    }
}

impl fmt::Debug for SortingWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("SortingWriter");
        fields.field("path", &self.path).field("added", &self.added).finish_non_exhaustive()
    }
}

impl Sorter {
    fn start(&mut self, chunk: Chunk) -> Result<()> {
        let started = self.workers.start(|| chunk.into_run());
        started.map_err(storage::Error::io("start a thread to write in", self.output.folder()))?;
        while let Some(run) = self.workers.ready() {
            self.hold(run)?;
        }
        Ok(())
    }

    fn hold(&mut self, run: Vec<u8>) -> Result<()> {
        self.held += run.len() + self.longest_entry.min(run.len());
        self.in_memory.push(run);
        if self.held > self.options.memory / 2 { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let scratch = match &mut self.scratch {
            Some(scratch) => scratch,
            none => none.insert(Scratch::create(&*self.options.file_system, self.output.folder())?),
        };
        let runs = self.in_memory.drain(..).map(Run::in_memory).collect();
        self.in_file.push(scratch.write(runs, self.in_file.last().map_or(0, |run| run.end))?);
        self.held = 0;
        Ok(())
    }

    fn finish(mut self, path: &Path, progress: &mut dyn FnMut(u64)) -> Result<Summary> {
        // Once there is a scratch file, the memory does more good compressing.
        if self.scratch.is_some() {
            self.spill()?;
        }
        let mut runs: Vec<_> = self.in_memory.into_iter().map(Run::in_memory).collect();
        if let Some(scratch) = &self.scratch {
            let read = |run: &Range<u64>| Run::in_file(scratch, run.clone());
            let each = 2 * (FRAME_LEN + self.longest_entry);
            let fan_in = (self.options.memory / 2 / each).max(4);
            while self.in_file.len() > fan_in {
                let mut end = self.in_file.last().map_or(0, |run| run.end);
                let merged = self.in_file.chunks(fan_in).map(|group| {
                    scratch
                        .write(group.iter().map(read).collect(), end)
                        .inspect(|run| end = run.end)
                });
                self.in_file = merged.collect::<Result<_>>()?;
            }
            runs.extend(self.in_file.iter().map(read));
            self.held = runs.len() * each;
        }
        self.options.memory = self.options.memory.saturating_sub(self.held);
        let kind = self.options.values.unwrap_or_default();
        let (mut writer, mut written) = (SegmentWriter::new(self.output, path, self.options)?, 0);
        runs::merge(runs, |key, shared, value| {
            if written % PROGRESS_STEP == 0 {
                progress(written);
            }
            written += 1;
            writer.push(key, shared, value, kind)
        })?;
        writer.finish()
    }
}
