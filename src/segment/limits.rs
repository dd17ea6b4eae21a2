//! The sizes at which the writer ends a trie, a block or a partition. Readers rely on none of them.

use super::effort::Effort;
use super::layout::sections::BLOCK_KEYS;
use super::layout::trie_table::MAX_TRIES;
use crate::small_trie::MAX_TRIE_KEYS;
use crate::values::UseWords;

/// A *symbol* is a byte of a key that is not shared with the previous key.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SizeLimits {
    /// The writer takes keys in *strides*, and ends a partition only after one. A stride is also the
    /// most values in a block, and a key block of format 1.
    pub stride_keys: usize,
    /// A stride or a trie of long keys ends early, once the keys after its first have this many
    /// symbols.
    pub stride_symbols: usize,
    pub trie_keys: usize,
    pub block_tries: usize,
    /// Long keys, such as URLs, reach this limit first, and gain from sharing a dictionary widely.
    /// Short keys, such as words, reach `partition_keys` first, and gain from a dictionary for each
    /// script. The first key of each stride counts whole, which covers the stems of the blocks.
    pub partition_symbols: usize,
    pub partition_keys: usize,
    pub partition_value_bytes: usize,
    /// When a block of byte values is coded with words, and so can be longer.
    pub value_words: UseWords,
}

impl SizeLimits {
    pub(super) fn of(effort: Effort) -> Self {
        Self {
            stride_keys: BLOCK_KEYS,
            stride_symbols: 64 << 10,
            trie_keys: MAX_TRIE_KEYS,
            block_tries: MAX_TRIES,
            partition_symbols: if effort == Effort::Best { 10_000_000 } else { 6_000_000 },
            partition_keys: 1 << 19,
            partition_value_bytes: 16 << 20,
            value_words: UseWords::IfSmall,
        }
    }
}
