//! The read path of range queries. `cursor` scans a range with `forward` or `backward`, `entry` has
//! the types that it returns, and `search` filters the range with an automaton.

pub(super) mod backward;
pub(super) mod cursor;
pub(super) mod entry;
pub(super) mod forward;
pub(super) mod search;
