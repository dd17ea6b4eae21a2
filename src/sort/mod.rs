//! A segment from keys in any order.
//!
//! The `sorter` turns each `chunk` of its entries into one of the `runs`, and merges those for the
//! `writer`. The `large` values wait on disk meanwhile.

mod chunk;
mod large;
mod runs;
mod sorter;
mod writer;

pub(crate) use runs::Reduce;
pub(crate) use sorter::Sorter;
pub use writer::SortingWriter;
