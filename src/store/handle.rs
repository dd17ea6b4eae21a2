//! [`Store`]: the handle of a store's single writer. It starts batches, and owns the background
//! compaction thread.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;

use trieseg_storage as storage;

use super::background::{BackgroundSignal, compact_as_background};
use super::batch::Batch;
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
/// cancels the compaction that is running.
pub struct Store {
    state: Arc<StoreState>,
    signal: Arc<BackgroundSignal>,
    background: Option<JoinHandle<()>>,
}

impl Store {
    /// Opens the store in the directory `path`. By default, it creates the store if there is none.
    ///
    /// It removes the files that a crash left behind, and never a file that the store did not
    /// create. It fails with [`Error::Locked`] if another writer has the store open.
    pub fn open(path: impl AsRef<Path>, options: StoreOptions) -> Result<Self> {
        let state = Arc::new(StoreState::open(path.as_ref(), options)?);
        let signal = Arc::new(BackgroundSignal::default());
        let background = state.options.background.then(|| {
            let (state, signal) = (Arc::clone(&state), Arc::clone(&signal));
            std::thread::Builder::new()
                .name("trieseg compaction".into())
                .spawn(move || signal.serve(&state))
        });
        let background = background
            .transpose()
            .map_err(storage::Error::io("start a thread for", path.as_ref()))?;
        Ok(Self { state, signal, background })
    }

    /// The store as of its last commit. This never waits for a commit or a compaction.
    pub fn snapshot(&self) -> Snapshot {
        self.state.snapshot()
    }

    /// Begins a batch.
    ///
    /// If background compaction is on and the store has more than 32 sorted runs, this first
    /// compacts on the calling thread. If background compaction has failed, as on a full disk, this
    /// returns that error once, and the compaction is retried after the next commit.
    /// [Faults](Self::compaction_faults) in stored data never make this fail.
    pub fn batch(&self) -> Result<Batch<'_>> {
        self.check()?;
        if self.background.is_some() && self.snapshot().layer_count() > policy::MAX_RUNS {
            let _fault =
                compaction::compact_due(&self.state, &mut |_, _| ControlFlow::Continue(()))?;
        }
        Ok(Batch::new(&self.state, &self.signal))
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

    /// Runs all due compactions, on the calling thread.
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
        let first_fault = compaction::compact_due(&self.state, &mut progress)?;
        first_fault.map_or(Ok(()), Err)
    }

    /// Merges everything that is committed into one sorted run without tombstones, which has ranks
    /// and is the fastest to read. Until it ends, it needs disk space for both the old segments and
    /// the new.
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
        self.check().and_then(|()| compaction::compact_all(&self.state, &mut progress))
    }

    /// Finishes the background compactions that are due, returns any error of theirs as
    /// [`compact`](Self::compact) does, and closes the store.
    ///
    /// [`StoreOptions::background_progress`] is called meanwhile, and can cancel them. That is no
    /// error.
    pub fn close(mut self) -> Result<()> {
        let finished = match self.background {
            Some(_) => self
                .check()
                .and_then(|()| compact_as_background(&self.state))
                .and_then(|first_fault| first_fault.map_or(Ok(()), Err)),
            None => Ok(()),
        };
        self.stop_background();
        self.signal.take_failure().and(finished)
    }

    fn stop_background(&mut self) {
        self.state.is_closing.store(true, SeqCst);
        self.signal.wake();
        if let Some(thread) = self.background.take() {
            // The thread catches its own panics, so joining cannot fail.
            let _ = thread.join();
        }
    }

    /// Fails if background compaction has an unreported error, or the store refuses writes.
    fn check(&self) -> Result<()> {
        self.signal.take_failure().and_then(|()| self.state.check_writable())
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.stop_background();
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.state.directory.path).finish_non_exhaustive()
    }
}
