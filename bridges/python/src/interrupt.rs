//! Runs a long call without the GIL, and stops it on Ctrl-C.
//!
//! Only the main thread can run Python's signal handlers. So the work goes to another thread, and the
//! caller's waits for it and looks for signals.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors::OrRaise;

const POLL: Duration = Duration::from_millis(50);

#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

/// The payload of [`Interrupt::unwind_if_set`].
struct Unwound;

impl Interrupt {
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn flow(&self) -> ControlFlow<()> {
        if self.is_set() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// For a progress callback that has no way to cancel. Unwinding drops the writer, which removes its
    /// files.
    pub fn unwind_if_set(&self) {
        if self.is_set() {
            resume_unwind(Box::new(Unwound));
        }
    }

    /// Runs `work`. If a signal handler raises meanwhile, this is set, and that exception is returned
    /// once `work` has ended.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Self) -> trieseg::Result<T> + Send,
    ) -> PyResult<T> {
        py.check_signals()?;
        py.detach(|| {
            std::thread::scope(|scope| {
                let (is_running, ended) = mpsc::channel::<()>();
                let thread = std::thread::Builder::new().spawn_scoped(scope, move || {
                    let _is_running = is_running;
                    work(self)
                })?;
                let mut signals = Ok(());
                while signals.is_ok()
                    && ended.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout)
                {
                    signals = Python::attach(|py| py.check_signals());
                }
                self.0.fetch_or(signals.is_err(), Relaxed);
                match (thread.join(), signals) {
                    (Ok(result), signals) => signals.and_then(|()| result.or_raise()),
                    (Err(panic), Err(raised)) if panic.is::<Unwound>() => Err(raised),
                    (Err(panic), _) => resume_unwind(panic),
                }
            })
        })
    }
}

/// [`Interrupt::run`] with a new one.
pub fn interruptibly<T: Send>(
    py: Python,
    work: impl FnOnce(&Interrupt) -> trieseg::Result<T> + Send,
) -> PyResult<T> {
    Interrupt::default().run(py, work)
}
