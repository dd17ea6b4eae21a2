//! The byte layout of a segment, apart from the contents of its blocks. `sections` lists the kinds
//! of section, `rows` has the records that locate partitions and blocks, `index` maps a key to its
//! block, and `trie_table` to its trie within that.
//! Each file has both the writer and the reader of its layout.

pub(super) mod fences;
pub(super) mod index;
pub(super) mod rows;
pub(super) mod sections;
pub(super) mod trie_table;
