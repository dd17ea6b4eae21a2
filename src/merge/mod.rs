//! Making one segment of several, or of keys in any order.
//!
//! Both are a `tournament` among sorted sources: cursors of `segments`, or the `runs` into which
//! the `sorter` turns each `chunk` of its keys.

mod chunk;
mod runs;
mod segments;
mod sorter;
mod tournament;

pub use segments::Merge;
pub use sorter::SortingWriter;

/// Keys between two reports of progress.
const PROGRESS_STEP: u64 = 1 << 16;
