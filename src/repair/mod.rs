//! Saving what can still be read of a corrupt segment or store.
//!
//! [`Segment::repair`](crate::Segment::repair) and [`Store::repair`](crate::store::Store::repair)
//! write every readable entry to a new segment or store, and never change the original. Their
//! [`Report`] names each range of keys that was lost.
//!
//! | what is corrupt | what is lost |
//! |---|---|
//! | A header, the hash, a Bloom filter, an index or the partition rows | Nothing. They are rebuilt |
//! | A segment's metadata | The metadata |
//! | A block of keys or values | The entries of that block |
//! | A partition's tables or dictionary | The entries of that partition |
//! | A segment's footer or section table | That segment of a store. A segment on its own is refused |
//! | A store's manifest, beyond its header | The store is refused |

mod cursor;
mod merge;
mod report;
mod segment;

pub(crate) use cursor::SalvageCursor;
pub(crate) use merge::merge_readable;
pub use report::{Loss, Report};
pub(crate) use segment::resolved;
