//! Reads the cells of an Arrow array of strings or integers as bytes, whatever its layout.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, downcast_integer_array};
use arrow_schema::DataType;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cell {
    Read,
    Null,
    Negative,
}

type Read = Box<dyn Fn(usize, &mut Vec<u8>) -> Cell>;

pub struct Cells(Read);

impl Cells {
    pub fn are_strings(data_type: &DataType) -> bool {
        use DataType::*;
        match data_type {
            Dictionary(_, values) => Self::are_strings(values),
            _ => matches!(
                data_type,
                Utf8 | LargeUtf8
                    | Utf8View
                    | Binary
                    | LargeBinary
                    | BinaryView
                    | FixedSizeBinary(_)
                    | Null
            ),
        }
    }

    /// The cells of any other type than strings and integers read as nulls.
    pub fn new(array: &ArrayRef) -> Self {
        macro_rules! strings {
            ($array:expr) => {{
                let array = $array.clone();
                Box::new(move |index, out: &mut Vec<u8>| {
                    out.extend_from_slice(array.value(index).as_ref());
                    Cell::Read
                })
            }};
        }
        let (nulls, array) = (array.nulls().cloned(), array.as_ref());
        let read: Read = match array.data_type() {
            DataType::Utf8 => strings!(array.as_string::<i32>()),
            DataType::LargeUtf8 => strings!(array.as_string::<i64>()),
            DataType::Utf8View => strings!(array.as_string_view()),
            DataType::Binary => strings!(array.as_binary::<i32>()),
            DataType::LargeBinary => strings!(array.as_binary::<i64>()),
            DataType::BinaryView => strings!(array.as_binary_view()),
            DataType::FixedSizeBinary(_) => strings!(array.as_fixed_size_binary()),
            DataType::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
                let dictionary = array.as_any_dictionary();
                let (codes, values) =
                    (dictionary.normalized_keys(), Self::new(dictionary.values()));
                Box::new(move |index, out| {
                    codes.get(index).map_or(Cell::Null, |&code| values.append(code, out))
                })
            }
            _ => downcast_integer_array!(
                array => {
                    let array = array.clone();
                    Box::new(move |index, out| append_integer(array.value(index).into(), out))
                }
                _ => Box::new(|_, _| Cell::Null)
            ),
        };
        let Some(nulls) = nulls else { return Self(read) };
        Self(Box::new(
            move |index, out| if nulls.is_null(index) { Cell::Null } else { read(index, out) },
        ))
    }

    /// Appends a string's bytes to `out`, or an integer's eight, in little-endian order.
    #[inline]
    pub fn append(&self, index: usize, out: &mut Vec<u8>) -> Cell {
        self.0(index, out)
    }
}

fn append_integer(number: i128, out: &mut Vec<u8>) -> Cell {
    let Ok(number) = u64::try_from(number) else { return Cell::Negative };
    out.extend(number.to_le_bytes());
    Cell::Read
}
