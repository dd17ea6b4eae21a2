//! What a merge needs of its inputs beyond a cursor: a `raw_partition` to verify or copy, and `values`
//! that are read within a memory budget.

pub(super) mod raw_partition;
pub(super) mod values;
