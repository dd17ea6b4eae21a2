//! Applies an associative merge operator to the values of one key without holding all of them.

use std::ops::Deref;

use smallvec::SmallVec;

use crate::error::Result;

/// Values up to this total reach the operator in one call.
const GROUP_BYTES: usize = 1 << 20;

/// Neighbouring values of one key, from the oldest to the newest.
pub(crate) type Group<V> = SmallVec<[V; 4]>;

/// Reduces `values`, of which there is at least one, by calling `combine` on groups of two or
/// more. The result for one group is the first value of the next.
pub(crate) fn combine_in_groups<V: Deref<Target = [u8]> + Default>(
    values: impl Iterator<Item = Result<V>>,
    combine: impl Fn(Group<V>) -> Result<V>,
) -> Result<V> {
    let (mut group, mut bytes_after_first) = (Group::<V>::new(), 0);
    for value in values {
        let value = value?;
        let Some(first_len) = group.first().map(|first| first.len()) else {
            group.push(value);
            continue;
        };
        bytes_after_first += value.len();
        group.push(value);
        // Groups grow with the result, or an operator that appends would take quadratic time.
        if bytes_after_first >= GROUP_BYTES.max(first_len / 4) {
            let combined = combine(std::mem::take(&mut group))?;
            group.push(combined);
            bytes_after_first = 0;
        }
    }
    if group.len() > 1 { combine(group) } else { Ok(group.pop().unwrap_or_default()) }
}
