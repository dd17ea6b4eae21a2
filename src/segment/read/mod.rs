//! The read path of a point query. `lookup` asks the open `file` for a `partition`, and the partition
//! for a `block`, whose checksum is verified on first use. The other files build further queries on that.

pub(super) mod block;
pub(super) mod bloom_probe;
pub(super) mod file;
pub(super) mod lookup;
pub(super) mod order;
pub(super) mod partition;
pub(super) mod rank_many;
pub(super) mod values;
