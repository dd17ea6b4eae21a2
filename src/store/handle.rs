//! A store that is open for writing.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;

use trieseg_storage as storage;

use super::background::Signal;
use super::state::State;
use super::{Batch, Snapshot, StoreOptions, compaction};
use crate::Result;

/// A folder of segments that changes by atomic, durable [`Batch`]es, and is read through
/// [`Snapshot`]s.
///
/// There is no write-ahead log. Each commit writes a segment and a manifest, and syncs them, so a
/// store is made for batches, and not for many tiny writes.
///
/// Threads can share a store, and fill batches side by side. Only one `Store` can have a folder
/// open, but any number of processes can read it with [`Snapshot::open`]. Dropping it cancels a
/// compaction that is running, and loses nothing that was committed.
pub struct Store {
    state: Arc<State>,
    signal: Arc<Signal>,
    background: Option<JoinHandle<()>>,
}

impl Store {
    /// Opens the store in the folder `path`, and by default creates it if need be.
    ///
    /// It removes what a crash has left behind, and no file that the store did not make. It fails
    /// with [`Error::Locked`](crate::Error::Locked) if another writer has the store open.
    pub fn open(path: impl AsRef<Path>, options: StoreOptions) -> Result<Self> {
        let state = Arc::new(State::open(path.as_ref(), options)?);
        let signal = Arc::new(Signal::default());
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
    /// If a compaction in the background has failed, this returns its error, once. The compaction
    /// is tried again after the next commit.
    pub fn batch(&self) -> Result<Batch<'_>> {
        self.check().map(|()| Batch::new(&self.state, &self.signal))
    }

    /// Does the compactions that are due, as the background does, and returns when none is left.
    ///
    /// Four or more neighbouring layers of about one size are merged, so a key is rewritten once
    /// each time that the store grows 3.5 times. It checks what it reads, and damage stops it.
    pub fn compact(&self) -> Result<()> {
        self.check().and_then(|()| compaction::compact_due(&self.state))
    }

    /// Merges all that has been committed into one layer without deletions, which has ranks and is
    /// the quickest to read. Until it ends, it needs room for the old segments and the new.
    pub fn compact_all(&self) -> Result<()> {
        self.check().and_then(|()| compaction::compact_all(&self.state))
    }

    fn check(&self) -> Result<()> {
        self.signal.take_failure().and_then(|()| self.state.check_writable())
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.state.is_closing.store(true, SeqCst);
        self.signal.wake();
        if let Some(thread) = self.background.take() {
            // It catches its own panics.
            let _ = thread.join();
        }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.state.folder.path).finish_non_exhaustive()
    }
}
