//! A store: a directory of segments that changes by atomic, durable commits. It is an LSM tree with
//! size-tiered compaction, and has no write-ahead log.
//!
//! A [`Store`] writes it, one [`Batch`] at a time, and a [`Snapshot`] reads it. Each commit adds a
//! *sorted run* of segments, which the API calls a layer, and compaction merges runs. A deletion is
//! stored as a tombstone.

// The `manifest` lists the sorted `run`s in the store's `directory`, and a `snapshot` reads them. A
// `batch`, a `compaction` or a `repair` writes a new run through `output`, and `state` commits it.
// `claims` lets compactions run side by side, and `commit_queue` lets commits share their fsyncs.
// `docs/durability.md` explains why each step is safe in a crash.

mod background;
mod backup;
mod batch;
mod claims;
mod commit_queue;
mod compaction;
mod corrupt_segments;
mod cursor;
mod directory;
mod export;
mod file_name;
mod handle;
mod lookup_many;
mod manifest;
mod merge_job;
mod open;
mod options;
mod output;
mod policy;
mod ranks;
mod readers;
mod repair;
mod run;
mod search;
mod snapshot;
mod state;
mod statistics;

pub use batch::Batch;
pub use cursor::{SnapshotCursor, SnapshotEntry};
pub use handle::Store;
pub use options::StoreOptions;
pub use search::SnapshotSearch;
pub use snapshot::Snapshot;
pub use statistics::Statistics;
