//! An open partition: where its sections are, and which of its blocks have been checked.

use std::fmt::Display;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use trieseg_storage::{Extent, Group, SectionKind, Sections, Source};

use super::format::{self, BLOCK_KEYS};
use super::{index, rows};
use crate::cpu::{Bytes, Kernel};
use crate::hollow::HollowTrie;
use crate::labels::Dictionary;
use crate::trie::Trie;
use crate::{Error, Result};

/// A lookup reads a few lines of a larger block, so fetching it all would only flush the cache.
const MAX_PREFETCH: usize = 2048;

pub(super) struct Partition {
    pub number: usize,
    pub ranks: Range<u64>,
    pub block_count: usize,
    pub group: Group,
    pub sections: Sections,
    index: usize,
    pub dictionary: Dictionary,
    /// Checked with the first key block, since the hash does without it.
    dictionary_checked: AtomicBool,
    prefetch_quarters: usize,
    keys: Blocks,
    hashes: Blocks,
}

/// The blocks of one kind.
struct Blocks {
    noun: &'static str,
    section: Extent,
    rows: usize,
    checked: Box<[AtomicU64]>,
}

/// A block that has been found, and perhaps not yet checked.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub partition: &'a Partition,
    pub number: usize,
    pub first_rank: u64,
    pub len: usize,
    /// Of its keys or of its hash, within the section.
    extent: Extent,
}

impl Partition {
    /// Checks what every query needs: the table of sections, the index and the rows.
    pub(super) fn open(
        source: &Source,
        number: usize,
        group: Group,
        ranks: Range<u64>,
    ) -> Result<Self> {
        let part = format_args!("the table of partition {number}");
        let sections = Sections::read(source, group, format::IN_PARTITION, part)?;
        let section = |kind| sections.find(kind).unwrap_or_default();
        for kind in [format::SEPARATORS, format::KEY_ROWS, format::HASH_ROWS] {
            source.checked(section(kind), section_name(kind, number))?;
        }
        let block_count = rows::block_count(section(format::KEY_ROWS).len);
        let blocks = |noun, blocks, rows| Blocks {
            noun,
            section: section(blocks),
            rows: section(rows).start,
            checked: (0..block_count.div_ceil(64)).map(|_| AtomicU64::new(0)).collect(),
        };
        let Extent { start, len, .. } = section(format::DICTIONARY);
        Ok(Self {
            number,
            ranks,
            block_count,
            group,
            index: section(format::SEPARATORS).start,
            dictionary: Dictionary::new(Bytes::new(source.bytes()), start..start + len),
            dictionary_checked: AtomicBool::new(false),
            prefetch_quarters: ((section(format::KEY_BLOCKS).len / block_count.max(1) + 256) / 256)
                .min(MAX_PREFETCH / 256),
            keys: blocks("key", format::KEY_BLOCKS, format::KEY_ROWS),
            hashes: blocks("hash", format::HASH_BLOCKS, format::HASH_ROWS),
            sections,
        })
    }

    /// Checks every section against its checksum, whether or not that has been done before.
    pub(super) fn check_sections(&self, source: &Source) -> Result<()> {
        source.checked(self.group.table, format_args!("the table of partition {}", self.number))?;
        for (kind, extent) in self.sections.iter() {
            if let Err(damage) = source.checked(extent, section_name(kind, self.number)) {
                // A block is a better address than its section.
                for number in 0..self.block_count {
                    match kind {
                        format::KEY_BLOCKS => {
                            self.key_block(Bytes::new(source.bytes()), number).check_keys(source)?
                        }
                        format::HASH_BLOCKS => self
                            .hash_block(Bytes::new(source.bytes()), number)
                            .check_hash(source)?,
                        _ => break,
                    }
                }
                return Err(damage.into());
            }
        }
        Ok(())
    }

    /// The number of the one block that can hold the query.
    #[inline(always)]
    pub(super) fn locate(&self, kernel: impl Kernel, file: Bytes, query: Bytes) -> usize {
        index::locate(kernel, file.skip(self.index), self.block_count.saturating_sub(1), query)
    }

    /// The key block that holds `rank`, which is among the partition's.
    #[inline(always)]
    pub(super) fn key_block_of(&self, file: Bytes, rank: u64) -> Block<'_> {
        // Right unless some block before it was cut short.
        let guess = (rank - self.ranks.start) as usize / BLOCK_KEYS;
        let block = self.key_block(file, guess);
        if rank - block.first_rank.min(rank) < block.len as u64 {
            return block;
        }
        let begins_after = |number| self.key_block(file, number).first_rank > rank;
        self.key_block(file, rows::row_of_rank(guess, self.block_count, begins_after))
    }

    #[inline(always)]
    pub(super) fn key_block(&self, file: Bytes, number: usize) -> Block<'_> {
        let (extent, ranks) = rows::key_row(file, self.keys.rows, number);
        let first_rank = self.ranks.start.wrapping_add(ranks.start as u64);
        Block {
            partition: self,
            number,
            first_rank,
            len: ranks.end.wrapping_sub(ranks.start),
            extent,
        }
    }

    #[inline(always)]
    pub(super) fn hash_block(&self, file: Bytes, number: usize) -> Block<'_> {
        Block {
            extent: rows::hash_row(file, self.hashes.rows, number),
            ..self.key_block(file, number)
        }
    }
}

fn section_name(kind: SectionKind, partition: usize) -> impl Display {
    std::fmt::from_fn(move |f| write!(f, "{} of partition {partition}", format::name(kind)))
}

impl Blocks {
    #[inline(always)]
    fn is_checked(&self, number: usize) -> bool {
        self.checked
            .get(number / 64)
            .is_some_and(|word| word.load(Relaxed) >> (number % 64) & 1 == 1)
    }

    fn name(&self, block: &Block) -> String {
        format!("{} block {} of partition {}", self.noun, block.number, block.partition.number)
    }

    fn start(&self, block: &Block) -> usize {
        self.section.start.wrapping_add(block.extent.start)
    }

    fn check(&self, source: &Source, block: &Block) -> Result<()> {
        let Block { partition, number, first_rank, len, extent } = *block;
        let fits = number < partition.block_count
            && extent.start.saturating_add(extent.len) <= self.section.len
            && (1..=BLOCK_KEYS).contains(&len)
            && partition.ranks.contains(&first_rank)
            && len as u64 <= partition.ranks.end - first_rank;
        let name = std::fmt::from_fn(|f| f.write_str(&self.name(block)));
        if !fits {
            return Err(source.damaged(name, self.start(block), "its row is out of range").into());
        }
        source.checked(Extent { start: self.start(block), ..extent }, name)?;
        if let Some(word) = self.checked.get(number / 64) {
            word.fetch_or(1 << (number % 64), Relaxed);
        }
        Ok(())
    }

    #[cold]
    fn malformed(&self, source: &Source, block: &Block, check: &str) -> Error {
        source.damaged(self.name(block), self.start(block), check).into()
    }
}

impl<'a> Block<'a> {
    /// `len`, which a check has shown to be small. Saying so drops the code for large tries.
    #[inline(always)]
    fn keys(&self) -> usize {
        self.len.min(BLOCK_KEYS)
    }

    /// Starts to load a key block.
    #[inline(always)]
    pub(super) fn prefetch_keys(&self, kernel: impl Kernel, file: Bytes) {
        let partition = self.partition;
        let block = file.skip(partition.keys.start(self));
        // The count is the partition's, not the block's, so that the loop's end is predictable.
        for quarter in 0..partition.prefetch_quarters {
            (0..4).for_each(|line| kernel.prefetch(block, 256 * quarter + 64 * line));
        }
    }

    /// Starts to load a hash block.
    #[inline(always)]
    pub(super) fn prefetch_hash(&self, kernel: impl Kernel, file: Bytes) {
        let block = file.skip(self.partition.hashes.start(self));
        (0..5).for_each(|line| kernel.prefetch(block, 64 * line));
    }

    /// The trie of a key block, which is checked the first time.
    #[inline(always)]
    pub(super) fn trie(&self, source: &'a Source, file: Bytes<'a>) -> Result<Trie<'a>> {
        let partition = self.partition;
        if !partition.keys.is_checked(self.number) {
            self.check_keys(source)?;
        }
        Trie::new(file, partition.keys.start(self), self.keys(), partition.dictionary)
            .ok_or_else(|| self.malformed_keys(source))
    }

    /// The hollow trie of a hash block, which is checked the first time.
    #[inline(always)]
    pub(super) fn hollow_trie(&self, source: &Source, file: Bytes<'a>) -> Result<HollowTrie<'a>> {
        if !self.partition.hashes.is_checked(self.number) {
            self.check_hash(source)?;
        }
        HollowTrie::new(file.skip(self.partition.hashes.start(self)), self.keys())
            .ok_or_else(|| self.malformed_hash(source))
    }

    #[cold]
    pub(super) fn check_keys(self, source: &Source) -> Result<()> {
        let partition = self.partition;
        if !partition.dictionary_checked.load(Relaxed) {
            let dictionary = partition.sections.find(format::DICTIONARY).unwrap_or_default();
            source.checked(dictionary, section_name(format::DICTIONARY, partition.number))?;
            partition.dictionary_checked.store(true, Relaxed);
        }
        partition.keys.check(source, &self)
    }

    #[cold]
    pub(super) fn check_hash(self, source: &Source) -> Result<()> {
        self.partition.hashes.check(source, &self)
    }

    #[cold]
    pub(super) fn malformed_keys(self, source: &Source) -> Error {
        self.partition.keys.malformed(source, &self, "it is not a trie of the keys in its place")
    }

    #[cold]
    pub(super) fn malformed_hash(self, source: &Source) -> Error {
        self.partition.hashes.malformed(source, &self, "it is not the hash of its keys")
    }
}
