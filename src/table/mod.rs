//! An index without keys for a sorted table that stays as it is.
//!
//! A [`TableIndexWriter`] makes a [`TableIndex`], and an [`IndexedTable`] reads the table through it.

// Its file is a segment of another kind: empty key blocks, the hash, and one column of offsets. Its
// metadata is the table's `seal`, and then the user's own.

mod index;
mod seal;
mod writer;

pub use index::{IndexedTable, TableIndex};
pub use writer::TableIndexWriter;
