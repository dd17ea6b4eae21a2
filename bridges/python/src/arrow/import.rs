//! Takes the arrays of an object that has `__arrow_c_stream__` or `__arrow_c_array__`.
//!
//! arrow-rs reads only streams of record batches, but a Polars or pandas series is a stream of plain
//! arrays. So this calls the stream's functions itself.

#![expect(unsafe_code, reason = "the Arrow C data interface")]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, make_array, new_null_array};
use arrow_schema::{ArrowError, DataType};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// `struct ArrowArrayStream`.
#[repr(C)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut FFI_ArrowSchema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut FFI_ArrowArray) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: The interface lets any one thread at a time use a stream.
unsafe impl Send for Stream {}

impl Stream {
    const RELEASED: Self = Self {
        get_schema: None,
        get_next: None,
        get_last_error: None,
        release: None,
        private_data: null_mut(),
    };

    /// Has one of the stream's functions fill in `out`.
    fn call<T>(
        &mut self,
        function: Option<unsafe extern "C" fn(*mut Self, *mut T) -> c_int>,
        mut out: T,
    ) -> PyResult<T> {
        let function = function.filter(|_| self.release.is_some());
        let function =
            function.ok_or_else(|| PyTypeError::new_err("the Arrow stream has been used up"))?;
        // SAFETY: The stream is not released, and `out` is an empty struct of the function's type.
        let status = unsafe { function(self, &raw mut out) };
        if status == 0 {
            return Ok(out);
        }
        // SAFETY: The last call has failed, so this gives null, or a string that lasts until the next.
        let message =
            self.get_last_error.map(|get| unsafe { get(self) }).filter(|it| !it.is_null());
        // SAFETY: As above.
        let message =
            message.map(|it| unsafe { CStr::from_ptr(it) }.to_string_lossy()).unwrap_or_default();
        // PyArrow turns an exception in a stream's generator into text.
        let mut traceback = message.split("Python exception: ").skip(1).flat_map(str::lines);
        if traceback.any(|line| line == "KeyboardInterrupt") {
            return Err(PyKeyboardInterrupt::new_err(()));
        }
        Err(PyOSError::new_err((status, format!("the Arrow stream has failed: {message}"))))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: This owns the stream, which is not released yet.
            unsafe { release(self) }
        }
    }
}

/// The arrays of one object, in order.
pub struct Arrays {
    pub data_type: DataType,
    only: Option<FFI_ArrowArray>,
    stream: Option<Stream>,
}

impl Arrays {
    /// `None` if `object` has neither method.
    pub fn of(object: &Bound<PyAny>) -> PyResult<Option<Self>> {
        let py = object.py();
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
            // SAFETY: A capsule of that name holds that struct.
            let mut stream =
                unsafe { take(&export.call0()?, c"arrow_array_stream", Stream::RELEASED) }?;
            let schema = py.detach(|| stream.call(stream.get_schema, FFI_ArrowSchema::empty()))?;
            let data_type = DataType::try_from(&schema).map_err(unreadable)?;
            return Ok(Some(Self { data_type, only: None, stream: Some(stream) }));
        }
        let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? else {
            return Ok(None);
        };
        let (schema, array) = export.call0()?.extract()?;
        // SAFETY: Capsules of those names hold those structs.
        let (schema, array) = unsafe {
            (
                take(&schema, c"arrow_schema", FFI_ArrowSchema::empty())?,
                take(&array, c"arrow_array", FFI_ArrowArray::empty())?,
            )
        };
        let data_type = DataType::try_from(&schema).map_err(unreadable)?;
        Ok(Some(Self { data_type, only: Some(array), stream: None }))
    }

    pub fn has_fixed_size_binary(&self) -> bool {
        let is_it = |data_type: &DataType| matches!(data_type, DataType::FixedSizeBinary(_));
        match &self.data_type {
            DataType::Struct(fields) => fields.iter().any(|field| is_it(field.data_type())),
            only => is_it(only),
        }
    }

    /// The GIL is released meanwhile, because the producer's threads may need it.
    pub fn next(&mut self, py: Python) -> PyResult<Option<ArrayRef>> {
        let array = match &mut self.stream {
            Some(stream) => {
                Some(py.detach(|| stream.call(stream.get_next, FFI_ArrowArray::empty()))?)
            }
            None => self.only.take(),
        };
        let Some(array) = array.filter(|array| !array.is_released()) else {
            self.stream = None;
            return Ok(None);
        };
        // arrow-rs refuses the buffer that Polars gives a column without a type, as an empty one is.
        if self.data_type.is_null() || array.is_empty() {
            return Ok(Some(new_null_array(&self.data_type, array.len())));
        }
        // SAFETY: The producer promises an array of the type of its schema.
        let data = unsafe { from_ffi_and_data_type(array, self.data_type.clone()) };
        Ok(Some(make_array(data.map_err(unreadable)?)))
    }
}

/// The type in the capsule of a schema, which stays its owner's.
pub(super) fn type_in(capsule: &Bound<PyAny>) -> PyResult<DataType> {
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(c"arrow_schema"))?;
    // SAFETY: A capsule of that name holds that struct, and it outlives this call.
    DataType::try_from(unsafe { pointer.cast::<FFI_ArrowSchema>().as_ref() }).map_err(unreadable)
}

/// Moves the struct out of `capsule`, and leaves a `released` one for its destructor.
///
/// # Safety
///
/// A capsule called `name` must point to a `T`.
unsafe fn take<T>(capsule: &Bound<PyAny>, name: &CStr, released: T) -> PyResult<T> {
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?;
    // SAFETY: The name has been checked, and the interface lets a consumer move the struct.
    Ok(unsafe { pointer.cast::<T>().replace(released) })
}

fn unreadable(error: ArrowError) -> PyErr {
    PyTypeError::new_err(format!("cannot read the Arrow data: {error}"))
}
