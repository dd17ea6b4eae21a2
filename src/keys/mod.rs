//! Keys, and the forms in which the other modules compare them and pass them around.

mod binary_trie;
mod bit_string;
mod buffer;
mod compare;
mod hash;
mod padded;
mod sorted;

pub(crate) use binary_trie::{Subtrie, binary_trie};
pub(crate) use bit_string::{BITS_PER_BYTE, bit_of};
pub(crate) use buffer::ChunkBuffer;
pub(crate) use compare::{HEAD_BYTES, head, head_goes_on, shared_len};
pub(crate) use hash::KeyHash;
pub(crate) use padded::PaddedKey;
pub(crate) use sorted::{Delta, KeyReader, SortedKeys};

/// The longest key, in bytes: 4 MiB.
pub const MAX_KEY_LEN: usize = 4 << 20;
