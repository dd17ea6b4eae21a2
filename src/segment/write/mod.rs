//! The write path. `writer` checks each entry with `validate`, and buffers it in a
//! `pending_partition`. `file_writer` encodes full partitions on worker threads, and appends them
//! to the file in order.

pub(super) mod file_writer;
pub(super) mod pending_partition;
pub(super) mod validate;
pub(super) mod writer;
