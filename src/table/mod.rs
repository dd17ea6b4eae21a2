//! An index for a sorted file that stays as it is, such as a TSV file or an SSTable. It maps keys
//! to offsets through the monotone hash, and stores no keys. The separators between its blocks also
//! narrow down where a prefix, a range or a floor can be.
//!
//! A [`TableIndexWriter`] makes a [`TableIndex`], and an [`IndexedTable`] reads the table through
//! it.

// The index file is laid out as a segment with empty key blocks, the hash, and one column of
// offsets. Its metadata is the table's `fingerprint`, followed by the user's own metadata.

mod bytes;
mod fingerprint;
mod index;
mod writer;

pub use index::{IndexedTable, TableIndex};
pub use writer::TableIndexWriter;
