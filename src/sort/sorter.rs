//! The external sort: entries in any order, within a budget of memory.
//!
//! Chunks are sorted into front-coded runs on other threads. When the runs fill half of the budget,
//! they are merged into one in a scratch file. At the end, all are merged for the caller.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, FileSystem};

use super::chunk::Chunk;
use super::runs::{self, FRAME_LEN, Reduce, Run, Scratch};
use crate::workers::Workers;
use crate::{Options, Result};

/// Larger chunks sort no faster for each key, as they leave the cache.
const MAX_CHUNK: usize = 8 << 20;
/// One thread cannot feed more.
const MAX_THREADS: usize = 4;

/// After an error it lacks entries, and must be dropped.
pub(crate) struct Sorter {
    file_system: Arc<dyn FileSystem>,
    folder: PathBuf,
    memory: usize,
    reduce: Option<Arc<Reduce>>,
    chunk: Chunk,
    chunk_limit: usize,
    workers: Workers<Result<Vec<u8>>>,
    in_memory: Vec<Vec<u8>>,
    held: usize,
    scratch: Option<Scratch>,
    in_file: Vec<Range<u64>>,
    longest_entry: usize,
}

impl Sorter {
    /// Spills into `folder`. Without `reduce`, the last value of a key wins.
    pub(crate) fn new(folder: &Path, options: &Options, reduce: Option<Arc<Reduce>>) -> Self {
        let threads = options.threads.clamp(1, MAX_THREADS);
        Self {
            file_system: Arc::clone(&options.file_system),
            folder: folder.to_owned(),
            memory: options.memory,
            reduce,
            chunk: Chunk::default(),
            // A chunk and its run take up to three times its size, and they get half of the budget.
            chunk_limit: (options.memory / 6 / (threads + 1)).min(MAX_CHUNK),
            workers: Workers::new(threads),
            in_memory: Vec::new(),
            held: 0,
            scratch: None,
            in_file: Vec::new(),
            longest_entry: 0,
        }
    }

    /// The entry's value is `tag` and then `value`.
    #[inline]
    pub(crate) fn push(&mut self, key: &[u8], tag: Option<u8>, value: &[u8]) -> Result<()> {
        self.longest_entry = self.longest_entry.max(key.len() + value.len());
        self.chunk.push(key, tag, value);
        if self.chunk.memory() >= self.chunk_limit { self.start_chunk() } else { Ok(()) }
    }

    fn start_chunk(&mut self) -> Result<()> {
        let (chunk, reduce) = (std::mem::take(&mut self.chunk), self.reduce.clone());
        let started = self.workers.start(move || chunk.into_run(reduce.as_deref()));
        started.map_err(storage::Error::io("start a thread to write in", &self.folder))?;
        while let Some(run) = self.workers.ready() {
            self.hold(run?)?;
        }
        Ok(())
    }

    fn hold(&mut self, run: Vec<u8>) -> Result<()> {
        self.held += run.len() + self.longest_entry.min(run.len());
        self.in_memory.push(run);
        if self.held > self.memory / 2 { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let scratch = match &mut self.scratch {
            Some(scratch) => scratch,
            none => none.insert(Scratch::create(&*self.file_system, &self.folder)?),
        };
        let runs = self.in_memory.drain(..).map(Run::in_memory).collect();
        let end = self.in_file.last().map_or(0, |run| run.end);
        self.in_file.push(scratch.write(runs, self.reduce.as_deref(), end)?);
        self.held = 0;
        Ok(())
    }

    /// Does all but the last merge, and returns the memory that this will leave to spare.
    pub(crate) fn end_input(&mut self) -> Result<usize> {
        let last = std::mem::take(&mut self.chunk).into_run(self.reduce.as_deref())?;
        while let Some(run) = self.workers.wait() {
            self.hold(run?)?;
        }
        self.hold(last)?;
        // Once there is a scratch file, the memory does more good compressing.
        if self.scratch.is_some() {
            self.spill()?;
        }
        if let Some(scratch) = &self.scratch {
            let each = 2 * (FRAME_LEN + self.longest_entry);
            let fan_in = (self.memory / 2 / each).max(4);
            while self.in_file.len() > fan_in {
                let mut end = self.in_file.last().map_or(0, |run| run.end);
                let merged = self.in_file.chunks(fan_in).map(|group| {
                    let runs = group.iter().map(|run| Run::in_file(scratch, run.clone())).collect();
                    scratch.write(runs, self.reduce.as_deref(), end).inspect(|run| end = run.end)
                });
                self.in_file = merged.collect::<Result<_>>()?;
            }
            self.held = self.in_file.len() * each;
        }
        Ok(self.memory.saturating_sub(self.held))
    }

    /// After `end_input`, shows `each` every distinct key in order, with the bytes that it shares
    /// with the last, and its value.
    #[inline]
    pub(crate) fn merge(self, each: impl FnMut(&[u8], usize, &[u8]) -> Result<()>) -> Result<()> {
        let runs = match &self.scratch {
            Some(scratch) => {
                self.in_file.into_iter().map(|run| Run::in_file(scratch, run)).collect()
            }
            None => self.in_memory.into_iter().map(Run::in_memory).collect(),
        };
        runs::merge(runs, self.reduce.as_deref(), each)
    }
}
