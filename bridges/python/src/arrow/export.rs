//! `ArrowArray`: the answers of a bulk lookup.

use arrow_array::cast::AsArray;
use arrow_array::ffi::to_ffi;
use arrow_array::types::UInt64Type;
use arrow_array::{
    Array, ArrayRef, BooleanArray, FixedSizeListArray, LargeBinaryArray, LargeStringArray,
    UInt64Array,
};
use arrow_schema::DataType;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyIndexError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PyInt, PyIterator, PyList, PySlice, PyTuple, PyType};

use super::cast::cast;
use super::import::type_in;
use crate::convert::try_bytes;

/// An immutable Arrow array, with nulls for what is absent.
///
/// `pyarrow.array` and `polars.Series` take it without a copy, and `numpy.asarray` converts it. It can
/// be indexed, sliced, iterated, pickled and compared with a list, in which a null is `None`.
#[pyclass(frozen, sequence, generic, module = "trieseg")]
pub struct ArrowArray(ArrayRef);

impl ArrowArray {
    pub fn new(array: impl Array + 'static) -> Self {
        Self(std::sync::Arc::new(array))
    }

    fn item<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyAny>> {
        let array = &self.0;
        match array.data_type() {
            _ if array.is_null(index) => Ok(py.None().into_bound(py)),
            DataType::Boolean => array.as_boolean().value(index).into_bound_py_any(py),
            DataType::UInt64 => {
                array.as_primitive::<UInt64Type>().value(index).into_bound_py_any(py)
            }
            DataType::LargeUtf8 => array.as_string::<i64>().value(index).into_bound_py_any(py),
            DataType::LargeBinary => {
                Ok(PyBytes::new(py, array.as_binary::<i64>().value(index)).into_any())
            }
            _ => {
                let row = array.as_fixed_size_list().value(index);
                Ok(PyTuple::new(py, row.as_primitive::<UInt64Type>().values().iter())?.into_any())
            }
        }
    }
}

#[pymethods]
impl ArrowArray {
    /// The Arrow PyCapsule interface. It also gives int64, int32, uint32, string and binary, if asked.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<&Bound<PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        let wanted = requested_schema.map(type_in).transpose()?;
        let array = cast(&self.0, wanted.as_ref().unwrap_or(self.0.data_type()))?;
        let (array, schema) =
            to_ffi(&array.to_data()).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let schema = schema
            .with_flags(arrow_schema::ffi::Flags::NULLABLE)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }

    /// A copy for NumPy. It has the type `object` unless it holds integers or booleans, and no null.
    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<&Bound<'py, PyAny>>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        if copy == Some(false) {
            return Err(PyValueError::new_err("NumPy needs a copy of an ArrowArray"));
        }
        let numpy = py.import("numpy")?;
        let (bytes, name) = match self.0.data_type() {
            DataType::UInt64 if self.0.null_count() == 0 => {
                (self.0.as_primitive::<UInt64Type>().values().inner().to_vec(), "uint64")
            }
            DataType::Boolean if self.0.null_count() == 0 => {
                (self.0.as_boolean().values().iter().map(u8::from).collect(), "bool")
            }
            _ => (Vec::new(), "object"),
        };
        let array = match name {
            "object" => numpy.call_method1("fromiter", (self.to_pylist(py)?, name))?,
            _ => numpy
                .call_method1("frombuffer", (pyo3::types::PyByteArray::new(py, &bytes), name))?,
        };
        numpy.call_method1("asarray", (array, dtype))
    }

    /// The items as a list.
    fn to_pylist<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(
            py,
            (0..self.0.len()).map(|index| self.item(py, index)).collect::<PyResult<Vec<_>>>()?,
        )
    }

    /// The number of nulls.
    #[getter]
    fn null_count(&self) -> usize {
        self.0.null_count()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.to_pylist(py)?.try_iter()
    }

    fn __eq__(&self, other: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
        let py = other.py();
        match other.cast::<Self>() {
            Ok(other) => (*self.0 == *other.get().0).into_py_any(py),
            _ if other.is_instance_of::<PyList>() => self.to_pylist(py)?.eq(other)?.into_py_any(py),
            // A plain `False` would pass for a mask.
            _ if other.is_instance_of::<PyInt>() || try_bytes(other)?.is_some() => {
                Err(PyTypeError::new_err(
                    "an ArrowArray is not compared item by item; convert it for NumPy, Polars or PyArrow",
                ))
            }
            _ => Ok(py.NotImplemented()),
        }
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, array) = (this.py(), this.get());
        let (name, width) = match array.0.data_type() {
            DataType::FixedSizeList(_, width) => (String::new(), *width),
            other => (other.to_string(), 0),
        };
        (this.get_type().getattr("_unpickle")?, (name, width, array.to_pylist(py)?))
            .into_bound_py_any(py)
    }

    #[classmethod]
    fn _unpickle(
        _class: &Bound<PyType>,
        name: &str,
        width: i32,
        items: &Bound<PyAny>,
    ) -> PyResult<Self> {
        Ok(match name {
            "Boolean" => Self::new(BooleanArray::from(items.extract::<Vec<Option<bool>>>()?)),
            "UInt64" => Self::new(UInt64Array::from(items.extract::<Vec<Option<u64>>>()?)),
            "LargeUtf8" => {
                Self::new(LargeStringArray::from(items.extract::<Vec<Option<String>>>()?))
            }
            "LargeBinary" => {
                Self::new(LargeBinaryArray::from_iter(items.extract::<Vec<Option<Vec<u8>>>>()?))
            }
            _ => {
                let rows = items.extract::<Vec<Option<Vec<Option<u64>>>>>()?;
                Self::new(FixedSizeListArray::from_iter_primitive::<UInt64Type, _, _>(rows, width))
            }
        })
    }

    fn __getitem__<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = index.py();
        if let Ok(slice) = index.cast::<PySlice>() {
            let slice = slice.indices(self.0.len().try_into()?)?;
            if slice.step != 1 {
                return Err(PyValueError::new_err("a slice of an ArrowArray has no step"));
            }
            return Self(self.0.slice(slice.start as usize, slice.slicelength))
                .into_bound_py_any(py);
        }
        let index: isize = index.extract()?;
        let len = self.0.len();
        let index = if index < 0 { len.checked_add_signed(index) } else { Some(index as usize) };
        self.item(
            py,
            index
                .filter(|&index| index < len)
                .ok_or_else(|| PyIndexError::new_err("index out of range"))?,
        )
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        const SHOWN: usize = 10;
        let shown =
            (0..self.0.len().min(SHOWN)).map(|index| Ok(self.item(py, index)?.repr()?.to_string()));
        let mut shown = shown.collect::<PyResult<Vec<_>>>()?;
        shown.extend((self.0.len() > SHOWN).then(|| "...".into()));
        Ok(format!("<trieseg.ArrowArray of {}: [{}]>", self.0.len(), shown.join(", ")))
    }
}
