//! What a repair saved and what it lost.

use std::fmt;
use std::ops::Bound;

use crate::error::{Error, Quoted, Thousands};
use crate::segment::Summary;

/// The outcome of a repair.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// What was written.
    pub saved: Summary,
    /// The ranges of keys that could not be read, ordered by where they begin.
    pub losses: Vec<Loss>,
    /// Whether a segment's [metadata](crate::Segment::metadata) was corrupt, and is left out.
    pub lost_metadata: bool,
}

impl Report {
    /// Whether the output has everything that the original once had.
    pub fn is_complete(&self) -> bool {
        self.losses.is_empty() && !self.lost_metadata
    }
}

/// A range of keys in which entries or tombstones could not be read. It displays as one line.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loss {
    /// Bounds on the lost keys, which [`Segment::range`](crate::Segment::range) and its kin accept.
    /// Where the keys themselves are unreadable, these are the nearest keys that were read.
    pub range: (Bound<Vec<u8>>, Bound<Vec<u8>>),
    /// Whether tombstones were lost, and not entries.
    pub lost_tombstones: bool,
    /// How many keys of a repaired store lie in the range and may be stale, because what was lost
    /// may have deleted them or changed their values.
    pub stale_keys: u64,
    /// Why the range could not be read. If it had several faults, this is the first.
    pub cause: Error,
}

impl Loss {
    pub(crate) fn contains(&self, key: &[u8]) -> bool {
        let [start, end] =
            [&self.range.0, &self.range.1].map(|bound| bound.as_ref().map(Vec::as_slice));
        std::ops::RangeBounds::contains(&(start, end), &key)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.lost_tombstones { "lost tombstones" } else { "lost entries" })?;
        // The alternate form of `Quoted` does not shorten a key.
        match &self.range.0 {
            Bound::Included(key) => write!(f, " from {:#}", Quoted(key))?,
            Bound::Excluded(key) => write!(f, " after {:#}", Quoted(key))?,
            Bound::Unbounded => f.write_str(" from the first key")?,
        }
        match &self.range.1 {
            Bound::Included(key) => write!(f, " through {:#}", Quoted(key))?,
            Bound::Excluded(key) => write!(f, " and before {:#}", Quoted(key))?,
            Bound::Unbounded => f.write_str(" through the last key")?,
        }
        if self.stale_keys > 0 {
            write!(
                f,
                "; {} of the keys saved in this range may be stale",
                Thousands(self.stale_keys)
            )?;
        }
        write!(f, ": {}", self.cause)
    }
}
