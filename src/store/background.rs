//! The background compaction thread: wake-ups and error reporting.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;

use parking_lot::{Condvar, Mutex};

use super::compaction;
use super::state::StoreState;
use crate::error::{Error, Result};

/// Shared between the store's handle and its background thread.
#[derive(Default)]
pub(super) struct BackgroundSignal {
    /// Set by a commit or by closing, and cleared when the thread wakes.
    is_wanted: Mutex<bool>,
    woken: Condvar,
    /// The thread's last error, or the panic of a user's callback.
    failure: Mutex<Option<std::thread::Result<Error>>>,
}

impl BackgroundSignal {
    pub(super) fn wake(&self) {
        *self.is_wanted.lock() = true;
        self.woken.notify_one();
    }

    /// Returns the background thread's error, or resumes its panic. Each is reported once.
    pub(super) fn take_failure(&self) -> Result<()> {
        let failure = self.failure.lock().take();
        failure.map_or(Ok(()), |failure| Err(failure.unwrap_or_else(|panic| resume_unwind(panic))))
    }

    /// The thread's main loop: it runs the due compactions at start and after each wake-up, until
    /// the store closes.
    pub(super) fn serve(&self, state: &StoreState) {
        while !state.is_closing.load(SeqCst) {
            match catch_unwind(AssertUnwindSafe(|| compact_as_background(state))) {
                // A fault that compaction works around must not fail the next batch.
                Ok(Ok(_) | Err(Error::NeedsReopening { .. })) => {}
                Ok(Err(error)) => *self.failure.lock() = Some(Ok(error)),
                Err(panic) => *self.failure.lock() = Some(Err(panic)),
            }
            let mut is_wanted = self.is_wanted.lock();
            self.woken.wait_while(&mut is_wanted, |is_wanted| !*is_wanted);
            *is_wanted = false;
        }
    }
}

/// [`compaction::compact_due`] with the user's background progress callback. Cancelling is no
/// error.
pub(super) fn compact_as_background(state: &StoreState) -> Result<Option<Error>> {
    let given = state.options.progress.as_ref();
    let mut progress =
        |done, total| given.map_or(ControlFlow::Continue(()), |tell| tell(done, total));
    match compaction::compact_due(state, &mut progress) {
        Err(Error::Cancelled { .. }) => Ok(None),
        outcome => outcome,
    }
}
