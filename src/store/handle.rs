//! [`Store`]: the handle of a store's single writer. It starts batches, and stops background
//! compaction when it closes.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::background::Background;
use super::batch::Batch;
use super::claims::Goal;
use super::options::StoreOptions;
use super::snapshot::Snapshot;
use super::state::StoreState;
use super::{compaction, policy};
use crate::error::{Error, Result};

/// A directory of segments that changes by atomic, durable [`Batch`]es, and is read through
/// [`Snapshot`]s.
///
/// There is no write-ahead log. Each commit writes and fsyncs a segment and a manifest, so a store
/// suits large batches, and not many tiny writes.
///
/// Threads can share a store and fill batches concurrently. Only one `Store` can have a directory
/// open, but any number of processes can read it with [`Snapshot::open`].
///
/// End with [`close`](Self::close). Dropping a store loses nothing that was committed, but it
/// cancels the compactions that are running. If that leaves over 32 sorted runs, and more than it was
/// opened with, it merges the smallest first.
pub struct Store {
    state: Arc<StoreState>,
    background: Arc<Background>,
    runs_when_opened: usize,
}

impl Store {
    /// Opens the store in the directory `path`. By default, it creates the store if there is none.
    ///
    /// It removes the files that a crash left behind, and never a file that the store did not
    /// create. It fails with [`Error::Locked`] if another writer has the store open.
    pub fn open(path: impl AsRef<Path>, options: StoreOptions) -> Result<Self> {
        let state = Arc::new(StoreState::open(path.as_ref(), options)?);
        let runs_when_opened = state.snapshot().layer_count();
        let background = Background::new(Arc::clone(&state));
        background.wake();
        Ok(Self { state, background, runs_when_opened })
    }

    /// The store as of its last commit. This never waits for a commit or a compaction.
    pub fn snapshot(&self) -> Snapshot {
        self.state.snapshot()
    }

    /// Begins a batch.
    ///
    /// It never waits for a compaction that is running. But if background compaction falls so far
    /// behind that over 32 sorted runs will remain after those, this first merges the smallest ones
    /// on the calling thread.
    ///
    /// If background compaction has failed, as on a full disk, this returns that error once, and the
    /// compaction is retried after the next commit. [Faults](Self::compaction_faults) in stored data
    /// never make this fail.
    pub fn batch(&self) -> Result<Batch<'_>> {
        self.check()?;
        if self.state.options.background {
            compaction::trim(&self.state, policy::MAX_RUNS)?;
        }
        Ok(Batch::new(&self.background))
    }

    /// The faults that compaction is working around: an [`Error::Damaged`] for each corrupt segment
    /// that it has met since the store was opened, and an [`Error::Combine`] for each of up to 100
    /// keys on which the merge operator fails.
    ///
    /// Commits go on. A corrupt run stays as it is, and the runs on either side of it are
    /// compacted. A failing key keeps all its operands, until it is deleted or the operator accepts
    /// them. [`repair`](Self::repair) ends both kinds of fault, by dropping what cannot be read.
    pub fn compaction_faults(&self) -> Vec<Error> {
        let mut faults = self.state.corrupt_segments.errors();
        faults.extend(self.snapshot().operator_failures(100));
        faults
    }

    /// Runs all due compactions, on the calling thread, and waits for those on others.
    ///
    /// Compaction is size-tiered: four or more neighbouring sorted runs of similar size are merged,
    /// so a key is rewritten about once each time the store grows 3.5 times. If a merge meets a
    /// [fault](Self::compaction_faults), this does all that it can, and then returns the fault.
    pub fn compact(&self) -> Result<()> {
        self.compact_with_progress(|_, _| ControlFlow::Continue(()))
    }

    /// [`compact`](Self::compact), calling `progress(keys done, total keys)` at the start of each
    /// merge and periodically during it. `Break` abandons that merge, and returns
    /// [`Error::Cancelled`]. `progress` must not compact or begin a batch.
    pub fn compact_with_progress(
        &self,
        mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check()?;
        let first_fault = compaction::compact(&self.state, Goal::Due, &mut progress)?;
        first_fault.map_or(Ok(()), Err)
    }

    /// Merges everything that is committed into one sorted run without tombstones, which has ranks
    /// and is the fastest to read. Until it ends, it needs disk space for both the old segments and
    /// the new. It takes over from any background compactions, and later commits are compacted meanwhile.
    ///
    /// If the merge operator fails on a key, all other keys are merged and the error is returned.
    /// The store then has no ranks.
    pub fn compact_all(&self) -> Result<()> {
        self.compact_all_with_progress(|_, _| ControlFlow::Continue(()))
    }

    /// [`compact_all`](Self::compact_all), with `progress` as in
    /// [`compact_with_progress`](Self::compact_with_progress).
    pub fn compact_all_with_progress(
        &self,
        mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check()?;
        let compacted = compaction::compact_all(&self.state, &mut progress);
        self.background.wake();
        compacted
    }

    /// Finishes the background compactions that are due, returns any error of theirs as
    /// [`compact`](Self::compact) does, and closes the store.
    ///
    /// [`StoreOptions::background_progress`] is called meanwhile, and can cancel them. That is no
    /// error, and the store is then [dropped](Self) as usual.
    pub fn close(self) -> Result<()> {
        let finished = match self.state.options.background {
            true => self
                .check()
                .and_then(|()| self.background.compact(Goal::Due))
                .and_then(|first_fault| first_fault.map_or(Ok(()), Err)),
            false => Ok(()),
        };
        self.background.stop();
        self.background.take_failure().and(finished)
    }

    /// The number of commits that wait for another one's fsyncs.
    #[cfg(test)]
    pub(crate) fn queued_commits(&self) -> usize {
        self.state.commits.waiting()
    }

    /// Fails if background compaction has an unreported error, or the store refuses writes.
    fn check(&self) -> Result<()> {
        self.background.take_failure().and_then(|()| self.state.check_writable())
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.background.stop();
        // Writers that each exit before their compactions end must not add runs without limit. An
        // error leaves the runs to the next writer.
        if self.state.options.background && !std::thread::panicking() {
            let _ = compaction::trim(&self.state, self.runs_when_opened.max(policy::MAX_RUNS));
        }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.state.directory.path).finish_non_exhaustive()
    }
}
