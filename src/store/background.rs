//! The thread that compacts a store, and how it is woken and heard.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;

use parking_lot::{Condvar, Mutex};

use super::compaction;
use super::state::State;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Signal {
    is_wanted: Mutex<bool>,
    woken: Condvar,
    /// The thread's last error, or the panic of a function that the user gave.
    failure: Mutex<Option<std::thread::Result<Error>>>,
}

impl Signal {
    pub(super) fn wake(&self) {
        *self.is_wanted.lock() = true;
        self.woken.notify_one();
    }

    /// Hands a failure in the background over to the caller, once.
    pub(super) fn take_failure(&self) -> Result<()> {
        let failure = self.failure.lock().take();
        failure.map_or(Ok(()), |failure| Err(failure.unwrap_or_else(|panic| resume_unwind(panic))))
    }

    /// Compacts what is due, and again after each wake, until the store closes.
    pub(super) fn serve(&self, state: &State) {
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

/// [`compaction::compact_due`] with the user's background progress callback. Cancelling is no error.
pub(super) fn compact_as_background(state: &State) -> Result<Result<()>> {
    let given = state.options.progress.as_ref();
    let mut progress =
        |done, total| given.map_or(ControlFlow::Continue(()), |tell| tell(done, total));
    match compaction::compact_due(state, &mut progress) {
        Err(Error::Cancelled { .. }) => Ok(Ok(())),
        outcome => outcome,
    }
}
