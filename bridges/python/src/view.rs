//! `View`: the base class of `Segment` and `Snapshot`, with all their queries that must be fast.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::PathBuf;
use std::sync::OnceLock;

use pyo3::exceptions::{PyIndexError, PyKeyError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use trieseg::{KeyRange, Segment, ValueKind};

use crate::arrow::ArrowArray;
use crate::convert::{Types, is_str, key_bytes, kind_of_type, query_bytes};
use crate::errors::OrRaise;
use crate::interrupt::interruptibly;
use crate::lookup_many::{self, Bulk};
use crate::scan::{Pattern, Scan, Yields};
use crate::source::{Source, either};

type Object<'py> = Bound<'py, PyAny>;
/// A prefix, an inclusive start, an exclusive stop and a pattern, all of which a key must meet.
type Query<'py> =
    (Option<Object<'py>>, Option<Object<'py>>, Option<Object<'py>>, Option<Bound<'py, Pattern>>);

#[pyclass(frozen, subclass, mapping, generic, module = "trieseg._native")]
pub struct View {
    pub source: Source,
    types: Types,
    /// To count a store's keys can take a scan.
    len: OnceLock<u64>,
}

/// Opens the segment or the store at `place`, which is a URL if it `is_remote`.
#[pyfunction]
pub fn open_view(py: Python, place: PathBuf, is_remote: bool, is_store: bool) -> PyResult<View> {
    let source = py.detach(|| match is_remote {
        true => Source::remote(&place.to_string_lossy(), is_store),
        false => Source::local(&place, is_store),
    });
    source.map(View::of)
}

impl View {
    pub fn of(source: Source) -> Self {
        Self { source, types: Types { text_keys: true, text_values: false }, len: OnceLock::new() }
    }

    fn value_kind(&self) -> PyResult<ValueKind> {
        let kind = Some(self.source.snapshot.value_kind()).filter(|&kind| kind != ValueKind::None);
        kind.ok_or_else(|| PyTypeError::new_err("this is a set: it has keys, but no values"))
    }

    fn value_of<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let (py, kind) = (key.py(), self.value_kind()?);
        let Some(key) = query_bytes(key) else { return Ok(None) };
        let value = self.source.query(py, |source| either!(source.get(&key)))?;
        value.map(|value| self.types.value(py, &value, kind)).transpose()
    }

    fn segment(&self) -> PyResult<&Segment> {
        self.source
            .segment
            .as_ref()
            .ok_or_else(|| PyTypeError::new_err("this needs a segment, not a store"))
    }

    fn start_scan(
        &self,
        py: Python,
        query: &Query,
        reverse: bool,
        yields: Yields,
    ) -> PyResult<Scan> {
        let selection = (key_range(query)?, query.3.as_ref().map(Bound::get));
        Scan::new(py, (&self.source, self.types), selection, reverse, yields)
    }
}

fn key_range((prefix, start, stop, _): &Query) -> PyResult<KeyRange> {
    let [prefix, start, stop] =
        [prefix, start, stop].map(|key| key.as_ref().map(key_bytes).transpose());
    let bounds = (start?.map_or(Unbounded, Included), stop?.map_or(Unbounded, Excluded));
    Ok(KeyRange::prefix(prefix?.unwrap_or_default()).intersect(bounds))
}

/// The key goes in a tuple, or a tuple as a key would be taken for the arguments.
pub fn key_error(key: &Object) -> PyErr {
    PyKeyError::new_err((key.clone().unbind(),))
}

#[pymethods]
impl View {
    #[new]
    #[pyo3(signature = (view, text_keys, value_type))]
    fn new(view: &Self, text_keys: bool, value_type: Option<&Object>) -> PyResult<Self> {
        let stored = view.source.snapshot.value_kind();
        if let Some(asked) = value_type.map(kind_of_type).transpose()?.filter(|&it| it != stored) {
            return Err(PyValueError::new_err(format!(
                "value_type asks for {asked}, but it has {stored}"
            )));
        }
        let types = Types { text_keys, text_values: value_type.is_some_and(is_str) };
        Ok(Self { types, ..Self::of(view.source.clone()) })
    }

    fn __contains__(&self, key: &Object) -> PyResult<bool> {
        let Some(bytes) = query_bytes(key) else { return Ok(false) };
        self.source.query(key.py(), |source| either!(source.contains(&bytes)))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        self.value_of(key)?.ok_or_else(|| key_error(key))
    }

    fn __len__(&self, py: Python) -> PyResult<usize> {
        let len = self.len.get().copied().map_or_else(|| self._count(py, Query::default()), Ok)?;
        Ok((*self.len.get_or_init(|| len)).try_into()?)
    }

    fn __bool__(&self, py: Python) -> PyResult<bool> {
        self.source.query(py, |source| match &source.segment {
            Some(segment) => Ok(!segment.is_empty()),
            None => source.snapshot.is_empty().map(|is_empty| !is_empty),
        })
    }

    /// The value of `key`, or `default` if it is absent.
    #[pyo3(signature = (key, default = None, /))]
    fn get<'py>(
        &self,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        Ok(self.value_of(key)?.or(default))
    }

    /// The place of `key` in bytewise order, from 0. Raises `KeyError` if it is absent.
    #[pyo3(signature = (key, /))]
    fn rank(&self, key: &Object) -> PyResult<u64> {
        let bytes = key_bytes(key)?;
        self.source
            .query(key.py(), |source| either!(source.rank(&bytes)))?
            .ok_or_else(|| key_error(key))
    }

    /// The rank of a key that is known to be there, by the monotone hash. It is faster than `rank`,
    /// but gives an absent key the rank of some other.
    #[pyo3(signature = (key, /))]
    fn hash(&self, key: &Object) -> PyResult<u64> {
        let bytes = key_bytes(key)?;
        self.source.query(key.py(), |source| either!(source.hash(&bytes)))
    }

    /// The key of `rank`. Raises `IndexError` if there is none, as for a negative rank.
    #[pyo3(signature = (rank, /))]
    fn key<'py>(&self, rank: &Object<'py>) -> PyResult<Object<'py>> {
        let py = rank.py();
        let key = match rank.extract::<u64>() {
            Ok(rank) => self.source.query(py, |source| either!(source.key(rank)))?,
            Err(error) if error.is_instance_of::<PyTypeError>(py) => return Err(error),
            Err(_) => None,
        };
        self.types
            .key(py, &key.ok_or_else(|| PyIndexError::new_err(format!("no key has rank {rank}")))?)
    }

    /// Whether each of `keys` is there, as an Arrow array of booleans. `keys` is an Arrow array or
    /// stream, or any iterable. A null or `None` gives a null. Like the other bulk lookups, it uses
    /// up to `threads` threads for many keys, and by default one for each core.
    #[pyo3(signature = (keys, /, *, threads = None))]
    fn contains_many(&self, keys: &Object, threads: Option<i64>) -> PyResult<ArrowArray> {
        lookup_many::contains(&self.source, Bulk::new(keys, threads)?)
    }

    /// The rank of each of `keys`, as an Arrow array of uint64 with nulls for absent keys.
    #[pyo3(signature = (keys, /, *, threads = None))]
    fn rank_many(&self, keys: &Object, threads: Option<i64>) -> PyResult<ArrowArray> {
        lookup_many::ranks(&self.source, Bulk::new(keys, threads)?, false)
    }

    /// The `hash` of each of `keys`, as an Arrow array of uint64.
    #[pyo3(signature = (keys, /, *, threads = None))]
    fn hash_many(&self, keys: &Object, threads: Option<i64>) -> PyResult<ArrowArray> {
        lookup_many::ranks(&self.source, Bulk::new(keys, threads)?, true)
    }

    /// The key of each of `ranks`, as an Arrow array with nulls where there is none.
    #[pyo3(signature = (ranks, /, *, threads = None))]
    fn key_many(&self, ranks: &Object, threads: Option<i64>) -> PyResult<ArrowArray> {
        lookup_many::keys(&self.source, Bulk::new(ranks, threads)?, self.types.text_keys)
    }

    /// The value of each of `keys`, as an Arrow array with nulls for absent keys.
    #[pyo3(signature = (keys, /, *, threads = None))]
    fn get_many(&self, keys: &Object, threads: Option<i64>) -> PyResult<ArrowArray> {
        self.value_kind()?;
        lookup_many::values(&self.source, Bulk::new(keys, threads)?, self.types.text_values)
    }

    /// Checks every checksum and every key. Raises `CorruptionError` at the first fault.
    fn verify(&self, py: Python) -> PyResult<()> {
        interruptibly(py, |interrupt| {
            self.source.snapshot.verify_with_progress(|_, _| interrupt.unwind_if_set())
        })
    }

    #[getter]
    fn _has_values(&self) -> bool {
        self.value_kind().is_ok()
    }

    fn _keys(&self, py: Python, query: Query, reverse: bool) -> PyResult<Scan> {
        self.start_scan(py, &query, reverse, Yields::Keys)
    }

    fn _items(&self, py: Python, query: Query, reverse: bool) -> PyResult<Scan> {
        self.value_kind()?;
        self.start_scan(py, &query, reverse, Yields::Items)
    }

    fn _distances(&self, py: Python, query: Query, reverse: bool) -> PyResult<Scan> {
        self.start_scan(py, &query, reverse, Yields::Distances)
    }

    fn _selects(&self, query: Query, key: &Object) -> PyResult<bool> {
        let Some(bytes) = query_bytes(key) else { return Ok(false) };
        let (range, pattern) =
            (key_range(&query)?.intersect(&bytes..=&bytes), query.3.as_ref().map(Bound::get));
        let scan =
            Scan::new(key.py(), (&self.source, self.types), (range, pattern), false, Yields::Keys);
        Ok(scan?.count(key.py())? > 0)
    }

    fn _count(&self, py: Python, query: Query) -> PyResult<u64> {
        if query.3.is_some() || !self.source.snapshot.has_ranks() {
            return self._keys(py, query, false)?.count(py);
        }
        let range = key_range(&query)?;
        self.source.query(py, |source| source.snapshot.count(range))
    }

    fn _prefixes_of<'py>(&self, key: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let (py, segment, key) = (key.py(), self.segment()?, key_bytes(key)?);
        let entries = self.source.query(py, |_| segment.prefixes_of(&key))?;
        entries.iter().map(|entry| self.types.key(py, &entry.key)).collect()
    }

    fn _metadata<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let segment = self.segment()?;
        Ok(PyBytes::new(py, self.source.query(py, |_| segment.metadata())?))
    }

    fn _fingerprint(&self) -> PyResult<u64> {
        Ok(self.segment()?.fingerprint())
    }

    fn _backup(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.source.snapshot.backup(path)).map(drop).or_raise()
    }

    fn _statistics(&self) -> [u64; 7] {
        let it = self.source.snapshot.statistics();
        [
            it.sorted_runs,
            it.segments,
            it.file_bytes,
            it.entries,
            it.tombstones,
            it.due_compactions,
            it.due_compaction_bytes,
        ]
    }
}
