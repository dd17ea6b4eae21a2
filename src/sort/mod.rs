//! The external merge sort behind `SortingWriter` and a store's batches.
//!
//! The `sorter` sorts each `chunk` of entries in memory into one of the `runs`, spills runs to a
//! scratch file, and finally merges them for the `writer`. `large` values bypass the runs.

mod chunk;
mod large;
mod runs;
mod sorter;
mod writer;

pub(crate) use runs::Reduce;
pub(crate) use sorter::Sorter;
pub use writer::SortingWriter;
