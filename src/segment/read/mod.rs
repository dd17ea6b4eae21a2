//! The read path of a point query. `lookup` finds a partition through the open `file`, and then a
//! `block` in that `partition`. A block's checksum is verified on first use. The other files build
//! further queries on these steps.

pub(super) mod block;
pub(super) mod bloom_probe;
pub(super) mod file;
pub(super) mod lookup;
pub(super) mod order;
pub(super) mod partition;
pub(super) mod rank_many;
pub(super) mod values;
