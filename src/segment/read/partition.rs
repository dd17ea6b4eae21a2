//! An open partition: where its sections are, and which of its blocks have had their checksums
//! verified.

use std::fmt::Display;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use trieseg_storage::{Extent, Group, SectionKind, Sections, Source};

use crate::cpu::{Bytes, Kernel};
use crate::error::Result;
use crate::segment::key_blocks::{KeyTables, max_block_keys};
use crate::segment::layout::sections::{self, BLOCK_KEYS};
use crate::segment::layout::{index, rows};
use crate::values::compressed::BlockDecompressor;

/// The most bytes of a block to prefetch. A lookup reads only a few cache lines of a larger block,
/// so fetching all of it would only evict other data.
const MAX_PREFETCH: usize = 2048;

/// What a block holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockKind {
    Keys,
    Hash,
    Values,
}

impl BlockKind {
    pub(crate) const ALL: [Self; 3] = [Self::Keys, Self::Hash, Self::Values];

    /// The section that holds such blocks, and the section that holds their rows.
    pub(crate) fn sections(self) -> [SectionKind; 2] {
        match self {
            Self::Keys => [sections::KEY_BLOCKS, sections::KEY_ROWS],
            Self::Hash => [sections::HASH_BLOCKS, sections::HASH_ROWS],
            Self::Values => [sections::VALUE_BLOCKS, sections::VALUE_ROWS],
        }
    }
}

pub(crate) struct Partition {
    pub number: usize,
    pub ranks: Range<u64>,
    pub group: Group,
    pub sections: Sections,
    /// The offset of the index of its blocks.
    index: usize,
    /// The format version of its segment.
    pub version: u16,
    /// They are verified and decoded with the first key block, because the hash and the values do
    /// not need them.
    key_tables: OnceLock<KeyTables>,
    decompressor: OnceLock<BlockDecompressor>,
    blocks: [Blocks; 3],
    /// The pages of the Bloom filter. The row of a page is only its checksum.
    pub filter: Blocks,
}

/// The blocks of one section.
pub(crate) struct Blocks {
    pub section: Extent,
    /// The offset of their rows in the file.
    pub rows: usize,
    pub count: usize,
    /// The most entries in a block.
    pub max_len: usize,
    /// How much of a block to prefetch, in units of 256 bytes.
    pub prefetch_chunks: usize,
    /// One bit for each block, set once its checksum has been verified.
    checked: Box<[AtomicU64]>,
}

impl Blocks {
    fn new(section: Extent, rows: Extent, count: usize) -> Self {
        let checked = (0..count.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let prefetch_chunks = (section.len / count.max(1) + 256).min(MAX_PREFETCH) / 256;
        Self { section, rows: rows.start, count, max_len: BLOCK_KEYS, prefetch_chunks, checked }
    }

    #[inline(always)]
    pub(crate) fn is_checked(&self, number: usize) -> bool {
        self.checked
            .get(number / 64)
            .is_some_and(|word| word.load(Relaxed) >> (number % 64) & 1 == 1)
    }

    pub(crate) fn set_checked(&self, number: usize) {
        if let Some(word) = self.checked.get(number / 64) {
            word.fetch_or(1 << (number % 64), Relaxed);
        }
    }
}

impl Partition {
    /// Verifies what every query needs: the section table, the index and the rows.
    pub(crate) fn open(
        source: &Source,
        version: u16,
        number: usize,
        group: Group,
        ranks: Range<u64>,
    ) -> Result<Self> {
        let partition = Self::unchecked(source, version, number, group, ranks)?;
        let rows = BlockKind::ALL.map(|block_kind| block_kind.sections()[1]);
        for kind in [sections::SEPARATORS, sections::FILTER_CHECKSUMS].into_iter().chain(rows) {
            partition.checked(source, kind)?;
        }
        Ok(partition)
    }

    /// Checks only the table of sections.
    pub(crate) fn unchecked(
        source: &Source,
        version: u16,
        number: usize,
        group: Group,
        ranks: Range<u64>,
    ) -> Result<Self> {
        let part = format_args!("the table of partition {number}");
        let sections = Sections::read(source, group, sections::IN_PARTITION, part)?;
        let section = |kind| sections.find(kind).unwrap_or_default();
        let blocks = BlockKind::ALL.map(|block_kind| {
            let [section, rows] = block_kind.sections().map(section);
            let count = rows::block_count(rows.len, block_kind != BlockKind::Hash);
            let max_len =
                if block_kind == BlockKind::Values { BLOCK_KEYS } else { max_block_keys(version) };
            Blocks { max_len, ..Blocks::new(section, rows, count) }
        });
        let [filter, pages] = [sections::FILTER, sections::FILTER_CHECKSUMS].map(section);
        Ok(Self {
            number,
            ranks,
            group,
            index: section(sections::SEPARATORS).start,
            version,
            key_tables: OnceLock::new(),
            decompressor: OnceLock::new(),
            blocks,
            filter: Blocks::new(filter, pages, pages.len / 4),
            sections,
        })
    }

    #[inline(always)]
    pub(crate) fn blocks(&self, block_kind: BlockKind) -> &Blocks {
        let [keys, hash, values] = &self.blocks;
        match block_kind {
            BlockKind::Keys => keys,
            BlockKind::Hash => hash,
            BlockKind::Values => values,
        }
    }

    /// The number of the only block that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate(&self, kernel: impl Kernel, file: Bytes, query: Bytes) -> usize {
        let separators = self.blocks(BlockKind::Keys).count.saturating_sub(1);
        index::locate(kernel, file.skip(self.index), separators, query)
    }

    /// The number of the block of keys or values that holds `rank`, which must be in this
    /// partition.
    #[inline(always)]
    pub(crate) fn locate_rank(&self, block_kind: BlockKind, file: Bytes, rank: u64) -> usize {
        let (blocks, rank) = (self.blocks(block_kind), (rank - self.ranks.start) as usize);
        let ranks = |number| rows::ranked_row(file, blocks.rows, number).1;
        // Blocks of `BLOCK_KEYS` are nearly always full, and then this guess is right.
        let guess = if blocks.max_len == BLOCK_KEYS { rank / BLOCK_KEYS } else { 0 };
        if ranks(guess).contains(&rank) {
            return guess;
        }
        rows::row_of_rank(guess, blocks.count, |number| {
            rows::first_rank(file, blocks.rows, number) > rank
        })
    }

    /// Verifies a section and returns its bytes. A missing section is empty.
    pub(crate) fn checked<'a>(&self, source: &'a Source, kind: SectionKind) -> Result<&'a [u8]> {
        let extent = self.sections.find(kind).unwrap_or_default();
        Ok(source.checked(extent, section_name(kind, self.number))?)
    }

    #[inline(always)]
    pub(crate) fn key_tables(&self, source: &Source) -> Result<&KeyTables> {
        self.key_tables.get().map_or_else(|| self.read_key_tables(source), Ok)
    }

    #[cold]
    fn read_key_tables(&self, source: &Source) -> Result<&KeyTables> {
        let kind = sections::DICTIONARY;
        let start = self.sections.find(kind).unwrap_or_default().start;
        let dictionary = (self.checked(source, kind)?, start);
        let patterns = self.checked(source, sections::PATTERNS)?;
        let tables =
            KeyTables::read(self.version, Bytes::new(source.bytes()), dictionary, patterns);
        let tables = tables.ok_or_else(|| {
            let check = "its leads or the tail patterns are malformed";
            source.corrupt(section_name(kind, self.number), start, check)
        })?;
        Ok(self.key_tables.get_or_init(|| tables))
    }

    pub(crate) fn decompressor(&self, source: &Source) -> Result<&BlockDecompressor> {
        if let Some(decompressor) = self.decompressor.get() {
            return Ok(decompressor);
        }
        let kind = sections::VALUE_DICTIONARY;
        let decompressor =
            BlockDecompressor::new(self.checked(source, kind)?).ok_or_else(|| {
                let start = self.sections.find(kind).unwrap_or_default().start;
                source.corrupt(section_name(kind, self.number), start, "zstd cannot use it")
            })?;
        Ok(self.decompressor.get_or_init(|| decompressor))
    }
}

pub(crate) fn section_name(kind: SectionKind, partition: usize) -> impl Display {
    std::fmt::from_fn(move |f| write!(f, "{} of partition {partition}", sections::name(kind)))
}
