//! The write path. `writer` gives the entries to the `partitioner`, which checks their order and
//! collects them into a `pending_partition`. `file_writer` encodes those on worker threads, and
//! appends them to the `destination`.

pub(super) mod destination;
pub(super) mod file_writer;
mod inherited;
pub(super) mod partitioner;
mod pending_partition;
pub(super) mod validate;
pub(super) mod writer;
