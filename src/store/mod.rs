//! A folder of segments that changes by atomic, durable commits, and compacts itself.
//!
//! A [`Store`] writes it, a [`Batch`] at a time, and a [`Snapshot`] reads it. Each commit adds a
//! *layer* of segments, and compaction merges layers.

// A `snapshot` reads the `layer`s that a `manifest` names in its `folder`. A `batch` or a
// `compaction` makes a new layer through `output`, and `state` commits it. `docs/durability.md`
// argues why each step is safe.

mod background;
mod batch;
mod compaction;
mod cursor;
mod faults;
mod folder;
mod handle;
mod layer;
mod manifest;
mod name;
mod options;
mod output;
mod policy;
mod ranks;
mod repair;
mod search;
mod snapshot;
mod state;

pub use batch::Batch;
pub use cursor::{SnapshotCursor, SnapshotEntry};
pub use handle::Store;
pub use options::StoreOptions;
pub use search::SnapshotSearch;
pub use snapshot::Snapshot;
