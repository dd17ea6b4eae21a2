//! The read path of a point query. `lookup` finds a partition through the open `file`, and then a
//! `block` in that `partition`. The other files build further queries on these steps.
//!
//! If the file is in memory, a partition stays open once it has been used, and a block's checksum is
//! verified on first use. If it is read by ranges, the `fetcher` gets both through the `cache`, and
//! verifies each as it arrives. A query then keeps what it uses in a *pin*, a local variable that
//! stays empty for a file in memory. A file that *pins* what it reads is between the two: it is read by
//! ranges, and keeps its partitions and blocks in slots of their own. Apart from that, all share the same code.

pub(super) mod batch;
pub(super) mod block;
pub(super) mod block_reader;
pub(super) mod bloom_probe;
pub(super) mod cache;
pub(super) mod fetcher;
pub(super) mod file;
mod hash;
mod locality;
pub(super) mod lookup;
pub(super) mod open;
pub(super) mod order;
pub(super) mod partition;
pub(super) mod value_words;
pub(super) mod values;
