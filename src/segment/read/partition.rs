//! An open partition: its tables, where its blocks are, and which of those that are in memory have
//! had their checksums verified.

use std::fmt::Display;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use trieseg_storage::{Excerpt, Extent, Group, Piece, SectionKind, Sections, Source};

use super::fetcher::Fetcher;
use super::value_words::ValueWords;
use crate::cpu::{Bytes, Kernel};
use crate::error::Result;
use crate::fast_hash::VerifiedBlocks;
use crate::segment::key_blocks::{KeyTables, max_block_keys};
use crate::segment::layout::sections::{self, BLOCK_KEYS};
use crate::segment::layout::{index, rows};
use crate::values::compressed::BlockDecompressor;

/// The most bytes of a block to prefetch. A lookup reads only a few cache lines of a larger block,
/// so fetching all of it would only evict other data.
const MAX_PREFETCH: usize = 2048;
/// An upper bound on the decoded section table and the other small allocations of a partition.
const SECTION_TABLE_MEMORY: usize = 1 << 10;

/// What a block holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockKind {
    Keys,
    Hash,
    FastHash,
    Values,
}

impl BlockKind {
    pub(crate) const ALL: [Self; 4] = [Self::Keys, Self::Hash, Self::FastHash, Self::Values];

    /// The section that holds such blocks, and the section that holds their rows.
    pub(crate) fn sections(self) -> [SectionKind; 2] {
        match self {
            Self::Keys => [sections::KEY_BLOCKS, sections::KEY_ROWS],
            Self::Hash => [sections::HASH_BLOCKS, sections::HASH_ROWS],
            Self::FastHash => [sections::FAST_HASH_BLOCKS, sections::FAST_HASH_ROWS],
            Self::Values => [sections::VALUE_BLOCKS, sections::VALUE_ROWS],
        }
    }
}

/// What the segment's tables say of a partition.
pub(crate) struct PartitionPlace {
    /// The format version of its segment.
    pub version: u16,
    pub number: usize,
    pub group: Group,
    pub ranks: Range<u64>,
}

impl PartitionPlace {
    /// Verifies and decodes its section table, which must be `held`.
    pub(crate) fn read_sections(&self, source: &Source, held: &Excerpt) -> Result<Sections> {
        let part = section_name(None, self.number);
        Ok(Sections::read(source, held, self.group, sections::IN_PARTITION, part)?)
    }
}

pub(crate) struct Partition {
    pub number: usize,
    pub ranks: Range<u64>,
    pub sections: Sections,
    /// Its tables. If the file is in memory, or for a verification, it has the blocks too.
    pub held: Excerpt,
    /// The offset in `held` of the index of its blocks.
    index: usize,
    /// The format version of its segment.
    pub version: u16,
    /// They are verified and decoded with the first key block, because the hash and the values do
    /// not need them.
    key_tables: OnceLock<KeyTables>,
    decompressor: OnceLock<BlockDecompressor>,
    value_words: OnceLock<Option<ValueWords>>,
    blocks: [Blocks; 4],
    /// The pages of the Bloom filter. The row of a page is only its checksum.
    pub filter: Blocks,
    /// A shortcut to the blocks of the fast hash, if they are held.
    pub fast_blocks: VerifiedBlocks,
}

/// The blocks of one section.
pub(crate) struct Blocks {
    pub section: Extent,
    /// Whether the partition's `held` bytes have the section, and its offset there if so.
    pub is_held: bool,
    pub held_at: usize,
    /// The offset of their rows in `held`.
    pub rows: usize,
    pub count: usize,
    /// The most entries in a block.
    pub max_len: usize,
    /// How much of a block to prefetch, in units of 256 bytes.
    pub prefetch_chunks: usize,
    /// One bit for each block that is held, set once its checksum has been verified.
    checked: Box<[AtomicU64]>,
    /// A slot for each block that is not held, if the file pins what it reads.
    pinned: Box<[OnceLock<Piece>]>,
}

impl Blocks {
    fn new(source: &Source, held: &Excerpt, [section, rows]: [Extent; 2], count: usize) -> Self {
        let held_at = held.offset_of(section.range());
        let words = held_at.map_or(0, |_| count.div_ceil(64));
        let has_slots = source.pins() && held_at.is_none() && held.get(rows.range()).is_some();
        Self {
            pinned: (0..if has_slots { count } else { 0 }).map(|_| OnceLock::new()).collect(),
            section,
            is_held: held_at.is_some(),
            held_at: held_at.unwrap_or(0),
            rows: held.offset_of(rows.range()).unwrap_or(0),
            count,
            max_len: BLOCK_KEYS,
            prefetch_chunks: (section.len / count.max(1) + 256).min(MAX_PREFETCH) / 256,
            checked: (0..words).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    #[inline(always)]
    pub(crate) fn is_checked(&self, number: usize) -> bool {
        self.checked
            .get(number / 64)
            .is_some_and(|word| word.load(Relaxed) >> (number % 64) & 1 == 1)
    }

    #[inline(always)]
    pub(crate) fn pinned(&self, number: usize) -> Option<&Piece> {
        self.pinned.get(number)?.get()
    }

    /// The verified bytes of the block with this `number` and `extent`, which is not held.
    pub(super) fn fetch(
        &self,
        fetcher: &Fetcher,
        (number, extent): (usize, Extent),
        name: impl Display,
    ) -> Result<Piece> {
        if let Some(piece) = self.pinned(number) {
            return Ok(piece.clone());
        }
        let piece = fetcher.block(extent, name)?;
        self.pinned.get(number).map(|slot| slot.set(piece.clone()));
        Ok(piece)
    }

    pub(crate) fn set_checked(&self, number: usize) {
        if let Some(word) = self.checked.get(number / 64) {
            word.fetch_or(1 << (number % 64), Relaxed);
        }
    }
}

/// Where the tables of a partition are in the file.
fn table_ranges(sections: &Sections) -> impl Iterator<Item = Range<usize>> {
    let is_table = |kind| sections::IN_PARTITION.contains(&kind) && !sections::has_blocks(kind);
    sections.iter().filter(move |&(kind, _)| is_table(kind)).map(|(_, extent)| extent.range())
}

impl Partition {
    /// What the tables of a full partition usually take in memory.
    pub(crate) const TYPICAL_MEMORY: usize = 256 << 10;

    /// Opens a partition whose section table is in `end`, and reads the other tables that are not.
    pub(crate) fn open(source: &Source, place: PartitionPlace, end: &Excerpt) -> Result<Self> {
        let sections = place.read_sections(source, end)?;
        let held = source.excerpt(table_ranges(&sections), Some(end))?;
        Self::new(source, place, sections, held).with_checked_rows(source)
    }

    /// [`open`](Self::open) for each of `places` and its end. The tables that the ends lack, as those
    /// of format 1 do, are read together.
    pub(crate) fn open_many(
        source: &Source,
        places: Vec<PartitionPlace>,
        ends: &[Excerpt],
    ) -> Result<Vec<Self>> {
        let (mut opening, mut lacking) = (Vec::new(), Vec::new());
        for (place, end) in places.into_iter().zip(ends) {
            let sections = place.read_sections(source, end)?;
            let is_whole = table_ranges(&sections).all(|range| end.get(range).is_some());
            lacking.extend(table_ranges(&sections).filter(|_| !is_whole));
            opening.push((place, sections, is_whole.then_some(end)));
        }
        let rest = source.excerpt(lacking, None)?;
        let open = |(place, sections, end): (_, Sections, Option<&Excerpt>)| {
            let held = source.excerpt(table_ranges(&sections), end.or(Some(&rest)))?;
            Self::new(source, place, sections, held).with_checked_rows(source)
        };
        opening.into_iter().map(open).collect()
    }

    /// Opens a partition that is all `held`, and checks only its section table.
    pub(crate) fn unchecked(source: &Source, place: PartitionPlace, held: Excerpt) -> Result<Self> {
        let sections = place.read_sections(source, &held)?;
        Ok(Self::new(source, place, sections, held))
    }

    fn new(source: &Source, place: PartitionPlace, sections: Sections, held: Excerpt) -> Self {
        let PartitionPlace { version, number, ranks, .. } = place;
        let section = |kind| sections.extent(kind);
        let blocks = BlockKind::ALL.map(|block_kind| {
            let [section, rows] = block_kind.sections().map(section);
            let is_ranked = matches!(block_kind, BlockKind::Keys | BlockKind::Values);
            let count = rows::block_count(rows.len, is_ranked);
            let max_len = match block_kind {
                BlockKind::Keys | BlockKind::Hash => max_block_keys(version),
                BlockKind::FastHash => u32::MAX as usize,
                BlockKind::Values => BLOCK_KEYS,
            };
            Blocks { max_len, ..Blocks::new(source, &held, [section, rows], count) }
        });
        let [filter, pages] = [sections::FILTER, sections::FILTER_CHECKSUMS].map(section);
        let [_, _, fast_hash, _] = &blocks;
        let held_count = if fast_hash.is_held { fast_hash.count } else { 0 };
        Self {
            fast_blocks: VerifiedBlocks::new(held_count, ranks.end - ranks.start),
            number,
            ranks,
            index: held.offset_of(section(sections::SEPARATORS).range()).unwrap_or(0),
            version,
            key_tables: OnceLock::new(),
            decompressor: OnceLock::new(),
            value_words: OnceLock::new(),
            blocks,
            filter: Blocks::new(source, &held, [filter, pages], pages.len / 4),
            sections,
            held,
        }
    }

    pub(super) fn table_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        table_ranges(&self.sections).filter(|range| !range.is_empty())
    }

    /// Verifies what every query needs: the index and the rows.
    pub(crate) fn with_checked_rows(self, source: &Source) -> Result<Self> {
        let rows = BlockKind::ALL.map(|block_kind| block_kind.sections()[1]);
        for kind in [sections::SEPARATORS, sections::FILTER_CHECKSUMS].into_iter().chain(rows) {
            self.checked(source, kind)?;
        }
        Ok(self)
    }

    /// Verifies the tables that are otherwise verified on first use.
    pub(crate) fn check_dictionaries(&self, source: &Source) -> Result<()> {
        self.key_tables(source)?;
        let others = [sections::VALUE_DICTIONARY, sections::VALUE_WORDS, sections::ORIGIN];
        others.into_iter().try_for_each(|kind| self.checked(source, kind).map(drop))
    }

    /// The most memory that it takes, if its file is read by ranges.
    pub(crate) fn memory(&self) -> usize {
        let values =
            BlockDecompressor::memory(self.sections.extent(sections::VALUE_DICTIONARY).len)
                + usize::from(self.has_value_words()) * ValueWords::MEMORY;
        let keys = self.key_tables.get().map_or(0, KeyTables::memory);
        size_of::<Self>() + SECTION_TABLE_MEMORY + self.held.bytes().len() + keys + values
    }

    /// The bytes of `held`.
    #[inline(always)]
    pub(crate) fn bytes(&self) -> Bytes<'_> {
        Bytes::new(self.held.bytes())
    }

    #[inline(always)]
    pub(crate) fn blocks(&self, block_kind: BlockKind) -> &Blocks {
        let [keys, hash, fast_hash, values] = &self.blocks;
        match block_kind {
            BlockKind::Keys => keys,
            BlockKind::Hash => hash,
            BlockKind::FastHash => fast_hash,
            BlockKind::Values => values,
        }
    }

    /// The number of the only block that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate(&self, kernel: impl Kernel, query: Bytes) -> usize {
        let separators = self.blocks(BlockKind::Keys).count.saturating_sub(1);
        index::locate(kernel, self.bytes().skip(self.index), separators, query)
    }

    /// The number of the block of keys or values that holds `rank`, which must be in this
    /// partition.
    #[inline(always)]
    pub(crate) fn locate_rank(&self, block_kind: BlockKind, rank: u64) -> usize {
        let (blocks, rank) = (self.blocks(block_kind), (rank - self.ranks.start) as usize);
        let tables = self.bytes();
        let ranks = |number| rows::ranked_row(tables, blocks.rows, number).1;
        // Blocks of `BLOCK_KEYS` are nearly always full, and then this guess is right.
        let guess = if blocks.max_len == BLOCK_KEYS { rank / BLOCK_KEYS } else { 0 };
        if ranks(guess).contains(&rank) {
            return guess;
        }
        rows::row_of_rank(guess, blocks.count, |number| {
            rows::first_rank(tables, blocks.rows, number) > rank
        })
    }

    /// Verifies a section that is held, and returns its bytes. A missing section is empty.
    pub(crate) fn checked(&self, source: &Source, kind: SectionKind) -> Result<&[u8]> {
        let name = section_name(Some(kind), self.number);
        Ok(self.held.checked(source, self.sections.extent(kind), name)?)
    }

    #[inline(always)]
    pub(crate) fn key_tables(&self, source: &Source) -> Result<&KeyTables> {
        self.key_tables.get().map_or_else(|| self.read_key_tables(source), Ok)
    }

    #[cold]
    fn read_key_tables(&self, source: &Source) -> Result<&KeyTables> {
        let kind = sections::DICTIONARY;
        let extent = self.sections.extent(kind);
        let dictionary = self.checked(source, kind)?;
        let offset = self.held.offset_of(extent.range()).unwrap_or(0);
        let patterns = self.checked(source, sections::PATTERNS)?;
        let tables =
            KeyTables::read(self.version, (dictionary, offset), patterns).ok_or_else(|| {
                let check = "its leads or the tail patterns are malformed";
                source.corrupt(section_name(Some(kind), self.number), extent.start, check)
            })?;
        Ok(self.key_tables.get_or_init(|| tables))
    }

    pub(crate) fn has_value_words(&self) -> bool {
        self.sections.find(sections::VALUE_WORDS).is_some()
    }

    #[inline]
    pub(crate) fn value_words(&self, source: &Source) -> Result<Option<&ValueWords>> {
        if let Some(words) = self.value_words.get() {
            return Ok(words.as_ref());
        }
        let words = ValueWords::read(self, source)?;
        Ok(self.value_words.get_or_init(|| words).as_ref())
    }

    pub(crate) fn decompressor(&self, source: &Source) -> Result<&BlockDecompressor> {
        if let Some(decompressor) = self.decompressor.get() {
            return Ok(decompressor);
        }
        let kind = sections::VALUE_DICTIONARY;
        let decompressor =
            BlockDecompressor::new(self.checked(source, kind)?).ok_or_else(|| {
                let start = self.sections.extent(kind).start;
                source.corrupt(section_name(Some(kind), self.number), start, "zstd cannot use it")
            })?;
        Ok(self.decompressor.get_or_init(|| decompressor))
    }
}

/// The name in errors of a section of `partition`, or with `None`, of its section table.
pub(crate) fn section_name(kind: Option<SectionKind>, partition: usize) -> impl Display {
    let name = kind.map_or("the table", sections::name);
    std::fmt::from_fn(move |f| write!(f, "{name} of partition {partition}"))
}
