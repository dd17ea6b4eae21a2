//! One block of keys, hashes or values: its position, its ranks, and its verified bytes.

use std::fmt::Display;
use std::ops::Range;

use trieseg_storage::{Extent, Piece, Source};

use super::fetcher::Fetcher;
use super::partition::{BlockKind, Partition, section_name};
use crate::cpu::{Bytes, Kernel, SLACK};
use crate::error::{Error, Result};
use crate::fast_hash::{self, Probe};
use crate::keys::KeyHash;
use crate::segment::key_blocks::{HashTrie, KeyBlock};
use crate::segment::layout::rows;
use crate::segment::layout::sections::BLOCK_KEYS;

const _: () = assert!(trieseg_storage::PADDING >= SLACK);

/// Keeps a block that was read by ranges in memory while it is in use.
pub(crate) type BlockPin = Option<Piece>;

/// A block that has been located, but not read.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub partition: &'a Partition,
    pub kind: BlockKind,
    pub number: usize,
    pub first_rank: u64,
    len: usize,
    /// Its start is relative to its section.
    row: Extent,
}

impl Partition {
    #[inline(always)]
    pub(crate) fn block(&self, kind: BlockKind, number: usize) -> Block<'_> {
        let (tables, own_rows) = (self.bytes(), self.blocks(kind).rows);
        let (row, ranks) = match kind {
            BlockKind::Keys | BlockKind::Values => rows::ranked_row(tables, own_rows, number),
            BlockKind::Hash => {
                let ranks = rows::ranked_row(tables, self.blocks(BlockKind::Keys).rows, number).1;
                (rows::hash_row(tables, own_rows, number), ranks)
            }
            BlockKind::FastHash => {
                let len = self.ranks.end.wrapping_sub(self.ranks.start) as usize;
                (rows::hash_row(tables, own_rows, number), 0..len)
            }
        };
        let first_rank = self.ranks.start.wrapping_add(ranks.start as u64);
        let len = ranks.end.wrapping_sub(ranks.start);
        Block { partition: self, kind, number, first_rank, len, row }
    }

    /// The block of keys or values that holds `rank`. `None` if the rows have no such block.
    #[inline(always)]
    pub(crate) fn block_of(&self, kind: BlockKind, rank: u64) -> Option<Block<'_>> {
        self.ranks.contains(&rank).then_some(())?;
        Some(self.block(kind, self.locate_rank(kind, rank))).filter(|it| it.ranks().contains(&rank))
    }

    /// The block of the fast hash that has `key`, if the partition has that hash.
    #[inline(always)]
    pub(crate) fn fast_hash_block(&self, key: KeyHash) -> Option<Block<'_>> {
        let count = self.blocks(BlockKind::FastHash).count;
        (count > 0).then(|| self.block(BlockKind::FastHash, fast_hash::block_of(key, count)))
    }

    pub(crate) fn all_blocks(&self, kind: BlockKind) -> impl Iterator<Item = Block<'_>> {
        (0..self.blocks(kind).count).map(move |number| self.block(kind, number))
    }

    /// Verifies the checksum of every section, even if that has been done before. All must be held.
    pub(crate) fn check_sections(&self, source: &Source) -> Result<()> {
        self.held.checked(source, self.sections.group().table, section_name(None, self.number))?;
        for (section, extent) in self.sections.iter() {
            let name = section_name(Some(section), self.number);
            if let Err(corruption) = self.held.checked(source, extent, name) {
                // Try to name the corrupt block, which is more useful than the name of its section.
                for kind in BlockKind::ALL.into_iter().filter(|kind| kind.sections()[0] == section)
                {
                    self.all_blocks(kind)
                        .try_for_each(|block| block.check_held(source).map(drop))?;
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
        match self.kind {
            BlockKind::Values => self.len.min(BLOCK_KEYS),
            _ => self.len,
        }
    }

    #[inline(always)]
    pub(crate) fn ranks(&self) -> Range<u64> {
        self.first_rank..self.first_rank.saturating_add(self.len() as u64)
    }

    /// Where it is in the file.
    #[inline(always)]
    pub(crate) fn extent(&self) -> Extent {
        let section = self.partition.blocks(self.kind).section;
        Extent { start: section.start.wrapping_add(self.row.start), ..self.row }
    }

    #[inline(always)]
    pub(crate) fn is_held(&self) -> bool {
        self.partition.blocks(self.kind).is_held
    }

    /// Its place among the bytes that its partition holds. Unless it is held and has been verified,
    /// that is only good for prefetching.
    #[inline(always)]
    pub(crate) fn held_bytes(&self) -> Bytes<'a> {
        self.partition.bytes().skip(self.partition.blocks(self.kind).held_at).skip(self.row.start)
    }

    /// The bytes of a block that has been read, given the `piece` that the read pinned.
    #[inline(always)]
    pub(crate) fn bytes_in(&self, piece: Option<&'a Piece>) -> Bytes<'a> {
        piece.map_or_else(|| self.held_bytes(), |piece| Bytes::new(piece.padded()))
    }

    /// Its bytes. A block that is held is verified on first use, and any other whenever it is read.
    #[inline(always)]
    pub(crate) fn read(&self, fetcher: &Fetcher, pin: &'a mut BlockPin) -> Result<Bytes<'a>> {
        if self.partition.blocks(self.kind).is_checked(self.number) {
            return Ok(self.held_bytes());
        }
        if let Some(piece) = self.pinned() {
            return Ok(Bytes::new(piece.padded()));
        }
        *pin = self.load(fetcher)?;
        Ok(self.bytes_in(pin.as_ref()))
    }

    #[inline(always)]
    pub(crate) fn pinned(&self) -> Option<&'a Piece> {
        self.partition.blocks(self.kind).pinned(self.number)
    }

    /// Verifies the block if it is held, even if that has been done before, and otherwise fetches it.
    #[cold]
    pub(crate) fn load(self, fetcher: &Fetcher) -> Result<BlockPin> {
        if self.is_held() {
            return self.check_held(&fetcher.source).map(|_| None);
        }
        let place = (self.number, self.valid_extent(&fetcher.source)?);
        self.partition.blocks(self.kind).fetch(fetcher, place, self.name()).map(Some)
    }

    /// Exactly its bytes, given the `piece` that a read pinned.
    pub(crate) fn stored(&self, piece: Option<&'a Piece>) -> &'a [u8] {
        self.bytes_in(piece).as_slice().get(..self.row.len).unwrap_or_default()
    }

    fn check_held(self, source: &Source) -> Result<&'a [u8]> {
        let bytes = self.partition.held.checked(source, self.valid_extent(source)?, self.name())?;
        self.partition.blocks(self.kind).set_checked(self.number);
        if self.kind == BlockKind::FastHash {
            self.partition.fast_blocks.record(self.number, self.held_bytes().start(), self.row.len);
        }
        Ok(bytes)
    }

    /// [`extent`](Self::extent), after validating the block's row.
    pub(crate) fn valid_extent(self, source: &Source) -> Result<Extent> {
        let Self { partition, number, first_rank, len, row, kind } = self;
        let blocks = partition.blocks(kind);
        let fits = number < blocks.count
            && row.range().end <= blocks.section.len
            && (1..=blocks.max_len).contains(&len)
            && partition.ranks.contains(&first_rank)
            && len as u64 <= partition.ranks.end - first_rank;
        let corrupt =
            || source.corrupt(self.name(), self.extent().start, "its row is out of range");
        if fits { Ok(self.extent()) } else { Err(corrupt().into()) }
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, kernel: impl Kernel, bytes: Bytes) {
        if self.kind == BlockKind::Hash {
            return (0..5).for_each(|line| kernel.prefetch(bytes, 64 * line));
        }
        // The count comes from the partition's average block, so that the loop's branch is
        // predictable.
        for chunk in 0..self.partition.blocks(self.kind).prefetch_chunks {
            (0..4).for_each(|line| kernel.prefetch(bytes, 256 * chunk + 64 * line));
        }
    }

    /// Prefetches what the key of `rank` needs. In format 2 that is the table at the start, and the
    /// place where its trie probably is.
    #[inline(always)]
    pub(crate) fn prefetch_rank(&self, kernel: impl Kernel, bytes: Bytes, rank: u64) {
        if self.partition.version == 1 {
            return self.prefetch(kernel, bytes);
        }
        let share = (rank - self.first_rank) as u16 as f32 / self.len as u16 as f32;
        let guess = (self.row.len as u32 as f32 * share) as u32 as usize;
        (0..4).for_each(|line| kernel.prefetch(bytes, 64 * line));
        (0..12).for_each(|line| kernel.prefetch(bytes.skip(guess.wrapping_sub(320)), 64 * line));
    }

    /// The key block whose verified bytes are `bytes`.
    #[inline(always)]
    pub(crate) fn keys(&self, source: &Source, bytes: Bytes<'a>) -> Result<KeyBlock<'a>> {
        let (tables, held) = (self.partition.key_tables(source)?, self.partition.bytes());
        Ok(KeyBlock { tables, held, bytes, size: self.row.len, len: self.len })
    }

    /// Replaces `key` with the key of `rank`, from the key block whose verified bytes are `bytes`.
    #[inline(always)]
    pub(crate) fn key_into(
        &self,
        kernel: impl Kernel,
        (source, bytes): (&Source, Bytes<'a>),
        rank: u64,
        key: &mut Vec<u8>,
    ) -> Result<()> {
        self.prefetch_rank(kernel, bytes, rank);
        let keys = self.keys(source, bytes)?;
        let found = keys.key(kernel, (rank - self.first_rank) as usize, std::mem::take(key));
        *key = found.ok_or_else(|| self.malformed(source))?;
        Ok(())
    }

    /// The hollow trie for `query` in the hash block whose verified bytes are `bytes`.
    #[inline(always)]
    pub(crate) fn locate_hash(
        &self,
        kernel: impl Kernel,
        bytes: Bytes<'a>,
        query: Bytes,
    ) -> Option<HashTrie<'a>> {
        HashTrie::locate(kernel, self.partition.version, (bytes, self.row.len, self.len), query)
    }

    /// A probe for `key` of the block of the fast hash whose verified bytes are `bytes`.
    #[inline(always)]
    pub(crate) fn probe(&self, bytes: Bytes<'a>, key: KeyHash) -> Probe<'a> {
        let width = fast_hash::rank_width(self.len as u64);
        Probe::new(bytes, fast_hash::bucket_count(self.row.len, width), width, key)
    }

    /// The rank in the segment for what a probe has read, which only a forged block makes too large.
    #[inline(always)]
    pub(crate) fn clamped_rank(&self, rank: u64) -> u64 {
        self.first_rank + rank.min((self.len as u64).wrapping_sub(1))
    }

    /// The error for a block whose checksum matches but whose content is invalid.
    #[cold]
    pub(crate) fn malformed(self, source: &Source) -> Error {
        let check = match self.kind {
            BlockKind::Keys => "it is not a valid trie of its range of keys",
            BlockKind::Hash | BlockKind::FastHash => "it is not the hash of its keys",
            BlockKind::Values => "its values do not match its row",
        };
        source.corrupt(self.name(), self.extent().start, check).into()
    }

    pub(crate) fn name(self) -> impl Display {
        let noun = match self.kind {
            BlockKind::Keys => "key",
            BlockKind::Hash | BlockKind::FastHash => "hash",
            BlockKind::Values => "value",
        };
        std::fmt::from_fn(move |f| {
            write!(f, "{noun} block {} of partition {}", self.number, self.partition.number)
        })
    }
}
