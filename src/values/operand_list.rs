//! Several operands of one key, stored as a single value.
//!
//! If a store's merge operator fails on a key, compaction can neither merge the key's operands nor
//! drop them. It stores them in this form, and readers apply the operator to them again.
//!
//! ```text
//! list = (length: varint | operand)*        at least two, oldest first
//! ```

use smallvec::{SmallVec, smallvec};
use trieseg_storage::varint;

use super::value::Value;
use crate::error::{Error, Result};

pub(crate) fn append_operand(list: &mut Vec<u8>, operand: &[u8]) {
    varint::write(list, operand.len() as u64);
    list.extend_from_slice(operand);
}

/// The operands in a `stored` value: those of the list if `is_list`, or else the value itself.
/// `malformed` makes the error for an invalid list.
pub(crate) fn operands_in(
    stored: Result<Value>,
    is_list: bool,
    malformed: impl FnOnce(&str) -> Error,
) -> SmallVec<[Result<Value>; 1]> {
    match stored {
        Ok(list) if is_list => match decode(&list) {
            Some(operands) => operands.into_iter().map(Ok).collect(),
            None => smallvec![Err(malformed("a list of operands in it is invalid"))],
        },
        stored => smallvec![stored],
    }
}

fn decode(mut list: &[u8]) -> Option<Vec<Value>> {
    let mut operands = Vec::new();
    while !list.is_empty() {
        let len = varint::read_usize(&mut list)?;
        operands.push(list.split_off(..len)?.to_vec().into());
    }
    (operands.len() >= 2).then_some(operands)
}
