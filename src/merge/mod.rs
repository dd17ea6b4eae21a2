//! The union, intersection or difference of segments, as a new segment or as a cursor.
//!
//! Begin with [`Merge`].

mod cursor;
mod input;
mod leader;
mod memory;
mod owned;
mod segments;
mod write;

pub(crate) use cursor::CopyablePartition;
pub use cursor::{MergeCursor, MergedEntry, Operation};
pub(crate) use input::Input;
pub(crate) use memory::MergeMemory;
pub use owned::OwnedMerge;
pub use segments::Merge;
pub(crate) use write::{MergeOutput, write_merged};
