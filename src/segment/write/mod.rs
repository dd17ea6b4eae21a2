//! The write path. The `writer` has each entry pass `validate`, and buffers it in a `pending_partition`.
//! The `file_writer` has full partitions encoded on other threads, and appends them to the file in order.

pub(super) mod file_writer;
pub(super) mod pending_partition;
pub(super) mod validate;
pub(super) mod writer;
