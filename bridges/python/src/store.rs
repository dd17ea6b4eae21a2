//! `StoreWriter`, which the Python class `Store` wraps, and `Batch`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow_array::builder::BooleanBuilder;
use parking_lot::{Mutex, MutexGuard};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use trieseg::ValueKind;
use trieseg::store::{Store, StoreOptions};

use crate::arrow::ArrowArray;
use crate::convert::{Types, append_value, key_bytes, query_bytes};
use crate::errors::OrRaise;
use crate::fork::ProcessLocal;
use crate::input::{Chunk, Rows, for_each_chunk};
use crate::interrupt::{Interrupt, interruptibly};
use crate::source::Source;
use crate::view::{View, key_error};
use crate::write::{Options, put};

type Object<'py> = Bound<'py, PyAny>;

fn unusable<T>(local: &ProcessLocal<T>, otherwise: &'static str) -> PyErr {
    PyValueError::new_err(match local.is_inherited() {
        true => {
            "a store is written only by the process that opened it; read it here with trieseg.Snapshot"
        }
        false => otherwise,
    })
}

#[pyclass(frozen, module = "trieseg._native")]
pub struct StoreWriter {
    /// It is locked only with the GIL, and only briefly.
    store: Mutex<ProcessLocal<Arc<Store>>>,
    /// Cancels the compactions that `close` waits for.
    closing: Interrupt,
}

impl StoreWriter {
    fn store(&self) -> PyResult<Arc<Store>> {
        let mut store = self.store.lock();
        store.get().cloned().ok_or_else(|| unusable(&store, "the store is closed"))
    }
}

#[pymethods]
impl StoreWriter {
    #[new]
    fn new(py: Python, path: PathBuf, create: bool, options: &Options) -> PyResult<Self> {
        let (closing, store_options) =
            (Interrupt::default(), StoreOptions::default().segments(options.options.clone()));
        let interrupt = closing.clone();
        let options =
            store_options.create(create).background_progress(move |_, _| interrupt.flow());
        let store = py.detach(|| Store::open(path, options)).or_raise()?;
        Ok(Self { store: ProcessLocal::new(Arc::new(store)).into(), closing })
    }

    fn snapshot(&self) -> PyResult<View> {
        Ok(View::of(Source::of_store(self.store()?.snapshot())))
    }

    fn batch(&self, py: Python, text_values: bool) -> PyResult<Batch> {
        let store = self.store()?;
        let batch =
            py.detach(|| store.batch().map(trieseg::store::Batch::into_owned)).or_raise()?;
        let (kind, types) = (store.snapshot().value_kind(), Types { text_keys: true, text_values });
        Ok(Batch { batch: ProcessLocal::new(batch).into(), kind, types, has_failed: false.into() })
    }

    fn compact(&self, py: Python) -> PyResult<()> {
        let store = self.store()?;
        interruptibly(py, |interrupt| store.compact_all_with_progress(|_, _| interrupt.flow()))
    }

    /// Without `finishes_compactions`, it cancels them.
    fn close(&self, py: Python, finishes_compactions: bool) -> PyResult<()> {
        let store = self.store.lock().take();
        // If another thread is still using the store, that one drops it.
        match store.and_then(Arc::into_inner) {
            Some(store) if finishes_compactions => self.closing.run(py, |_| store.close()),
            store => {
                py.detach(|| drop(store));
                Ok(())
            }
        }
    }
}

/// Changes that enter a store together or not at all. `Store.batch` begins one.
///
/// As a context manager, it commits at the end of its block, unless that raises. It reads its own
/// changes over the store's latest commit. Batches do not see each other, so two that are open at once
/// may both call a key new. An exception in a bulk call abandons the batch.
#[pyclass(frozen, mapping, module = "trieseg")]
pub struct Batch {
    batch: Mutex<ProcessLocal<trieseg::store::Batch<'static>>>,
    kind: ValueKind,
    types: Types,
    /// Whether an error has abandoned it. The end of its block must then not pass for a commit.
    has_failed: AtomicBool,
}

const ENDED: &str = "the batch has been committed or abandoned";

impl Batch {
    /// The holder of the lock may be waiting for the GIL, so this waits without it.
    fn lock(&self, py: Python) -> MutexGuard<'_, ProcessLocal<trieseg::store::Batch<'static>>> {
        loop {
            if let Some(guard) = self.batch.try_lock() {
                return guard;
            }
            py.detach(|| drop(self.batch.lock()));
        }
    }

    fn with<T>(
        &self,
        py: Python,
        work: impl FnOnce(&mut trieseg::store::Batch<'static>) -> trieseg::Result<T>,
    ) -> PyResult<T> {
        let mut guard = self.lock(py);
        match guard.get() {
            Some(batch) => work(batch).or_raise(),
            None => Err(unusable(&guard, ENDED)),
        }
    }

    fn without_gil<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut trieseg::store::Batch<'static>) -> trieseg::Result<T> + Send,
    ) -> PyResult<T> {
        self.with(py, |batch| py.detach(|| work(batch)))
    }

    /// Gives `work` each chunk of `input`, without the GIL. Nobody could tell how far a call has got that
    /// fails, so that abandons the batch.
    fn in_chunks(
        &self,
        (input, rows): (&Object, Rows),
        mut work: impl FnMut(&mut trieseg::store::Batch<'static>, &Chunk) -> trieseg::Result<()> + Send,
    ) -> PyResult<()> {
        let py = input.py();
        for_each_chunk(input, rows, |chunk| self.without_gil(py, |batch| work(batch, chunk)))
            .inspect_err(|_| self.fail(py))
    }

    fn fail(&self, py: Python) {
        self.abandon(py);
        self.has_failed.store(true, Relaxed);
    }

    fn value_of<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        if self.kind == ValueKind::None {
            return Err(PyTypeError::new_err("this store has keys, but no values"));
        }
        let Some(bytes) = query_bytes(key) else { return Ok(None) };
        let value = self.with(key.py(), |batch| batch.get(bytes))?;
        value.map(|value| self.types.value(key.py(), &value, self.kind)).transpose()
    }
}

#[pymethods]
impl Batch {
    /// Adds `key` to a store without values.
    #[pyo3(signature = (key, /))]
    fn add(&self, key: &Object) -> PyResult<()> {
        let bytes = key_bytes(key)?;
        self.with(key.py(), |batch| batch.add(bytes))
    }

    /// Adds `key` unless it is there, and returns whether it was new.
    #[pyo3(signature = (key, /))]
    fn add_if_new(&self, key: &Object) -> PyResult<bool> {
        let bytes = key_bytes(key)?;
        self.with(key.py(), |batch| batch.add_if_new(bytes))
    }

    /// `add_if_new` for each of `keys` in turn, as an Arrow array of booleans.
    #[pyo3(signature = (keys, /))]
    fn add_many_if_new(&self, keys: &Object) -> PyResult<ArrowArray> {
        let mut are_new = BooleanBuilder::new();
        self.in_chunks((keys, Rows::Keys), |batch, chunk| {
            batch.add_many_if_new(chunk.keys.iter()).map(|new| are_new.append_slice(&new))
        })?;
        Ok(ArrowArray::new(are_new.finish()))
    }

    /// Adds all of `items`, which are as in `trieseg.build`. A `Segment` is copied, not rebuilt.
    #[pyo3(signature = (items, /))]
    fn update(&self, py: Python, items: &Object) -> PyResult<()> {
        if let Some(segment) =
            items.cast::<View>().ok().and_then(|view| view.get().source.segment.as_ref())
        {
            return self
                .without_gil(py, |batch| batch.ingest(segment))
                .inspect_err(|_| self.fail(py));
        }
        self.in_chunks((items, Rows::Entries), |batch, chunk| {
            chunk.entries().try_for_each(|(key, value)| put!(batch, key, value, chunk.kind))
        })
    }

    /// Deletes `key`, whether or not it is there.
    #[pyo3(signature = (key, /))]
    fn discard(&self, key: &Object) -> PyResult<()> {
        let bytes = key_bytes(key)?;
        self.with(key.py(), |batch| batch.delete(bytes))
    }

    /// Deletes each of `keys`, whether or not it is there.
    #[pyo3(signature = (keys, /))]
    fn discard_many(&self, keys: &Object) -> PyResult<()> {
        self.in_chunks((keys, Rows::Keys), |batch, chunk| {
            chunk.keys.iter().try_for_each(|key| batch.delete(key))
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

    /// Makes all changes durable and visible at once. Ctrl-C leaves the store with all or none.
    fn commit(&self, py: Python) -> PyResult<()> {
        let batch = {
            let mut guard = self.lock(py);
            guard.take().ok_or_else(|| unusable(&guard, ENDED))?
        };
        interruptibly(py, |interrupt| {
            batch.commit_with_progress(|_| interrupt.unwind_if_set()).map(drop)
        })
    }

    /// Drops all changes that are not committed.
    fn abandon(&self, py: Python) {
        let batch = self.lock(py).take();
        self.has_failed.store(false, Relaxed);
        py.detach(|| drop(batch));
    }

    fn __contains__(&self, key: &Object) -> PyResult<bool> {
        query_bytes(key)
            .map_or(Ok(false), |bytes| self.with(key.py(), |batch| batch.contains(bytes)))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        self.value_of(key)?.ok_or_else(|| key_error(key))
    }

    fn __setitem__(&self, key: &Object, value: &Object) -> PyResult<()> {
        let (bytes, mut encoded) = (key_bytes(key)?, Vec::new());
        let kind = append_value(value, &mut encoded)?;
        self.with(key.py(), |batch| put!(batch, bytes, &encoded[..], kind))
    }

    fn __delitem__(&self, key: &Object) -> PyResult<()> {
        if self.__contains__(key)? { self.discard(key) } else { Err(key_error(key)) }
    }

    fn __enter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    #[pyo3(signature = (kind, _error, _traceback, /))]
    fn __exit__(
        &self,
        py: Python,
        kind: &Object,
        _error: &Object,
        _traceback: &Object,
    ) -> PyResult<()> {
        if kind.is_none() && (self.has_failed.load(Relaxed) || self.lock(py).get().is_some()) {
            return self.commit(py);
        }
        self.abandon(py);
        Ok(())
    }
}
