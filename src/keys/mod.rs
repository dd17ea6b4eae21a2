//! Keys, and the forms in which the other modules compare them and pass them around.

mod binary_trie;
mod bit_string;
mod compare;
mod padded;
mod sorted;

pub(crate) use binary_trie::Subtrie;
pub(crate) use bit_string::bit_of;
pub(crate) use compare::{HEAD_BYTES, head, head_goes_on, shared_len};
pub(crate) use padded::PaddedKey;
pub(crate) use sorted::{Delta, SortedKeys};

/// The longest key, in bytes: 4 MiB.
pub const MAX_KEY_LEN: usize = 4 << 20;
