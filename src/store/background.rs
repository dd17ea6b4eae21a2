//! The background compaction threads: starting and stopping them, and reporting their errors.
//!
//! A thread runs while merges are due, and then ends. If another becomes due meanwhile, the next
//! commit starts another thread, so that small merges do not queue behind a large one.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;
use trieseg_storage as storage;

use super::claims::Goal;
use super::compaction;
use super::state::StoreState;
use crate::error::{Error, Result};

/// Each tier of runs is merged only part of the time, so few merges overlap even in a large store.
const MAX_THREADS: usize = 4;

/// Shared between the store's handle, its batches and the threads.
pub(super) struct Background {
    pub state: Arc<StoreState>,
    threads: Mutex<Threads>,
    /// A thread's last error, or the panic of a user's callback.
    failure: Mutex<Option<std::thread::Result<Error>>>,
}

#[derive(Default)]
struct Threads {
    handles: Vec<JoinHandle<()>>,
    working: usize,
    /// Set if no more threads could start. The next to finish looks again.
    is_wanted: bool,
}

impl Background {
    pub(super) fn new(state: Arc<StoreState>) -> Arc<Self> {
        Arc::new(Self { state, threads: Mutex::default(), failure: Mutex::default() })
    }

    /// Starts a thread if a merge is due that none is running.
    pub(super) fn wake(self: &Arc<Self>) {
        let (state, mut threads) = (&self.state, self.threads.lock());
        if !state.options.background || !state.claims.has_due(|| state.snapshot()) {
            return;
        }
        if threads.working == MAX_THREADS {
            threads.is_wanted = true;
            return;
        }
        threads.handles.extract_if(.., |thread| thread.is_finished()).for_each(join);
        let (this, builder) = (Arc::clone(self), std::thread::Builder::new());
        state.claims.expect_one();
        match builder.name("trieseg compaction".into()).spawn(move || this.work()) {
            Ok(thread) => {
                threads.handles.push(thread);
                threads.working += 1;
            }
            Err(error) => {
                state.claims.expect_none();
                let error = storage::Error::io("start a thread for", &state.directory.path)(error);
                *self.failure.lock() = Some(Ok(error.into()));
            }
        }
    }

    fn work(&self) {
        loop {
            match catch_unwind(AssertUnwindSafe(|| self.compact(Goal::Background))) {
                // A fault that compaction works around must not fail the next batch.
                Ok(Ok(_)) => {}
                // It may have failed before its claim.
                Ok(Err(Error::NeedsReopening { .. })) => self.state.claims.expect_none(),
                Ok(Err(error)) => *self.failure.lock() = Some(Ok(error)),
                Err(panic) => *self.failure.lock() = Some(Err(panic)),
            }
            let mut threads = self.threads.lock();
            if !std::mem::take(&mut threads.is_wanted) {
                threads.working -= 1;
                return;
            }
        }
    }

    /// [`compaction::compact`] with the user's background progress callback. Cancelling is no error.
    pub(super) fn compact(&self, goal: Goal) -> Result<Option<Error>> {
        let given = self.state.options.progress.as_ref();
        let mut progress =
            |done, total| given.map_or(ControlFlow::Continue(()), |tell| tell(done, total));
        match compaction::compact(&self.state, goal, &mut progress) {
            Err(Error::Cancelled { .. }) => Ok(None),
            outcome => outcome,
        }
    }

    /// Cancels the running merges, and waits for their threads. No more will start.
    pub(super) fn stop(&self) {
        self.state.claims.close();
        let handles = std::mem::take(&mut self.threads.lock().handles);
        handles.into_iter().for_each(join);
    }

    /// Returns a thread's error, or resumes its panic. Each is reported once.
    pub(super) fn take_failure(&self) -> Result<()> {
        let failure = self.failure.lock().take();
        failure.map_or(Ok(()), |failure| Err(failure.unwrap_or_else(|panic| resume_unwind(panic))))
    }
}

/// A thread catches its own panics, so joining cannot fail.
fn join(thread: JoinHandle<()>) {
    let _ = thread.join();
}
