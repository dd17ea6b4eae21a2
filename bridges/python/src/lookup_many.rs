//! The bulk lookups of a view, from any input to an Arrow array.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::LazyLock;
use std::thread::{Builder, available_parallelism};

use arrow_array::LargeStringArray;
use arrow_array::builder::{
    BooleanBuilder, FixedSizeListBuilder, LargeBinaryBuilder, UInt64Builder,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use trieseg::ValueKind;

use crate::arrow::ArrowArray;
use crate::convert::thread_count;
use crate::errors::OrRaise;
use crate::input::{Rows, for_each_chunk};
use crate::source::{Source, either};
use crate::strings::Part;

/// A thread gets at least this many rows, which is one window of the library's batch lookups.
const MIN_ROWS_PER_THREAD: usize = 4096;
/// The rows between two looks for Ctrl-C, if each may take a request to a server.
const REMOTE_ROWS: usize = 256;

/// The argument of a bulk lookup, and the most threads that may answer it.
pub struct Bulk<'a, 'py> {
    input: &'a Bound<'py, PyAny>,
    threads: Option<NonZero<usize>>,
}

impl<'a, 'py> Bulk<'a, 'py> {
    pub fn new(input: &'a Bound<'py, PyAny>, threads: Option<i64>) -> PyResult<Self> {
        Ok(Self { input, threads: thread_count(threads)? })
    }
}

/// Has `find` answer each chunk of the input without the GIL, and gives the answers to `append` in
/// order. That of a null is `None`.
fn look_up<T: Send>(
    source: &Source,
    Bulk { input, threads }: Bulk,
    rows: Rows,
    find: impl Fn(Part) -> trieseg::Result<Vec<Option<T>>> + Sync,
    mut append: impl FnMut(Option<T>) + Send,
) -> PyResult<()> {
    let threads =
        LazyLock::new(|| threads.or_else(|| available_parallelism().ok()).map_or(1, NonZero::get));
    for_each_chunk(input, rows, |chunk| {
        let (py, len, mut answers) = (input.py(), chunk.keys.len(), Vec::new());
        if source.is_remote {
            for part in chunk.keys.parts(len.div_ceil(REMOTE_ROWS)) {
                answers.extend(py.detach(|| find(part)).or_raise()?);
                py.check_signals()?;
            }
        }
        let answered = py.detach(|| {
            if !source.is_remote {
                let most = len / MIN_ROWS_PER_THREAD;
                let parts = chunk.keys.parts(if most > 1 { most.min(*threads) } else { 1 });
                answers = in_parallel(parts, &find)?;
            }
            for &index in &chunk.nulls {
                answers.get_mut(index).map(Option::take);
            }
            answers.into_iter().for_each(&mut append);
            Ok(())
        });
        answered.or_raise()
    })
}

/// Joins the answers to all `parts`. The caller's thread takes the first, and any for which no thread
/// can be started.
fn in_parallel<'a, T: Send>(
    mut parts: impl Iterator<Item = Part<'a>>,
    find: &(impl Fn(Part) -> trieseg::Result<Vec<T>> + Sync),
) -> trieseg::Result<Vec<T>> {
    std::thread::scope(|scope| {
        let first = parts.next();
        let start = |part: Part<'a>| {
            Builder::new()
                .spawn_scoped(scope, {
                    let part = part.clone();
                    move || find(part)
                })
                .map_err(|_| part)
        };
        let others = Vec::from_iter(parts.map(start));
        let mut answers = first.map_or(Ok(Vec::new()), find)?;
        for other in others {
            answers.extend(other.map_or_else(find, |thread| {
                thread.join().unwrap_or_else(|panic| resume_unwind(panic))
            })?);
        }
        Ok(answers)
    })
}

fn all_present<T>(answers: Vec<T>) -> Vec<Option<T>> {
    answers.into_iter().map(Some).collect()
}

pub fn contains(source: &Source, keys: Bulk) -> PyResult<ArrowArray> {
    let mut answers = BooleanBuilder::new();
    let find = |keys: Part| source.snapshot.contains_many(keys).map(all_present);
    look_up(source, keys, Rows::Queries, find, |answer| answers.append_option(answer))?;
    Ok(ArrowArray::new(answers.finish()))
}

pub fn ranks(source: &Source, keys: Bulk, by_hash: bool) -> PyResult<ArrowArray> {
    let mut ranks = UInt64Builder::new();
    let find = |keys: Part| match (&source.segment, by_hash) {
        (Some(segment), false) => segment.rank_many(keys),
        (Some(segment), true) => segment.hash_many(keys).map(all_present),
        (None, false) => keys.map(|key| source.snapshot.rank(key)).collect(),
        (None, true) => keys.map(|key| source.snapshot.hash(key).map(Some)).collect(),
    };
    look_up(source, keys, Rows::Queries, find, |rank| ranks.append_option(rank))?;
    Ok(ArrowArray::new(ranks.finish()))
}

pub fn keys(source: &Source, ranks: Bulk, is_text: bool) -> PyResult<ArrowArray> {
    let mut keys = LargeBinaryBuilder::new();
    let find = |ranks: Part| {
        let ranks = ranks.map(|rank| rank.try_into().map_or(u64::MAX, u64::from_le_bytes));
        match &source.segment {
            Some(segment) => segment.key_many(ranks),
            None => ranks.map(|rank| source.snapshot.key(rank)).collect(),
        }
    };
    look_up(source, ranks, Rows::Ranks, find, |key| keys.append_option(key))?;
    strings(keys, is_text, "key")
}

pub fn values(source: &Source, keys: Bulk, is_text: bool) -> PyResult<ArrowArray> {
    let find = |keys: Part| either!(source.get_many(keys));
    match source.snapshot.value_kind() {
        ValueKind::Columns(1) => {
            let mut values = UInt64Builder::new();
            look_up(source, keys, Rows::Queries, find, |value| {
                values.append_option(value.and_then(|it| it.column(0)))
            })?;
            Ok(ArrowArray::new(values.finish()))
        }
        ValueKind::Columns(count) => {
            let mut rows = FixedSizeListBuilder::new(UInt64Builder::new(), count.into());
            look_up(source, keys, Rows::Queries, find, |value| {
                let columns = (0..count.into()).map(|index| value.as_ref()?.column(index));
                rows.values().extend(columns);
                rows.append(value.is_some());
            })?;
            Ok(ArrowArray::new(rows.finish()))
        }
        _ => {
            let mut values = LargeBinaryBuilder::new();
            look_up(source, keys, Rows::Queries, find, |value| {
                values.append_option(value.as_deref())
            })?;
            strings(values, is_text, "value")
        }
    }
}

fn strings(mut builder: LargeBinaryBuilder, is_text: bool, noun: &str) -> PyResult<ArrowArray> {
    if !is_text {
        return Ok(ArrowArray::new(builder.finish()));
    }
    LargeStringArray::try_from_binary(builder.finish()).map(ArrowArray::new).map_err(|_| {
        PyValueError::new_err(format!(
            "a {noun} is not UTF-8, as Arrow's strings must be; open with {noun}_type=bytes"
        ))
    })
}
