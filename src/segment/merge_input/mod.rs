//! What a merge needs from an input segment besides a cursor. `raw_partition` verifies and copies
//! whole partitions, and `values` reads values within a memory budget.

pub(super) mod raw_partition;
pub(super) mod values;
