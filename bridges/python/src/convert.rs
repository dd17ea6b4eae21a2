//! Converts single keys and values between Python's objects and bytes.
//!
//! A `str` is UTF-8, with Python's `surrogateescape` for other bytes, as in file names. So any key can
//! be read as a `str`, and that `str` finds it again.

use std::borrow::Cow;
use std::num::NonZero;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyFloat, PyInt, PyList, PyMemoryView, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use trieseg::{Value, ValueKind};

/// The bytes of a `str`, `bytes`, `bytearray` or `memoryview`, or `None` for any other type.
#[inline]
pub fn try_bytes<'a>(object: &'a Bound<PyAny>) -> PyResult<Option<Cow<'a, [u8]>>> {
    if let Ok(text) = object.cast::<PyString>() {
        return Ok(Some(match text.to_str() {
            Ok(text) => text.as_bytes().into(),
            Err(_) => encode_with_escapes(text)?.into(),
        }));
    }
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(Some(bytes.as_bytes().into()));
    }
    if object.is_instance_of::<PyMemoryView>() {
        return Ok(Some(PyByteArray::from(object)?.to_vec().into()));
    }
    Ok(object.cast::<PyByteArray>().ok().map(|bytes| bytes.to_vec().into()))
}

#[cold]
fn encode_with_escapes(text: &Bound<PyString>) -> PyResult<Vec<u8>> {
    let encoded = text.call_method1(intern!(text.py(), "encode"), ("utf-8", "surrogateescape"))?;
    Ok(encoded.cast::<PyBytes>()?.as_bytes().to_vec())
}

#[inline]
pub fn key_bytes<'a>(key: &'a Bound<PyAny>) -> PyResult<Cow<'a, [u8]>> {
    try_bytes(key)?.ok_or_else(|| wrong_type("a key must be str or bytes", key))
}

/// The bytes of a key that is asked for. What cannot be a key is absent, as in a `set`.
#[inline]
pub fn query_bytes<'a>(key: &'a Bound<PyAny>) -> Option<Cow<'a, [u8]>> {
    try_bytes(key).ok().flatten()
}

#[cold]
pub fn wrong_type(expected: &str, found: &Bound<PyAny>) -> PyErr {
    let name = found.get_type().name().map_or_else(|_| "?".into(), |name| name.to_string());
    PyTypeError::new_err(format!("{expected}, not {name}"))
}

/// Appends the bytes of `value` to `out`, and returns its kind.
pub fn append_value(value: &Bound<PyAny>, out: &mut Vec<u8>) -> PyResult<ValueKind> {
    if let Some(bytes) = try_bytes(value)? {
        out.extend_from_slice(&bytes);
        return Ok(ValueKind::Bytes);
    }
    let mut append = |number: &Bound<PyAny>| {
        let number = number.extract::<u64>().map_err(|error| {
            match error.is_instance_of::<PyTypeError>(number.py()) {
                true => wrong_type("a value must be bytes, str, an int or a tuple of ints", number),
                false => out_of_range(),
            }
        })?;
        out.extend(number.to_le_bytes());
        PyResult::Ok(())
    };
    if !value.is_instance_of::<PyTuple>() && !value.is_instance_of::<PyList>() {
        return append(value).map(|()| ValueKind::Columns(1));
    }
    value.try_iter()?.try_for_each(|number| append(&number?))?;
    columns_kind(value.len()?)
}

pub fn columns_kind(count: usize) -> PyResult<ValueKind> {
    let count = u8::try_from(count).ok().filter(|&count| count > 0);
    count
        .map(ValueKind::Columns)
        .ok_or_else(|| PyValueError::new_err("a value has 1 to 255 integers"))
}

/// The argument `value_type`.
pub fn kind_of_type(value_type: &Bound<PyAny>) -> PyResult<ValueKind> {
    let py = value_type.py();
    let is_int = |it: &Bound<PyAny>| it.is(py.get_type::<PyInt>());
    match value_type.cast::<PyTuple>() {
        Ok(types) if types.iter().all(|it| is_int(&it)) => columns_kind(types.len()),
        _ if is_int(value_type) => Ok(ValueKind::Columns(1)),
        _ if is_str(value_type) || value_type.is(py.get_type::<PyBytes>()) => Ok(ValueKind::Bytes),
        _ => Err(PyValueError::new_err(
            "value_type must be bytes, str, int, or a tuple such as (int, int)",
        )),
    }
}

pub fn is_str(value_type: &Bound<PyAny>) -> bool {
    value_type.is(value_type.py().get_type::<PyString>())
}

/// Whether `item` is `None`, or what NumPy and pandas have in its place.
#[inline]
pub fn is_null(item: &Bound<PyAny>) -> bool {
    if item.is_instance_of::<PyString>()
        || item.is_instance_of::<PyBytes>()
        || item.is_instance_of::<PyInt>()
    {
        return false;
    }
    item.is_none()
        || item.cast::<PyFloat>().is_ok_and(|number| number.value().is_nan())
        || item.get_type().name().is_ok_and(|name| name == "NAType")
}

/// The argument `threads`.
pub fn thread_count(threads: Option<i64>) -> PyResult<Option<NonZero<usize>>> {
    let checked = |threads: i64| NonZero::new(threads.try_into().ok()?);
    threads
        .map(|it| checked(it).ok_or_else(|| PyValueError::new_err("threads must be at least 1")))
        .transpose()
}

pub fn out_of_range() -> PyErr {
    PyValueError::new_err("an integer value must be from 0 to 2**64 - 1")
}

/// Whether keys and byte values come back as `str` or as `bytes`.
#[derive(Clone, Copy)]
pub struct Types {
    pub text_keys: bool,
    pub text_values: bool,
}

impl Types {
    #[inline]
    pub fn key<'py>(self, py: Python<'py>, key: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        string(py, key, self.text_keys)
    }

    /// One integer column comes back as an `int`, and several as a tuple.
    pub fn value<'py>(
        self,
        py: Python<'py>,
        value: &Value,
        kind: ValueKind,
    ) -> PyResult<Bound<'py, PyAny>> {
        match kind {
            ValueKind::Columns(1) => value.column(0).into_bound_py_any(py),
            ValueKind::Columns(_) => Ok(PyTuple::new(py, value.columns())?.into_any()),
            _ => string(py, value, self.text_values),
        }
    }
}

#[inline]
fn string<'py>(py: Python<'py>, bytes: &[u8], is_text: bool) -> PyResult<Bound<'py, PyAny>> {
    if !is_text {
        return Ok(PyBytes::new(py, bytes).into_any());
    }
    match PyString::from_bytes(py, bytes) {
        Ok(text) => Ok(text.into_any()),
        Err(_) => PyBytes::new(py, bytes)
            .call_method1(intern!(py, "decode"), ("utf-8", "surrogateescape")),
    }
}
