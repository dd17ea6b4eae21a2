//! Runs requests for blocking callers, on threads that all readers share.

use std::io;
use std::sync::{OnceLock, mpsc};

use tokio::runtime::{Builder, Runtime};

const MAX_THREADS: usize = 4;

fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: OnceLock<Runtime> = OnceLock::new();
    if let Some(runtime) = RUNTIME.get() {
        return Ok(runtime);
    }
    let threads = std::thread::available_parallelism()?.get().min(MAX_THREADS);
    let mut builder = Builder::new_multi_thread();
    let started = builder.worker_threads(threads).thread_name("trieseg-io").enable_all().build()?;
    // Dropping a runtime would panic if the caller is inside another.
    RUNTIME.set(started).unwrap_or_else(Runtime::shutdown_background);
    runtime()
}

/// Starts `work`, and returns a function that waits for it. Unlike `Runtime::block_on`, that can be
/// called from inside another runtime.
pub(crate) fn start<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<impl FnOnce() -> io::Result<T>> {
    let (sender, receiver) = mpsc::sync_channel(1);
    runtime()?.spawn(async move { drop(sender.send(work.await)) });
    let panicked = |_| io::Error::other("the object store's client panicked");
    Ok(move || receiver.recv().map_err(panicked)?)
}
