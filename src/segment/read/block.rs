//! One block of keys, hashes or values: its position, its ranks, and the verification of its
//! checksum on first use.

use std::fmt::Display;
use std::ops::Range;

use trieseg_storage::{Extent, ReadAhead, Source};

use super::partition::{BlockKind, Partition, section_name};
use crate::cpu::{Bytes, Kernel};
use crate::error::{Error, Result};
use crate::segment::key_blocks::{self, KeyBlock};
use crate::segment::layout::rows;
use crate::segment::layout::sections::BLOCK_KEYS;

/// A block that has been located. Its checksum may not have been verified yet.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub partition: &'a Partition,
    block_kind: BlockKind,
    number: usize,
    pub first_rank: u64,
    len: usize,
    /// Its start is relative to its section.
    extent: Extent,
}

impl Partition {
    #[inline(always)]
    pub(crate) fn block(&self, block_kind: BlockKind, file: Bytes, number: usize) -> Block<'_> {
        // A hash block covers the same ranks as its key block.
        let ranked = if block_kind == BlockKind::Hash { BlockKind::Keys } else { block_kind };
        let (mut extent, ranks) = rows::ranked_row(file, self.blocks(ranked).rows, number);
        if block_kind == BlockKind::Hash {
            extent = rows::hash_row(file, self.blocks(block_kind).rows, number);
        }
        let first_rank = self.ranks.start.wrapping_add(ranks.start as u64);
        Block {
            partition: self,
            block_kind,
            number,
            first_rank,
            len: ranks.end.wrapping_sub(ranks.start),
            extent,
        }
    }

    pub(crate) fn all_blocks(
        &self,
        block_kind: BlockKind,
        file: Bytes,
    ) -> impl Iterator<Item = Block<'_>> {
        (0..self.blocks(block_kind).count).map(move |number| self.block(block_kind, file, number))
    }

    /// Verifies the checksum of every section, even if that has been done before.
    pub(crate) fn check_sections(&self, source: &Source) -> Result<()> {
        source.checked(self.group.table, format_args!("the table of partition {}", self.number))?;
        for (kind, extent) in self.sections.iter() {
            if let Err(corruption) = source.checked(extent, section_name(kind, self.number)) {
                // Try to name the corrupt block, which is more useful than the name of its section.
                for block_kind in
                    BlockKind::ALL.into_iter().filter(|block_kind| block_kind.sections()[0] == kind)
                {
                    for block in self.all_blocks(block_kind, Bytes::new(source.bytes())) {
                        block.check(source)?;
                    }
                }
                return Err(corruption.into());
            }
        }
        Ok(())
    }
}

impl<'a> Block<'a> {
    /// The number of entries. Validated blocks of values never exceed `BLOCK_KEYS`; clamping here
    /// lets the compiler drop the code paths for large columns.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        match self.block_kind {
            BlockKind::Values => self.len.min(BLOCK_KEYS),
            _ => self.len,
        }
    }

    #[inline(always)]
    pub(crate) fn ranks(&self) -> Range<u64> {
        self.first_rank..self.first_rank.saturating_add(self.len() as u64)
    }

    /// Its offset in the file.
    #[inline(always)]
    pub(crate) fn start(&self) -> usize {
        self.partition.blocks(self.block_kind).section.start.wrapping_add(self.extent.start)
    }

    /// Tells `ahead` that this block is about to be read, so that it can prefetch for a scan.
    #[inline(always)]
    pub(crate) fn record_read(&self, ahead: &mut ReadAhead, source: &Source) {
        ahead.record_read(source, self.start(), self.extent.len);
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, kernel: impl Kernel, file: Bytes) {
        let block = file.skip(self.start());
        if self.block_kind == BlockKind::Hash {
            return (0..5).for_each(|line| kernel.prefetch(block, 64 * line));
        }
        // The count comes from the partition's average block, so that the loop's branch is
        // predictable.
        for chunk in 0..self.partition.blocks(self.block_kind).prefetch_chunks {
            (0..4).for_each(|line| kernel.prefetch(block, 256 * chunk + 64 * line));
        }
    }

    /// Prefetches what the key of `rank` needs. In format 2 that is the table at the start, and the
    /// place where its trie probably is.
    #[inline(always)]
    pub(crate) fn prefetch_rank(&self, kernel: impl Kernel, file: Bytes, rank: u64) {
        if self.partition.version == 1 {
            return self.prefetch(kernel, file);
        }
        let share = (rank - self.first_rank) as u16 as f32 / self.len as u16 as f32;
        let guess = (self.extent.len as u32 as f32 * share) as u32 as usize;
        let block = file.skip(self.start());
        (0..4).for_each(|line| kernel.prefetch(block, 64 * line));
        (0..12).for_each(|line| kernel.prefetch(block.skip(guess.wrapping_sub(320)), 64 * line));
    }

    /// Verifies a key block on first use, and returns it for querying.
    #[inline(always)]
    pub(crate) fn keys(&self, source: &Source, file: Bytes<'a>) -> Result<KeyBlock<'a>> {
        self.check_once(source)?;
        let tables = self.partition.key_tables(source)?;
        Ok(KeyBlock { tables, file, start: self.start(), size: self.extent.len, len: self.len })
    }

    /// The rank that a hash block gives `query`.
    #[inline(always)]
    pub(crate) fn hash(
        &self,
        kernel: impl Kernel,
        source: &Source,
        file: Bytes,
        query: Bytes,
    ) -> Result<u64> {
        self.check_once(source)?;
        let block = (file.skip(self.start()), self.extent.len, self.len);
        let rank = key_blocks::hash(kernel, self.partition.version, block, query);
        Ok(self.first_rank + rank.ok_or_else(|| self.malformed(source))? as u64)
    }

    /// Verifies the block, unless an earlier query has done so.
    #[inline(always)]
    pub(crate) fn check_once(&self, source: &Source) -> Result<()> {
        if !self.partition.blocks(self.block_kind).is_checked(self.number) {
            self.check(source)?;
        }
        Ok(())
    }

    /// Validates the block's row and verifies its checksum, and returns its bytes.
    #[cold]
    pub(crate) fn check(self, source: &Source) -> Result<&[u8]> {
        let Self { partition, number, first_rank, len, extent, block_kind } = self;
        if block_kind == BlockKind::Keys {
            partition.key_tables(source)?;
        }
        let blocks = partition.blocks(block_kind);
        let fits = number < blocks.count
            && extent.start.saturating_add(extent.len) <= blocks.section.len
            && (1..=blocks.max_len).contains(&len)
            && partition.ranks.contains(&first_rank)
            && len as u64 <= partition.ranks.end - first_rank;
        if !fits {
            return Err(source
                .corrupt(self.name(), self.start(), "its row is out of range")
                .into());
        }
        let bytes = source.checked(Extent { start: self.start(), ..extent }, self.name())?;
        blocks.set_checked(number);
        Ok(bytes)
    }

    /// The error for a block whose checksum matches but whose content is invalid.
    #[cold]
    pub(crate) fn malformed(self, source: &Source) -> Error {
        let check = match self.block_kind {
            BlockKind::Keys => "it is not a valid trie of its range of keys",
            BlockKind::Hash => "it is not the hash of its keys",
            BlockKind::Values => "its values do not match its row",
        };
        source.corrupt(self.name(), self.start(), check).into()
    }

    fn name(self) -> impl Display {
        let noun = match self.block_kind {
            BlockKind::Keys => "key",
            BlockKind::Hash => "hash",
            BlockKind::Values => "value",
        };
        std::fmt::from_fn(move |f| {
            write!(f, "{noun} block {} of partition {}", self.number, self.partition.number)
        })
    }
}
