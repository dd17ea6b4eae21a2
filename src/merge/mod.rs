//! Making one segment of several, or of keys in any order.
//!
//! Both are a `tournament` among sorted sources: each `input` of the `cursor` that `segments` writes
//! out, or the `runs` into which the `sorter` turns each `chunk` of its entries.

mod chunk;
mod cursor;
mod input;
mod runs;
mod segments;
mod sorter;
mod sorting_writer;
mod tournament;

pub use cursor::{MergeCursor, MergedEntry, Operation};
pub(crate) use input::Input;
pub(crate) use runs::Reduce;
pub use segments::Merge;
pub(crate) use sorter::Sorter;
pub use sorting_writer::SortingWriter;

/// Keys between two reports of progress.
pub(crate) const PROGRESS_STEP: u64 = 1 << 16;
