//! Reads the argument of a bulk call, which is Arrow data or any iterable, in chunks of bounded size.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use pyo3::exceptions::{PyException, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyMapping, PyTuple};
use pyo3::{PyTypeInfo, intern};
use trieseg::ValueKind;

use crate::arrow::{Arrays, Cell, Cells};
use crate::convert::{
    append_value, columns_kind, is_null, key_bytes, out_of_range, try_bytes, wrong_type,
};
use crate::strings::Strings;

/// Taking the GIL back can cost 5 ms, so a chunk is several times that much work.
const CHUNK_ROWS: usize = 1 << 16;
const CHUNK_BYTES: usize = 4 << 20;

/// What the rows of an input are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rows {
    /// Keys to look up, or nulls.
    Queries,
    /// Integers, or nulls. Each is read as a key of eight little-endian bytes.
    Ranks,
    Keys,
    /// Keys, or keys with values.
    Entries,
}

#[derive(Default)]
pub struct Chunk {
    pub keys: Strings,
    /// Empty if the rows have no values. Integers are in their little-endian bytes.
    pub values: Strings,
    pub kind: ValueKind,
    /// The indexes of the rows that are null, or a negative rank. Their keys are empty.
    pub nulls: Vec<usize>,
}

impl Chunk {
    fn is_full(&self) -> bool {
        self.keys.len() >= CHUNK_ROWS
            || self.keys.bytes.len() + self.values.bytes.len() >= CHUNK_BYTES
    }

    pub fn entries(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.keys.iter().zip(self.values.iter().chain(std::iter::repeat(&[][..])))
    }
}

/// [`Input::for_each_chunk`] for a new one.
pub fn for_each_chunk(
    input: &Bound<PyAny>,
    rows: Rows,
    each: impl FnMut(&Chunk) -> PyResult<()>,
) -> PyResult<()> {
    Input::new(input, rows)?.for_each_chunk(input.py(), each)
}

pub enum Input<'py> {
    Objects(ObjectReader<'py>),
    Arrow(Box<ArrowReader>),
}

impl<'py> Input<'py> {
    /// The kind of value, if a schema tells it even without any rows.
    pub fn value_kind(&self) -> Option<ValueKind> {
        if let Self::Arrow(arrow) = self { Some(arrow.kind) } else { None }
    }

    /// Calls `each` with the chunks. Between them, it looks for Ctrl-C.
    pub fn for_each_chunk(
        mut self,
        py: Python,
        mut each: impl FnMut(&Chunk) -> PyResult<()>,
    ) -> PyResult<()> {
        let mut chunk = Chunk::default();
        loop {
            let has_more = match &mut self {
                Self::Objects(objects) => objects.fill(&mut chunk)?,
                Self::Arrow(arrow) => arrow.fill(py, &mut chunk)?,
            };
            if chunk.keys.len() > 0 {
                each(&chunk)?;
            }
            py.check_signals()?;
            if !has_more {
                return Ok(());
            }
            chunk.keys.clear();
            chunk.values.clear();
            chunk.nulls.clear();
        }
    }

    pub fn new(input: &Bound<'py, PyAny>, rows: Rows) -> PyResult<Self> {
        let py = input.py();
        if try_bytes(input)?.is_some() {
            return Err(wrong_type("expected an iterable of keys", input));
        }
        refuse_named_index(input)?;
        let is_series = || {
            input.getattr(intern!(py, "shape")).is_ok_and(|it| it.len().is_ok_and(|len| len == 1))
        };
        match Arrays::of(input) {
            // Polars exports a column of Python objects as their addresses.
            Ok(Some(arrays)) if is_of_polars(input)? && arrays.has_fixed_size_binary() => {
                let advice = "a column has Polars's type Object; convert it to String or Binary";
                is_series().then_some(()).ok_or_else(|| PyTypeError::new_err(advice))?;
            }
            Ok(Some(arrays)) => {
                return ArrowReader::new(arrays, rows).map(Box::new).map(Self::Arrow);
            }
            // A pandas series cannot export itself without PyArrow, or if it has escaped bytes.
            Err(error) if !(error.is_instance_of::<PyException>(py) && is_series()) => {
                return Err(error);
            }
            _ => {}
        }
        if input.hasattr(intern!(py, "columns"))? {
            return Err(wrong_type(
                "a table must have __arrow_c_stream__; give one of its columns",
                input,
            ));
        }
        // A cast would swallow an exception in the check, such as Ctrl-C.
        let has_values = rows == Rows::Entries
            && match input.getattr_opt(intern!(py, "_has_values"))? {
                Some(of_selection) => of_selection.is_truthy()?,
                None => input.is_instance(&PyMapping::type_object(py))?,
            };
        let items =
            if has_values { input.call_method0(intern!(py, "items"))? } else { input.clone() };
        Ok(Self::Objects(ObjectReader { items: items.try_iter()?, rows, kind: None }))
    }
}

fn is_of_polars(input: &Bound<PyAny>) -> PyResult<bool> {
    Ok(input.get_type().module()?.to_cow()?.starts_with("polars."))
}

/// pandas exports an index as further columns, after the others. So it could be taken for values.
fn refuse_named_index(input: &Bound<PyAny>) -> PyResult<()> {
    let index = if input.hasattr("columns")? { input.getattr_opt("index")? } else { None };
    let Some(names) = index.map(|index| index.getattr_opt("names")).transpose()?.flatten() else {
        return Ok(());
    };
    for name in names.try_iter()? {
        if !name?.is_none() {
            return Err(PyTypeError::new_err(
                "the frame has a named index; reset_index() makes it the keys, and reset_index(drop=True) drops it",
            ));
        }
    }
    Ok(())
}

pub struct ObjectReader<'py> {
    items: Bound<'py, PyIterator>,
    rows: Rows,
    /// That of the first entry.
    kind: Option<ValueKind>,
}

impl ObjectReader<'_> {
    /// Returns whether there may be more.
    fn fill(&mut self, chunk: &mut Chunk) -> PyResult<bool> {
        while !chunk.is_full() {
            let Some(item) = self.items.next().transpose()? else { return Ok(false) };
            match self.rows {
                Rows::Queries | Rows::Ranks if is_null(&item) => chunk.nulls.push(chunk.keys.len()),
                Rows::Queries | Rows::Keys => {
                    chunk.keys.bytes.extend_from_slice(&key_bytes(&item)?)
                }
                Rows::Ranks => match item.extract::<u64>() {
                    Ok(rank) => chunk.keys.bytes.extend(rank.to_le_bytes()),
                    Err(error) if error.is_instance_of::<PyTypeError>(item.py()) => {
                        return Err(error);
                    }
                    Err(_) => chunk.nulls.push(chunk.keys.len()),
                },
                Rows::Entries => self.append_entry(&item, chunk)?,
            }
            chunk.keys.end_string();
        }
        Ok(true)
    }

    #[inline]
    fn append_entry(&mut self, item: &Bound<PyAny>, chunk: &mut Chunk) -> PyResult<()> {
        chunk.kind = if let Some(key) = try_bytes(item)? {
            chunk.keys.bytes.extend_from_slice(&key);
            ValueKind::None
        } else if (item.is_instance_of::<PyTuple>() || item.is_instance_of::<PyList>())
            && item.len()? == 2
        {
            chunk.keys.bytes.extend_from_slice(&key_bytes(&item.get_item(0)?)?);
            let kind = append_value(&item.get_item(1)?, &mut chunk.values.bytes)?;
            chunk.values.end_string();
            kind
        } else {
            return Err(wrong_type("an item must be a str, bytes or a (key, value) pair", item));
        };
        match *self.kind.get_or_insert(chunk.kind) {
            first if first == chunk.kind => Ok(()),
            first => Err(PyValueError::new_err(format!(
                "the first item has {first}, but a later one has {}",
                chunk.kind
            ))),
        }
    }
}

pub struct ArrowReader {
    arrays: Arrays,
    rows: Rows,
    kind: ValueKind,
    column_count: usize,
    /// The current array, its columns, and the rows of it that are left.
    array: Option<ArrayRef>,
    columns: Vec<Cells>,
    left: Range<usize>,
}

impl ArrowReader {
    fn new(arrays: Arrays, rows: Rows) -> PyResult<Self> {
        let types = match &arrays.data_type {
            DataType::Struct(fields) => {
                // This is what pandas calls an index without a name, which a filter or a sort leaves.
                let columns =
                    fields.iter().take_while(|it| !it.name().starts_with("__index_level_"));
                columns.map(|field| field.data_type()).collect()
            }
            only => vec![only],
        };
        let kind = match (rows, &types[..]) {
            (Rows::Ranks, [only]) if only.is_integer() || only.is_null() => Some(ValueKind::None),
            (Rows::Ranks, _) => None,
            (_, [keys, ..]) if !Cells::are_strings(keys) => None,
            (_, [_]) => Some(ValueKind::None),
            (Rows::Entries, [_, values]) if Cells::are_strings(values) => Some(ValueKind::Bytes),
            (Rows::Entries, [_, values @ ..]) if values.iter().all(|it| it.is_integer()) => {
                Some(columns_kind(values.len())?)
            }
            _ => None,
        };
        let kind = kind.ok_or_else(|| {
            let expected = match rows {
                Rows::Ranks => "one Arrow column of integers",
                Rows::Entries => {
                    "an Arrow column of strings, and for values another, or some of integers"
                }
                _ => "one Arrow column of strings",
            };
            let found = Vec::from_iter(types.iter().map(ToString::to_string)).join(", ");
            PyTypeError::new_err(format!("expected {expected}, but got {found}"))
        })?;
        let column_count = types.len();
        Ok(Self { arrays, rows, kind, column_count, array: None, columns: Vec::new(), left: 0..0 })
    }

    /// Returns whether there may be more.
    fn fill(&mut self, py: Python, chunk: &mut Chunk) -> PyResult<bool> {
        chunk.kind = self.kind;
        while !chunk.is_full() {
            if let Some(row) = self.left.next() {
                self.append_row(row, chunk)?;
                continue;
            }
            (self.array, self.columns) = (None, Vec::new());
            let Some(array) = self.arrays.next(py)? else { return Ok(false) };
            let columns =
                array.as_struct_opt().map_or(std::slice::from_ref(&array), |it| it.columns());
            (self.columns, self.left) =
                (columns.iter().take(self.column_count).map(Cells::new).collect(), 0..array.len());
            // Only a null row of a struct can hide cells that are not null.
            self.array = Some(array).filter(|array| array.null_count() > 0);
        }
        Ok(true)
    }

    #[inline]
    fn append_row(&self, row: usize, chunk: &mut Chunk) -> PyResult<()> {
        let Some((keys, values)) = self.columns.split_first() else { return Ok(()) };
        let is_null = self.array.as_ref().is_some_and(|array| array.is_null(row));
        if is_null || keys.append(row, &mut chunk.keys.bytes) != Cell::Read {
            if !matches!(self.rows, Rows::Queries | Rows::Ranks) {
                return Err(PyValueError::new_err("a key is null; drop the nulls first"));
            }
            chunk.nulls.push(chunk.keys.len());
        }
        chunk.keys.end_string();
        for column in values {
            match column.append(row, &mut chunk.values.bytes) {
                Cell::Read => {}
                Cell::Null => {
                    return Err(PyValueError::new_err(
                        "a value is null; drop or fill the nulls first",
                    ));
                }
                Cell::Negative => return Err(out_of_range()),
            }
        }
        if !values.is_empty() {
            chunk.values.end_string();
        }
        Ok(())
    }
}
