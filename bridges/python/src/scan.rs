//! `Scan`: the iterator over a range or a search. It reads ahead in chunks, so that it can release the
//! GIL.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use trieseg::automata::{Automaton, Fuzzy, FuzzyOptions, Regex};
use trieseg::store::{SnapshotCursor, SnapshotEntry};
use trieseg::{KeyRange, Value, ValueKind};

use crate::convert::Types;
use crate::errors::OrRaise;
use crate::source::Source;
use crate::strings::Strings;

/// Many scans stop early, so the first chunk is small, and each later one is four times as large.
const FIRST_ROWS: usize = 16;
const MAX_ROWS: usize = 1 << 14;
const MAX_BYTES: usize = 1 << 20;
/// Fewer rows of a plain scan are read with the GIL.
const ROWS_WITHOUT_GIL: usize = 4096;
/// The steps of an automaton between two looks for Ctrl-C, which is some tens of milliseconds.
const STEPS_PER_CHECK: u32 = 1 << 22;
/// The same for a search that waits for a server. It is about one block.
const REMOTE_STEPS_PER_CHECK: u32 = 1 << 14;

/// A compiled search.
#[pyclass(frozen, module = "trieseg._native")]
pub struct Pattern(Compiled);

enum Compiled {
    Fuzzy(Arc<Fuzzy>),
    Regex(Arc<Regex>),
}

#[pymethods]
impl Pattern {
    #[staticmethod]
    fn fuzzy(
        py: Python,
        word: &str,
        distance: i64,
        prefix: bool,
        transpositions: bool,
    ) -> PyResult<Self> {
        let options = FuzzyOptions::default().prefix(prefix).transpositions(transpositions);
        let distance = u8::try_from(distance).map_err(|_| {
            pyo3::exceptions::PyValueError::new_err("the distance must be from 0 to 3")
        })?;
        let fuzzy = py.detach(|| Fuzzy::with_options(word, distance, options)).or_raise()?;
        Ok(Self(Compiled::Fuzzy(fuzzy.into())))
    }

    #[staticmethod]
    fn regex(py: Python, pattern: &str) -> PyResult<Self> {
        Ok(Self(Compiled::Regex(py.detach(|| Regex::new(pattern)).or_raise()?.into())))
    }
}

/// An automaton that looks for Ctrl-C, as a search can go on for long without a match. After one, it
/// rejects everything, which ends the search.
struct Watched<A> {
    automaton: Arc<A>,
    /// Only one thread at a time steps it.
    steps_left: AtomicU32,
    steps_per_check: u32,
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl<A> Watched<A> {
    #[cold]
    fn check_signals(&self) -> Option<()> {
        if self.raised.lock().is_some() {
            return None;
        }
        let signals = Python::attach(|py| py.check_signals());
        signals.map_err(|error| *self.raised.lock() = Some(error)).ok()?;
        self.steps_left.store(self.steps_per_check, Relaxed);
        Some(())
    }
}

impl<A: Automaton> Automaton for Watched<A> {
    type State = A::State;

    fn start(&self) -> A::State {
        self.automaton.start()
    }

    #[inline]
    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        match self.steps_left.load(Relaxed) {
            0 => self.check_signals()?,
            left => self.steps_left.store(left - 1, Relaxed),
        }
        self.automaton.step(state, byte)
    }

    #[inline]
    fn is_match(&self, state: &A::State) -> bool {
        self.automaton.is_match(state)
    }
}

/// What comes with each key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Yields {
    Keys,
    Items,
    Distances,
}

#[derive(Default)]
struct Chunk {
    keys: Strings,
    values: Vec<Value>,
    value_bytes: usize,
    distances: Vec<Option<u8>>,
}

impl Chunk {
    fn push(
        &mut self,
        entry: SnapshotEntry,
        distance: Option<u8>,
        yields: Yields,
    ) -> trieseg::Result<()> {
        match yields {
            Yields::Keys => {}
            Yields::Items => {
                let value = entry.value()?;
                self.value_bytes += value.len();
                self.values.push(value);
            }
            Yields::Distances => self.distances.push(distance),
        }
        self.keys.push(entry.key());
        Ok(())
    }
}

/// Adds the next row to a chunk, and returns whether there was one.
type ReadRow = Box<dyn FnMut(&mut Chunk) -> trieseg::Result<bool> + Send>;

#[pyclass(generic, module = "trieseg._native")]
pub struct Scan {
    /// The mutex is never locked, and only makes this `Sync`. `None` at the end.
    read_row: Mutex<Option<ReadRow>>,
    /// What ended the scan early. It is raised after the rows before it.
    raised: Arc<Mutex<Option<PyErr>>>,
    has_failed: bool,
    is_slow: bool,
    chunk: Chunk,
    next: usize,
    max_rows: usize,
    yields: Yields,
    types: Types,
    kind: ValueKind,
}

impl Scan {
    pub fn new(
        py: Python,
        (source, types): (&Source, Types),
        (range, pattern): (KeyRange, Option<&Pattern>),
        reverse: bool,
        yields: Yields,
    ) -> PyResult<Self> {
        let cursor = source
            .query(py, |source| source.snapshot.range(range).map(SnapshotCursor::into_owned))?;
        let mut cursor = if reverse { cursor.reverse() } else { cursor };
        let raised = Arc::default();
        let steps = if source.is_remote { REMOTE_STEPS_PER_CHECK } else { STEPS_PER_CHECK };
        let read_row: ReadRow = match pattern {
            None => Box::new(move |chunk| {
                Ok(cursor
                    .next_entry()?
                    .map(|it| chunk.push(it, None, yields))
                    .transpose()?
                    .is_some())
            }),
            Some(Pattern(Compiled::Regex(regex))) => {
                search(cursor, regex, (&raised, steps), yields, |_| None)
            }
            Some(Pattern(Compiled::Fuzzy(fuzzy))) => {
                search(cursor, fuzzy, (&raised, steps), yields, |state| state.distance())
            }
        };
        Ok(Self {
            read_row: Mutex::new(Some(read_row)),
            raised,
            has_failed: false,
            is_slow: source.is_remote || pattern.is_some(),
            chunk: Chunk::default(),
            next: 0,
            max_rows: FIRST_ROWS,
            yields,
            types,
            kind: source.snapshot.value_kind(),
        })
    }

    /// Reads the next chunk, and returns whether it has any rows.
    fn refill(&mut self, py: Python) -> PyResult<bool> {
        py.check_signals()?;
        let (chunk, max_rows, raised) = (&mut self.chunk, self.max_rows, &self.raised);
        (*chunk, self.next, self.max_rows) = (Chunk::default(), 0, MAX_ROWS.min(4 * max_rows));
        if let Some(read_row) = self.read_row.get_mut() {
            let mut fill = || {
                while chunk.keys.len() < max_rows
                    && chunk.keys.bytes.len() + chunk.value_bytes < MAX_BYTES
                {
                    if !read_row(chunk)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            };
            let has_more =
                if self.is_slow || max_rows >= ROWS_WITHOUT_GIL { py.detach(fill) } else { fill() };
            // An interrupted search may have skipped keys, so its last rows are dropped.
            if raised.lock().is_some() {
                (self.chunk, *self.read_row.get_mut()) = (Chunk::default(), None);
            } else if !matches!(has_more, Ok(true)) {
                (*raised.lock(), *self.read_row.get_mut()) = (has_more.or_raise().err(), None);
            }
        }
        if self.chunk.keys.len() > 0 {
            return Ok(true);
        }
        // A scan that has failed must never look as if it had ended.
        let failed_before =
            self.has_failed.then(|| PyRuntimeError::new_err("this scan has already failed"));
        let error = self.raised.lock().take().or(failed_before);
        self.has_failed = error.is_some();
        error.map_or(Ok(false), Err)
    }

    /// Runs to the end, and returns the number of rows.
    pub fn count(mut self, py: Python) -> PyResult<u64> {
        let mut count = 0;
        while self.refill(py)? {
            count += self.chunk.keys.len() as u64;
        }
        Ok(count)
    }
}

fn search<A: Automaton<State: Send> + Send + Sync + 'static>(
    cursor: SnapshotCursor<'static>,
    automaton: &Arc<A>,
    (raised, steps_per_check): (&Arc<Mutex<Option<PyErr>>>, u32),
    yields: Yields,
    distance: fn(A::State) -> Option<u8>,
) -> ReadRow {
    let (automaton, raised) = (Arc::clone(automaton), Arc::clone(raised));
    let mut search = cursor.search(Watched {
        automaton,
        steps_left: steps_per_check.into(),
        steps_per_check,
        raised,
    });
    Box::new(move |chunk| {
        let Some((entry, state)) = search.next_with_state()? else { return Ok(false) };
        chunk.push(entry, distance(state), yields).map(|()| true)
    })
}

#[pymethods]
impl Scan {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if self.next == self.chunk.keys.len() && !self.refill(py)? {
            return Ok(None);
        }
        let (index, chunk) = (self.next, &self.chunk);
        self.next += 1;
        let key = self.types.key(py, chunk.keys.get(index))?;
        let row = match (self.yields, chunk.values.get(index)) {
            (Yields::Items, Some(value)) => {
                (key, self.types.value(py, value, self.kind)?).into_bound_py_any(py)?
            }
            (Yields::Distances, _) => {
                (key, chunk.distances.get(index).copied().flatten()).into_bound_py_any(py)?
            }
            _ => key,
        };
        Ok(Some(row))
    }
}
