//! The byte layout of a segment, apart from the contents of its blocks: the kinds of `sections`, the
//! `rows` that locate partitions and blocks, and the `index` from a key to its block. Each file has both
//! the writer and the reader of its layout.

pub(super) mod index;
pub(super) mod rows;
pub(super) mod sections;
