//! The external merge sort behind `SortingWriter` and a store's batches.
//!
//! `sorter` collects entries in a `chunk`, sorts each full chunk into a run (`runs`), spills runs
//! to a scratch file of `frames`, and finally merges them. `large` keeps large values out of the
//! runs, and `writer` is the public `SortingWriter`.

mod chunk;
mod frames;
mod large;
mod runs;
mod sorter;
mod writer;

pub(crate) use runs::Reduce;
pub(crate) use sorter::Sorter;
pub use writer::SortingWriter;
