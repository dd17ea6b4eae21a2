//! The external sort, which keeps to a memory budget.
//!
//! Chunks are sorted into front-coded runs on worker threads. When the runs in memory fill half of
//! the budget, they are merged into one run in a scratch file. At the end, all runs are merged for
//! the caller.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, FileSystem};

use super::chunk::Chunk;
use super::large::LargeValues;
use super::runs::{self, FRAME_LEN, MemoryRuns, Reduce, Run, Scratch, Stored};
use crate::error::Result;
use crate::segment::Options;
use crate::workers::Workers;

/// Larger chunks do not fit in the CPU cache, and sort no faster for each key.
const MAX_CHUNK: usize = 8 << 20;
/// The caller's thread cannot keep more sorting threads busy.
const MAX_THREADS: usize = 4;
/// A value of at least the budget divided by this goes straight to disk.
const LARGE_VALUE_DIVISOR: usize = 64;
/// The memory of a run besides its records and its current key. It matters because each large value
/// is a run of its own.
const RUN_OVERHEAD: usize = 160;
/// Runs smaller than this in total stay in memory for the last merge, whatever the budget.
const MIN_MERGE_MEMORY: usize = 1 << 20;

/// Sorts entries by key. After an error it may have lost entries, and must be dropped.
pub(crate) struct Sorter {
    file_system: Arc<dyn FileSystem>,
    directory: PathBuf,
    memory: usize,
    /// The memory that the last merge may use. The segment writer gets the rest.
    merge_memory: usize,
    reduce: Option<Arc<Reduce>>,
    chunk: Chunk,
    chunk_limit: usize,
    workers: Workers<Result<Vec<u8>>>,
    in_memory: MemoryRuns,
    /// The memory that the runs in memory take, or after `end_input`, that the last merge needs.
    run_memory_used: usize,
    scratch: Option<Scratch>,
    in_file: Vec<Range<u64>>,
    large: LargeValues,
    longest_key: usize,
}

impl Sorter {
    /// Spills into `directory`, unless `options` name another. Without `reduce`, the last value of a key wins.
    pub(crate) fn new(directory: &Path, options: &Options, reduce: Option<Arc<Reduce>>) -> Self {
        let directory = options.scratch_directory.as_deref().unwrap_or(directory);
        let threads = options.threads.clamp(1, MAX_THREADS);
        // A chunk and its run take up to three times its size, and they get half of the budget.
        let chunk_limit = (options.memory / 6 / (threads + 1)).min(MAX_CHUNK);
        let run_memory = |run: &Result<Vec<u8>>| run.as_ref().map_or(0, Vec::len);
        let large_len = (options.memory / LARGE_VALUE_DIVISOR).max(FRAME_LEN);
        Self {
            file_system: Arc::clone(&options.file_system),
            directory: directory.to_owned(),
            memory: options.memory,
            merge_memory: options.memory_for_inputs(),
            reduce,
            chunk: Chunk::default(),
            chunk_limit,
            workers: Workers::new(threads, options.memory / 2 - 2 * chunk_limit, run_memory),
            in_memory: MemoryRuns::default(),
            run_memory_used: 0,
            scratch: None,
            in_file: Vec::new(),
            large: LargeValues::new(Arc::clone(&options.file_system), directory, large_len),
            longest_key: 0,
        }
    }

    /// Adds an entry whose value is the concatenation of `parts`, which saves the caller a copy.
    #[inline]
    pub(crate) fn push<const N: usize>(&mut self, key: &[u8], parts: [&[u8]; N]) -> Result<()> {
        self.longest_key = self.longest_key.max(key.len());
        let len = parts.iter().map(|part| part.len()).sum();
        if len >= self.large.threshold {
            return self.push_large(key, &parts);
        }
        self.chunk.push(key, len, parts);
        if self.chunk.memory() >= self.chunk_limit { self.start_chunk() } else { Ok(()) }
    }

    /// Makes the entry a run of its own, after all earlier entries.
    #[cold]
    fn push_large(&mut self, key: &[u8], parts: &[&[u8]]) -> Result<()> {
        if self.chunk.memory() > 0 {
            self.start_chunk()?;
        }
        let mut run = Vec::new();
        runs::write_record(&mut run, key, 0, Stored::Large(&self.large.write(parts)?));
        self.workers.push_result(Ok(run));
        self.add_ready_runs()
    }

    fn start_chunk(&mut self) -> Result<()> {
        let (chunk, reduce) = (std::mem::take(&mut self.chunk), self.reduce.clone());
        let bytes = 3 * chunk.memory();
        while let Some(run) = self.workers.make_room(bytes) {
            self.add_run(run?)?;
        }
        let started = self.workers.start(bytes, move || chunk.into_run(reduce.as_deref()));
        started.map_err(storage::Error::io("start a thread to write in", &self.directory))?;
        self.add_ready_runs()
    }

    fn add_ready_runs(&mut self) -> Result<()> {
        while let Some(run) = self.workers.ready() {
            self.add_run(run?)?;
        }
        Ok(())
    }

    /// Keeps a sorted run in memory, and spills all such runs once they fill half of the budget.
    fn add_run(&mut self, run: Vec<u8>) -> Result<()> {
        self.run_memory_used += run.len() + self.longest_key.min(run.len()) + RUN_OVERHEAD;
        self.in_memory.push(&run, self.memory / 2);
        drop(run);
        if self.run_memory_used > self.memory / 2 { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let scratch = match &mut self.scratch {
            Some(scratch) => scratch,
            none => none.insert(Scratch::create(
                &*self.file_system,
                &self.directory,
                self.workers.threads,
            )?),
        };
        let runs = self.in_memory.cursors();
        let end = self.in_file.last().map_or(0, |run| run.end);
        self.in_file.push(scratch.write(runs, self.reduce.as_deref(), &mut self.large, end)?);
        self.in_memory.clear();
        self.run_memory_used = 0;
        Ok(())
    }

    /// Finishes all merge passes but the last, and returns how much of the budget the last pass
    /// leaves free.
    pub(crate) fn end_input(&mut self) -> Result<usize> {
        let last = std::mem::take(&mut self.chunk).into_run(self.reduce.as_deref())?;
        while let Some(run) = self.workers.wait() {
            self.add_run(run?)?;
        }
        self.add_run(last)?;
        // If some runs have spilled, spill the rest too: the memory is more useful to the writer.
        if self.scratch.is_some() || self.run_memory_used > self.merge_memory.max(MIN_MERGE_MEMORY)
        {
            self.spill()?;
        }
        self.in_memory.shrink_to_fit();
        if let Some(scratch) = &self.scratch {
            let per_run = || scratch.file.longest_records().max(FRAME_LEN) + 2 * self.longest_key;
            let fan_in = || (self.merge_memory / per_run()).max(4);
            while self.in_file.len() > fan_in() {
                let mut end = self.in_file.last().map_or(0, |run| run.end);
                let merged = self.in_file.chunks(fan_in()).map(|group| {
                    let runs = group.iter().map(|run| Run::in_file(scratch, run.clone())).collect();
                    let run = scratch.write(runs, self.reduce.as_deref(), &mut self.large, end);
                    run.inspect(|run| end = run.end)
                });
                self.in_file = merged.collect::<Result<_>>()?;
            }
            self.run_memory_used = self.in_file.len() * per_run();
        }
        Ok(self.memory.saturating_sub(self.run_memory_used))
    }

    /// The last merge pass, after `end_input`. It calls `each` for every distinct key in order,
    /// with the length of the prefix shared with the previous key, and with its value.
    #[inline]
    pub(crate) fn merge(
        mut self,
        mut each: impl FnMut(&[u8], usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let runs = match &self.scratch {
            Some(scratch) => {
                self.in_file.into_iter().map(|run| Run::in_file(scratch, run)).collect()
            }
            None => self.in_memory.cursors(),
        };
        runs::merge(runs, self.reduce.as_deref(), &mut self.large, |key, shared, value, large| {
            let loaded;
            let value = match value {
                Stored::Inline(value) => value,
                Stored::Large(reference) => {
                    loaded = large.read(reference)?;
                    &loaded
                }
            };
            each(key, shared, value)
        })
    }
}
