//! Writing segments: the options, `build` and `merge`.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyMapping;
use trieseg::merge::{Merge, Operation};
use trieseg::store::Snapshot;
use trieseg::{Effort, SegmentWriter, SortingWriter, ValueKind};

use crate::convert::{kind_of_type, thread_count};
use crate::errors::OrRaise;
use crate::input::{Input, Rows};
use crate::interrupt::interruptibly;
use crate::view::View;

/// The keyword arguments of whatever writes segments.
#[pyclass(frozen, module = "trieseg._native")]
pub struct Options {
    pub options: trieseg::Options,
    has_value_kind: bool,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (
        *, value_type = None, hash = true, fast_hash = false, filter = false,
        effort = "default", memory = None, threads = None, metadata = None, scratch_directory = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        value_type: Option<&Bound<PyAny>>,
        hash: bool,
        fast_hash: bool,
        filter: bool,
        effort: &str,
        memory: Option<i64>,
        threads: Option<i64>,
        metadata: Option<&[u8]>,
        scratch_directory: Option<PathBuf>,
    ) -> PyResult<Self> {
        let effort = match effort {
            "fast" => Effort::Fast,
            "default" => Effort::Default,
            "best" => Effort::Best,
            _ => return Err(PyValueError::new_err("effort must be 'fast', 'default' or 'best'")),
        };
        if fast_hash && !hash {
            return Err(PyValueError::new_err("fast_hash=True cannot go with hash=False"));
        }
        let mut options =
            trieseg::Options::default().hash(hash).fast_hash(fast_hash).filter(filter);
        options = options.effort(effort).metadata(metadata.unwrap_or_default());
        if let Some(value_type) = value_type {
            options = options.values(kind_of_type(value_type)?);
        }
        if let Some(bytes) = memory {
            let bytes = usize::try_from(bytes).ok().filter(|&bytes| bytes >= 1 << 20);
            options =
                options.memory(bytes.ok_or_else(|| {
                    PyValueError::new_err("memory is in bytes, and at least 1 MiB")
                })?);
        }
        if let Some(threads) = thread_count(threads)? {
            options = options.threads(threads.get());
        }
        if let Some(directory) = scratch_directory {
            options = options.scratch_directory(directory);
        }
        Ok(Self { options, has_value_kind: value_type.is_some() })
    }
}

/// Gives an entry to a `SortingWriter` or a `Batch`, which have the same methods but share no trait.
macro_rules! put {
    ($writer:expr, $key:expr, $value:expr, $kind:expr) => {
        match $kind {
            trieseg::ValueKind::None => $writer.add($key),
            trieseg::ValueKind::Columns(_) => {
                let columns = $value.as_chunks().0.iter().map(|bytes| u64::from_le_bytes(*bytes));
                $writer.insert_columns($key, &Vec::from_iter(columns))
            }
            _ => $writer.insert($key, $value),
        }
    };
}
pub(crate) use put;

/// The kind of value that `items` have even if there are none. An empty mapping is taken to have bytes.
fn implied_value_kind(items: &Bound<PyAny>, input: &Input) -> PyResult<Option<ValueKind>> {
    let of_selection = items.getattr_opt("_view")?;
    if let Ok(view) = of_selection.as_ref().unwrap_or(items).cast::<View>() {
        return Ok(Some(view.get().source.snapshot.value_kind()));
    }
    let is_empty_mapping =
        items.is_instance(&items.py().get_type::<PyMapping>())? && !items.is_truthy()?;
    Ok(if is_empty_mapping { Some(ValueKind::Bytes) } else { input.value_kind() })
}

#[pyfunction]
pub fn build(py: Python, items: &Bound<PyAny>, path: PathBuf, options: &Options) -> PyResult<()> {
    let input = Input::new(items, Rows::Entries)?;
    let implied = if options.has_value_kind { None } else { implied_value_kind(items, &input)? };
    let options = match implied {
        Some(kind) => options.options.clone().values(kind),
        None => options.options.clone(),
    };
    let mut writer = py.detach(|| SortingWriter::create(path, options)).or_raise()?;
    input.for_each_chunk(py, |chunk| {
        py.detach(|| {
            chunk.entries().try_for_each(|(key, value)| put!(writer, key, value, chunk.kind))
        })
        .or_raise()
    })?;
    interruptibly(py, |interrupt| {
        writer.finish_with_progress(|_| interrupt.unwind_if_set()).map(drop)
    })
}

#[pyfunction]
pub fn merge(
    py: Python,
    inputs: Vec<Py<View>>,
    path: PathBuf,
    operation: &str,
    options: &Options,
) -> PyResult<()> {
    let operation = match operation {
        "union" => Operation::Union,
        "intersection" => Operation::Intersection,
        "difference" => Operation::Difference,
        "symmetric_difference" => Operation::SymmetricDifference,
        _ => {
            let message =
                "operation must be 'union', 'intersection', 'difference' or 'symmetric_difference'";
            return Err(PyValueError::new_err(message));
        }
    };
    let sources = || inputs.iter().map(|view| &view.get().source);
    interruptibly(py, |interrupt| {
        let mut writer = SegmentWriter::create(path, options.options.clone())?;
        match sources().map(|source| source.segment.as_ref()).collect::<Option<Vec<_>>>() {
            Some(segments) => Merge::new(segments)
                .operation(operation)
                .cancel_if(|| interrupt.is_set())
                .write_to(&mut writer)?,
            None => {
                let snapshots = Vec::from_iter(sources().map(|source| source.snapshot.clone()));
                Snapshot::merge_with_progress(&snapshots, operation, &mut writer, |_, _| {
                    interrupt.flow()
                })?;
            }
        }
        writer.finish().map(drop)
    })
}
