//! What the reading commands read: a segment or a store.

use std::path::Path;

use anyhow::{Result, bail};
use trieseg::{Segment, Snapshot};

pub enum Source {
    Segment(Segment),
    Store(Snapshot),
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(if path.is_dir() {
            Self::Store(Snapshot::open(path)?)
        } else {
            Self::Segment(Segment::open(path)?)
        })
    }

    pub fn open_ranked(path: &Path) -> Result<Self> {
        match Self::open(path)? {
            Self::Store(store) if !store.has_ranks() => bail!(
                "{} has no ranks, as its segments overlap or hold deletions; `trieseg compact` gives it some",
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
