//! Opens the `PATH` of a command that only reads: a segment, or a snapshot of a store.

use std::path::Path;

use anyhow::{Result, bail};
use trieseg::store::Snapshot;
use trieseg::table::TableIndex;
use trieseg::{Error, Segment};

pub enum Source {
    Segment(Segment),
    Store(Snapshot),
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Ok(Self::Store(Snapshot::open_without_combine(path)?));
        }
        match Segment::open(path) {
            Err(Error::WrongKind { .. }) if TableIndex::open(path).is_ok() => bail!(
                "{} is an index without keys; `trieseg get` reads it with --table",
                path.display()
            ),
            segment => Ok(Self::Segment(segment?)),
        }
    }

    /// For the commands that need ranks, which a store has only if it is compacted.
    pub fn open_ranked(path: &Path) -> Result<Self> {
        match Self::open(path)? {
            Self::Store(store) if !store.has_ranks() => bail!(
                "{} has no ranks, as its segments overlap or hold tombstones; run `trieseg compact` first",
                path.display()
            ),
            source => Ok(source),
        }
    }
}

/// Calls a method that a segment and a snapshot both have.
macro_rules! either {
    ($source:ident.$($call:tt)*) => {
        match &$source {
            $crate::source::Source::Segment(segment) => segment.$($call)*,
            $crate::source::Source::Store(store) => store.$($call)*,
        }
    };
}
pub(crate) use either;
