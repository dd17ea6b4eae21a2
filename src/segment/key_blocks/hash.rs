//! Finds the hollow trie for a key in a hash block of either format.

use crate::cpu::{Bytes, Kernel};
use crate::hollow::HollowTrie;
use crate::segment::layout::sections::BLOCK_KEYS;
use crate::segment::layout::trie_table::TrieTable;

/// The only hollow trie of a block that can hold a query.
pub(crate) struct HashTrie<'a> {
    bytes: Bytes<'a>,
    first_rank: usize,
    keys: usize,
    stem_len: usize,
}

impl<'a> HashTrie<'a> {
    /// Finds and prefetches the trie for `query`, in the verified hash block of `size` bytes and `keys`
    /// keys at the start of `block`.
    #[inline(always)]
    pub(in crate::segment) fn locate(
        kernel: impl Kernel,
        version: u16,
        (block, size, keys): (Bytes<'a>, usize, usize),
        query: Bytes,
    ) -> Option<Self> {
        if version == 1 {
            return Some(Self { bytes: block, first_rank: 0, keys, stem_len: 0 });
        }
        let table = TrieTable::new(block, size, keys, false)?;
        let place = table.place(table.locate(kernel, query))?;
        (0..5).for_each(|line| kernel.prefetch(place.bytes, 64 * line));
        let (first_rank, keys) = (place.ranks.start, place.ranks.len());
        Some(Self { bytes: place.bytes, first_rank, keys, stem_len: place.stem_len })
    }

    /// Those of its keys, in the block.
    pub(in crate::segment) fn ranks(&self) -> std::ops::Range<usize> {
        self.first_rank..self.first_rank + self.keys
    }

    /// The rank of `query` in the block.
    #[inline(always)]
    pub(in crate::segment) fn rank(&self, kernel: impl Kernel, query: Bytes) -> Option<usize> {
        // Clamping lets the compiler drop the code paths for large tries.
        let trie = HollowTrie::new(self.bytes, self.keys.min(BLOCK_KEYS))?;
        Some(self.first_rank + trie.rank(kernel, query, self.stem_len)?)
    }
}
