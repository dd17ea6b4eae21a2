//! The union, intersection or difference of segments, as a new segment or as a cursor.
//!
//! Begin with [`Merge`].

mod cursor;
mod input;
mod memory;
mod segments;

pub use cursor::{MergeCursor, MergedEntry, Operation};
pub(crate) use input::Input;
pub(crate) use memory::MergeMemory;
pub use segments::Merge;
