//! The read path of range queries: a `cursor` scans `forward` or `backward` and returns each `entry`, and
//! a `search` filters that range with an automaton.

pub(super) mod backward;
pub(super) mod cursor;
pub(super) mod entry;
pub(super) mod forward;
pub(super) mod search;
