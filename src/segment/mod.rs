//! The segment: a file of partitions, each a dictionary and blocks of keys.
//!
//! A key goes in through `writer`, which collects a `batch`; `output` has batches built into
//! partitions on other threads. It comes back through `reader`, `index` and `partition`.

mod batch;

mod cursor;
mod format;
mod index;
mod options;
mod output;
mod partition;
mod rank_many;
mod reader;
mod rows;
mod sizes;
mod stored;
mod verify;
mod writer;

pub use cursor::{Cursor, Entry};
#[cfg(test)]
pub(crate) use options::Cuts;
pub use options::{Effort, Options};
pub use reader::Segment;
pub use sizes::Sizes;
pub(crate) use stored::StoredPartition;
pub use writer::{SegmentWriter, Summary};
