//! An open partition: where its sections are, and which of its blocks have had their checksums
//! verified.

use std::fmt::Display;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use trieseg_storage::{Extent, Group, SectionKind, Sections, Source};

use super::format::{self, BLOCK_KEYS};
use super::key_blocks::KeyFormat;
use super::{index, rows};
use crate::Result;
use crate::cpu::{Bytes, Kernel};
use crate::values::packed::Unpacker;

/// The most bytes of a block to prefetch. A lookup reads only a few cache lines of a larger block,
/// so fetching all of it would only evict other data.
const MAX_PREFETCH: usize = 2048;

/// What a block holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Keys,
    Hash,
    Values,
}

impl Content {
    pub(super) const ALL: [Self; 3] = [Self::Keys, Self::Hash, Self::Values];

    /// The section that holds such blocks, and the section that holds their rows.
    pub(super) fn sections(self) -> [SectionKind; 2] {
        match self {
            Self::Keys => [format::KEY_BLOCKS, format::KEY_ROWS],
            Self::Hash => [format::HASH_BLOCKS, format::HASH_ROWS],
            Self::Values => [format::VALUE_BLOCKS, format::VALUE_ROWS],
        }
    }
}

pub(super) struct Partition {
    pub number: usize,
    pub ranks: Range<u64>,
    pub group: Group,
    pub sections: Sections,
    /// The offset of the index of its blocks.
    index: usize,
    pub key_format: KeyFormat,
    /// The dictionary is verified with the first key block, because the hash and the values do not
    /// need it.
    dictionary_checked: AtomicBool,
    unpacker: OnceLock<Unpacker>,
    blocks: [Blocks; 3],
    /// The pages of the Bloom filter. The row of a page is only its checksum.
    pub filter: Blocks,
}

/// The blocks of one section.
pub(super) struct Blocks {
    pub section: Extent,
    /// The offset of their rows in the file.
    pub rows: usize,
    pub count: usize,
    /// How much of a block to prefetch, in units of 256 bytes.
    pub prefetch_quarters: usize,
    /// One bit for each block, set once its checksum has been verified.
    checked: Box<[AtomicU64]>,
}

impl Blocks {
    fn new(section: Extent, rows: Extent, count: usize) -> Self {
        let checked = (0..count.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let prefetch_quarters = (section.len / count.max(1) + 256).min(MAX_PREFETCH) / 256;
        Self { section, rows: rows.start, count, prefetch_quarters, checked }
    }

    #[inline(always)]
    pub(super) fn is_checked(&self, number: usize) -> bool {
        self.checked
            .get(number / 64)
            .is_some_and(|word| word.load(Relaxed) >> (number % 64) & 1 == 1)
    }

    pub(super) fn set_checked(&self, number: usize) {
        if let Some(word) = self.checked.get(number / 64) {
            word.fetch_or(1 << (number % 64), Relaxed);
        }
    }
}

impl Partition {
    /// Verifies what every query needs: the section table, the index and the rows.
    pub(super) fn open(
        source: &Source,
        number: usize,
        group: Group,
        ranks: Range<u64>,
    ) -> Result<Self> {
        let partition = Self::unchecked(source, number, group, ranks)?;
        let rows = Content::ALL.map(|content| content.sections()[1]);
        for kind in [format::SEPARATORS, format::FILTER_CHECKSUMS].into_iter().chain(rows) {
            partition.checked(source, kind)?;
        }
        Ok(partition)
    }

    /// Checks only the table of sections.
    pub(super) fn unchecked(
        source: &Source,
        number: usize,
        group: Group,
        ranks: Range<u64>,
    ) -> Result<Self> {
        let part = format_args!("the table of partition {number}");
        let sections = Sections::read(source, group, format::IN_PARTITION, part)?;
        let section = |kind| sections.find(kind).unwrap_or_default();
        let blocks = Content::ALL.map(|content| {
            let [section, rows] = content.sections().map(section);
            Blocks::new(section, rows, rows::block_count(rows.len, content != Content::Hash))
        });
        let [filter, pages] = [format::FILTER, format::FILTER_CHECKSUMS].map(section);
        let Extent { start, len, .. } = section(format::DICTIONARY);
        Ok(Self {
            number,
            ranks,
            group,
            index: section(format::SEPARATORS).start,
            key_format: KeyFormat::new(Bytes::new(source.bytes()), start..start + len),
            dictionary_checked: AtomicBool::new(false),
            unpacker: OnceLock::new(),
            blocks,
            filter: Blocks::new(filter, pages, pages.len / 4),
            sections,
        })
    }

    #[inline(always)]
    pub(super) fn blocks(&self, content: Content) -> &Blocks {
        let [keys, hash, values] = &self.blocks;
        match content {
            Content::Keys => keys,
            Content::Hash => hash,
            Content::Values => values,
        }
    }

    /// The number of the only block that can hold `query`.
    #[inline(always)]
    pub(super) fn locate(&self, kernel: impl Kernel, file: Bytes, query: Bytes) -> usize {
        let separators = self.blocks(Content::Keys).count.saturating_sub(1);
        index::locate(kernel, file.skip(self.index), separators, query)
    }

    /// The number of the block of keys or values that holds `rank`, which must be in this
    /// partition.
    #[inline(always)]
    pub(super) fn locate_rank(&self, content: Content, file: Bytes, rank: u64) -> usize {
        let (blocks, rank) = (self.blocks(content), (rank - self.ranks.start) as usize);
        let ranks = |number| rows::ranked_row(file, blocks.rows, number).1;
        // This guess is right unless an earlier block is not full.
        let guess = rank / BLOCK_KEYS;
        if ranks(guess).contains(&rank) {
            return guess;
        }
        rows::row_of_rank(guess, blocks.count, |number| ranks(number).start > rank)
    }

    /// Verifies a section and returns its bytes. A missing section is empty.
    pub(super) fn checked<'a>(&self, source: &'a Source, kind: SectionKind) -> Result<&'a [u8]> {
        let extent = self.sections.find(kind).unwrap_or_default();
        Ok(source.checked(extent, section_name(kind, self.number))?)
    }

    pub(super) fn check_dictionary_once(&self, source: &Source) -> Result<()> {
        if !self.dictionary_checked.load(Relaxed) {
            self.checked(source, format::DICTIONARY)?;
            self.dictionary_checked.store(true, Relaxed);
        }
        Ok(())
    }

    pub(super) fn unpacker(&self, source: &Source) -> Result<&Unpacker> {
        if let Some(unpacker) = self.unpacker.get() {
            return Ok(unpacker);
        }
        let kind = format::VALUE_DICTIONARY;
        let unpacker = Unpacker::new(self.checked(source, kind)?).ok_or_else(|| {
            let start = self.sections.find(kind).unwrap_or_default().start;
            source.damaged(section_name(kind, self.number), start, "zstd cannot use it")
        })?;
        Ok(self.unpacker.get_or_init(|| unpacker))
    }
}

pub(super) fn section_name(kind: SectionKind, partition: usize) -> impl Display {
    std::fmt::from_fn(move |f| write!(f, "{} of partition {partition}", format::name(kind)))
}
