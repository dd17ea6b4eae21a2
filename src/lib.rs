//! Immutable sorted segments of keys: compressed, checksummed, and searched in place.

mod bits;
mod cpu;
mod error;
mod hollow;
mod keys;
mod labels;
mod merge;
mod range;
mod segment;
#[cfg(test)]
mod tests;
mod trie;
mod workers;

pub use error::{Error, Result};
pub use keys::MAX_KEY_LEN;
pub use merge::{Merge, SortingWriter};
pub use range::KeyRange;
pub use segment::{Cursor, Effort, Entry, Options, Segment, SegmentWriter, Sizes, Summary};
