//! The checks that every writer makes on an entry: the lengths of its key and value, and its kind
//! of value.

use crate::error::{Error, Result};
use crate::keys::MAX_KEY_LEN;
use crate::values::{MAX_VALUE_LEN, Value, ValueKind};

/// Validates an entry whose value was given as the kind `offered`. `kind` is the writer's kind of
/// value; if it is still `None`, this entry sets it.
#[inline(always)]
pub(crate) fn validate_entry(
    kind: &mut Option<ValueKind>,
    key: &[u8],
    value: &[u8],
    offered: ValueKind,
) -> Result<()> {
    if key.len() > MAX_KEY_LEN {
        return Err(Error::KeyTooLong { len: key.len() });
    }
    if value.len() > MAX_VALUE_LEN {
        return Err(Error::ValueTooLong { len: value.len(), limit: MAX_VALUE_LEN });
    }
    let expected = *kind.get_or_insert(offered);
    if expected.accepts(offered, value.len()) {
        Ok(())
    } else {
        Err(wrong_kind(expected, offered, key, value.len()))
    }
}

#[cold]
fn wrong_kind(expected: ValueKind, offered: ValueKind, key: &[u8], len: usize) -> Error {
    // A merge offers every value as the kind of its output. If that kind is refused, a merge
    // operator has returned the wrong number of bytes for the columns.
    let found = if offered == expected { ValueKind::Bytes } else { offered };
    Error::WrongValueKind { expected, found, key: Some(key.to_vec()), len: Some(len) }
}

/// The kind of value of a merge, which must be `required` if that is given. `inputs` has the kind of
/// each input, and whether it has keys.
pub(crate) fn common_value_kind(
    required: Option<ValueKind>,
    mut inputs: impl Iterator<Item = (ValueKind, bool)> + Clone,
) -> Result<ValueKind> {
    let non_empty = inputs.clone().filter_map(|(kind, has_keys)| has_keys.then_some(kind));
    let mut kinds = required.into_iter().chain(non_empty);
    let kind_if_all_empty = || inputs.next().map(|(kind, _)| kind);
    let kind = kinds.next().or_else(kind_if_all_empty).unwrap_or_default();
    match kinds.find(|&found| found != kind) {
        Some(found) => Err(Error::wrong_value_kind(kind, found)),
        None => Ok(kind),
    }
}

/// Encodes `columns` as a value, and returns it with its kind.
pub(crate) fn columns_value(columns: &[u64]) -> Result<(Value, ValueKind)> {
    let too_long =
        |_| Error::ValueTooLong { len: size_of_val(columns), limit: 8 * usize::from(u8::MAX) };
    let kind = ValueKind::Columns(columns.len().try_into().map_err(too_long)?);
    Ok((Value::from_columns(columns), kind))
}
