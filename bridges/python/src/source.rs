//! Opens a segment or a snapshot, from a path or a URL.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use trieseg::Segment;
use trieseg::io::{BlockCache, ReadAt};
use trieseg::store::{Snapshot, StoreOptions};
use trieseg_object_store::{Location, ObjectReader};

use crate::errors::{OrRaise, os_error};
use crate::fork::ProcessLocal;

/// For all that is read from URLs.
static CACHE: LazyLock<BlockCache> = LazyLock::new(|| BlockCache::new(128 << 20));

/// A snapshot serves every query of both kinds. A segment is kept too, for its faster lookups.
#[derive(Clone)]
pub struct Source {
    pub snapshot: Snapshot,
    pub segment: Option<Segment>,
    pub is_remote: bool,
}

/// Python has no merge operators, but can read the keys of a store that has one.
fn for_any_store() -> StoreOptions {
    StoreOptions::default().check_combine(false)
}

impl Source {
    pub fn local(path: &Path, is_store: bool) -> PyResult<Self> {
        match is_store {
            true => Snapshot::open_with(path, &for_any_store()).map(Self::of_store).or_raise(),
            false => Segment::open(path).map(Self::of_segment).or_raise(),
        }
    }

    pub fn remote(url: &str, is_store: bool) -> PyResult<Self> {
        let location =
            Location::parse(url).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let open = |name: Option<&str>| RemoteFile::open(&location, url, name);
        let source = if is_store {
            let options = for_any_store();
            Snapshot::from_readers(location.to_string(), |name| open(Some(name)), &CACHE, &options)
                .map(Self::of_store)
        } else {
            let file = open(None).map_err(|error| os_error(&error, error.to_string(), None))?;
            Segment::from_reader(file, &CACHE).map(Self::of_segment)
        };
        Ok(Self { is_remote: true, ..source.or_raise()? })
    }

    pub fn of_store(snapshot: Snapshot) -> Self {
        Self { snapshot, segment: None, is_remote: false }
    }

    fn of_segment(segment: Segment) -> Self {
        Self { snapshot: segment.clone().into(), segment: Some(segment), is_remote: false }
    }

    /// Runs a single query. It keeps the GIL unless it may wait for a server.
    #[inline]
    pub fn query<T: Send>(
        &self,
        py: Python,
        query: impl FnOnce(&Self) -> trieseg::Result<T> + Send,
    ) -> PyResult<T> {
        if self.is_remote { py.detach(|| query(self)) } else { query(self) }.or_raise()
    }
}

/// Calls a method that a segment and a snapshot both have.
macro_rules! either {
    ($source:ident.$($call:tt)*) => {
        match &$source.segment {
            Some(segment) => segment.$($call)*,
            None => $source.snapshot.$($call)*,
        }
    };
}
pub(crate) use either;

/// An object on a server. A forked child cannot use its parent's connections, and opens it again. If
/// the object has been replaced by then, the checksums that were read from the old one refuse it.
struct RemoteFile {
    url: String,
    /// Its name within the store at `url`.
    file: Option<String>,
    size: u64,
    shown_name: PathBuf,
    reader: Mutex<ProcessLocal<ObjectReader>>,
}

impl RemoteFile {
    fn open(location: &Location, url: &str, file: Option<&str>) -> io::Result<Arc<Self>> {
        let reader = Self::connect(location, file)?;
        let (url, file, size, shown_name) =
            (url.into(), file.map(Into::into), reader.size(), reader.name());
        Ok(Arc::new(Self { url, file, size, shown_name, reader: ProcessLocal::new(reader).into() }))
    }

    fn connect(location: &Location, file: Option<&str>) -> io::Result<ObjectReader> {
        file.map_or_else(|| location.open(), |file| location.join(file).open())
    }

    fn reader(&self) -> io::Result<ObjectReader> {
        if let Some(reader) = self.reader.lock().get() {
            return Ok(reader.clone());
        }
        let reader = Self::connect(&Location::parse(&self.url)?, self.file.as_deref())?;
        if reader.size() != self.size {
            return Err(io::Error::new(
                io::ErrorKind::StaleNetworkFileHandle,
                "the object has been replaced",
            ));
        }
        *self.reader.lock() = ProcessLocal::new(reader.clone());
        Ok(reader)
    }
}

impl ReadAt for RemoteFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.reader()?.read_at(offset, buffer)
    }

    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        self.reader()?.read_many(reads)
    }

    fn name(&self) -> PathBuf {
        self.shown_name.clone()
    }
}
