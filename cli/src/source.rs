//! Opens the `PATH` of a command that only reads: a file, or a snapshot of a store.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, bail};
use trieseg::io::{BlockCache, ReadAt};
use trieseg::store::{Snapshot, StoreOptions};
use trieseg::table::{IndexedTable, TableIndex};
use trieseg::{Error, Segment};

use crate::place::Place;

/// For all that is read from URLs.
static CACHE: LazyLock<BlockCache> = LazyLock::new(|| BlockCache::new(128 << 20));

/// A file of any kind. A local one is mapped, and a remote one is read by ranges.
pub enum File<'a> {
    Local(&'a Path),
    Remote(Arc<dyn ReadAt>),
}

impl<'a> File<'a> {
    /// `None` if `place` is a directory.
    pub fn find(place: &'a Place) -> Result<Option<Self>> {
        match place {
            Place::Local(path) => Ok((!path.is_dir()).then_some(Self::Local(path))),
            Place::Remote(remote) => Ok(remote.file()?.map(Self::Remote)),
        }
    }

    /// For an argument that cannot be a store.
    pub fn at(place: &'a Place) -> Result<Self> {
        match place {
            Place::Local(path) => Ok(Self::Local(path)),
            _ => Self::find(place)?
                .with_context(|| format!("cannot open {place}: it is a directory")),
        }
    }

    pub fn segment(&self) -> trieseg::Result<Segment> {
        match self {
            Self::Local(path) => Segment::open(path),
            Self::Remote(reader) => Segment::from_reader(Arc::clone(reader), &CACHE),
        }
    }

    pub fn table_index(&self) -> trieseg::Result<TableIndex> {
        match self {
            Self::Local(path) => TableIndex::open(path),
            Self::Remote(reader) => TableIndex::from_reader(Arc::clone(reader), &CACHE),
        }
    }

    /// Opens this file as the table of `index`.
    pub fn indexed_by(&self, index: TableIndex) -> trieseg::Result<IndexedTable> {
        match self {
            Self::Local(path) => index.with_table(path),
            Self::Remote(reader) => index.with_table_reader(Arc::clone(reader)),
        }
    }
}

#[derive(Clone)]
pub enum Source {
    Segment(Segment),
    Store(Snapshot),
}

impl Source {
    pub fn open(place: &Place) -> Result<Self> {
        let Some(file) = File::find(place)? else { return Self::store(place) };
        match file.segment() {
            Err(Error::WrongKind { .. }) if file.table_index().is_ok() => {
                bail!(
                    "{place} is an index without keys; `trieseg get` and `trieseg list` read it with --table"
                )
            }
            segment => Ok(Self::Segment(segment?)),
        }
    }

    pub fn store(place: &Place) -> Result<Self> {
        let options = StoreOptions::default().check_combine(false);
        Ok(Self::Store(match place {
            Place::Local(path) => Snapshot::open_with(path, &options)?,
            Place::Remote(remote) => remote.store(&CACHE, &options)?,
        }))
    }

    pub fn segment(&self) -> Option<&Segment> {
        match self {
            Self::Segment(segment) => Some(segment),
            Self::Store(_) => None,
        }
    }

    pub fn into_snapshot(self) -> Snapshot {
        match self {
            Self::Segment(segment) => segment.into(),
            Self::Store(store) => store,
        }
    }

    /// For the commands that need ranks, which a store has only if it is compacted.
    pub fn open_ranked(place: &Place) -> Result<Self> {
        match Self::open(place)? {
            Self::Store(store) if !store.has_ranks() => bail!(
                "{place} has no ranks, as its segments overlap or hold tombstones; run `trieseg compact` first"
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
