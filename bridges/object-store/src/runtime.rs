//! Runs requests for blocking callers, on threads that all readers share.

use std::io;
use std::sync::mpsc;

use parking_lot::Mutex;
use tokio::runtime::{Builder, Runtime};

const MAX_THREADS: usize = 4;

fn runtime() -> io::Result<&'static Runtime> {
    // With the id of its process: a forked child has none of its threads, and starts its own.
    static RUNTIME: Mutex<Option<(u32, &Runtime)>> = Mutex::new(None);
    let (mut current, process) = (RUNTIME.lock(), std::process::id());
    if let Some((_, runtime)) = current.filter(|&(owner, _)| owner == process) {
        return Ok(runtime);
    }
    let threads = std::thread::available_parallelism()?.get().min(MAX_THREADS);
    let mut builder = Builder::new_multi_thread();
    let started = builder.worker_threads(threads).thread_name("trieseg-io").enable_all().build()?;
    Ok(current.insert((process, Box::leak(Box::new(started)))).1)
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
