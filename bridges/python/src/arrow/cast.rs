//! Gives answers in the type that a consumer of the PyCapsule interface asks for. arrow-cast would do
//! that too, but is larger than all the rest of this module.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int32Type, Int64Type, UInt32Type, UInt64Type};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BinaryArray, StringArray};
use arrow_schema::DataType::{self, *};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// `array` as `wanted`, or as it is if that is no usual type for it. The interface allows either.
pub(super) fn cast(array: &ArrayRef, wanted: &DataType) -> PyResult<ArrayRef> {
    let has_short_offsets = array.get_buffer_memory_size() < i32::MAX as usize;
    Ok(match (array.data_type(), wanted) {
        (UInt64, Int64) => narrowed::<Int64Type>(array)?,
        (UInt64, Int32) => narrowed::<Int32Type>(array)?,
        (UInt64, UInt32) => narrowed::<UInt32Type>(array)?,
        (LargeUtf8, Utf8) if has_short_offsets => {
            Arc::new(StringArray::from_iter(array.as_string::<i64>()))
        }
        (LargeBinary, Binary) if has_short_offsets => {
            Arc::new(BinaryArray::from_iter(array.as_binary::<i64>()))
        }
        _ => Arc::clone(array),
    })
}

fn narrowed<T: ArrowPrimitiveType<Native: TryFrom<u64>>>(array: &ArrayRef) -> PyResult<ArrayRef> {
    let narrow = |number: u64| {
        let error = |_| PyValueError::new_err(format!("{number} does not fit {}", T::DATA_TYPE));
        number.try_into().map_err(error)
    };
    Ok(Arc::new(array.as_primitive::<UInt64Type>().try_unary::<_, T, _>(narrow)?))
}
