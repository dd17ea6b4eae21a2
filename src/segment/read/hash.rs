//! The rank of a key from the monotone hash: a hollow trie, or the fast hash.

use std::ops::Range;

use super::file::SegmentFile;
use super::lookup::Segment;
use super::partition::BlockKind;
use crate::cpu::{Kernel, dispatch};
use crate::error::{Error, Result};
use crate::fast_hash;
use crate::keys::{KeyHash, PaddedKey};
use crate::segment::layout::sections;

impl Segment {
    /// Whether the segment was written with the monotone hash, of either kind.
    pub fn has_hash(&self) -> bool {
        self.inner.features & sections::HAS_HASH != 0
    }

    /// Whether the segment was written with [`Options::fast_hash`](crate::Options::fast_hash).
    pub fn has_fast_hash(&self) -> bool {
        self.has_hash() && self.inner.features & sections::HAS_FAST_HASH != 0
    }

    /// The rank of a key that is known to be in the segment, from the monotone hash alone.
    ///
    /// It is faster than [`rank`](Self::rank), and reads no key block. An absent key gets an
    /// arbitrary rank below [`len`](Self::len). Fails with [`Error::NoHash`] if the segment has no
    /// hash or is empty.
    pub fn hash(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        self.hash_of(key.as_ref())
    }

    fn hash_of(&self, key: &[u8]) -> Result<u64> {
        if self.inner.features & sections::HAS_FAST_HASH != 0
            && let Some(rank) = self.inner.probe_verified(key)
        {
            return Ok(rank);
        }
        self.hash_in_any_block(key)
    }

    #[inline(never)]
    fn hash_in_any_block(&self, key: &[u8]) -> Result<u64> {
        self.require_hash()?;
        dispatch!(self.cpu, |kernel| self.inner.hash(kernel, key))
    }

    /// The fewest ranks that separators alone can narrow `key` down to, whether or not it is present:
    /// those of one hollow trie, or else of one block. The segment must not be empty.
    pub(crate) fn ranks_near(&self, key: &[u8]) -> Result<Range<u64>> {
        let (file, mut padded, mut partition_pin, mut block_pin) =
            (&*self.inner, PaddedKey::new(), None, None);
        let query = padded.fill(key);
        dispatch!(self.cpu, |kernel| {
            let partition =
                file.partition(file.locate_partition(kernel, query), &mut partition_pin)?;
            let number = partition.locate(kernel, query);
            if partition.blocks(BlockKind::Hash).count == 0 {
                return Ok(partition.block(BlockKind::Keys, number).ranks());
            }
            let block = partition.block(BlockKind::Hash, number);
            let trie = block.locate_hash(kernel, block.read(&file.fetcher, &mut block_pin)?, query);
            let Range { start, end } = trie.ok_or_else(|| block.malformed(file.source()))?.ranks();
            Ok(block.first_rank + start as u64..block.first_rank + end as u64)
        })
    }

    #[inline(always)]
    pub(super) fn require_hash(&self) -> Result<()> {
        if !self.has_hash() || self.is_empty() {
            return Err(Error::NoHash { path: self.source().path().to_owned() });
        }
        Ok(())
    }
}

impl SegmentFile {
    /// The fast hash of `key`, if its block is in memory and has been verified. This is so short that
    /// the CPU overlaps the cache misses of consecutive calls.
    #[inline(always)]
    fn probe_verified(&self, key: &[u8]) -> Option<u64> {
        let partition = self.opened.get(self.fences.locate(key)?)?.get()?;
        Some(
            partition.ranks.start
                + partition.fast_blocks.rank(partition.bytes(), KeyHash::of(key))?,
        )
    }

    #[inline(always)]
    fn hash(&self, kernel: impl Kernel, key: &[u8]) -> Result<u64> {
        let (mut padded, mut partition_pin, mut block_pin) = (PaddedKey::new(), None, None);
        let query = padded.fill(key);
        let partition = self.partition(self.locate_partition(kernel, query), &mut partition_pin)?;
        if let blocks @ 1.. = partition.blocks(BlockKind::FastHash).count {
            let key = KeyHash::of(key);
            let block = partition.block(BlockKind::FastHash, fast_hash::block_of(key, blocks));
            let probe = block.probe(block.read(&self.fetcher, &mut block_pin)?, key);
            return Ok(block.clamped_rank(probe.rank(probe.slot())));
        }
        let block = partition.block(BlockKind::Hash, partition.locate(kernel, query));
        let bytes = block.read(&self.fetcher, &mut block_pin)?;
        block.prefetch(kernel, bytes);
        let malformed = || block.malformed(self.source());
        let trie = block.locate_hash(kernel, bytes, query).ok_or_else(malformed)?;
        Ok(block.first_rank + trie.rank(kernel, query).ok_or_else(malformed)? as u64)
    }
}
