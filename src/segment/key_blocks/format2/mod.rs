//! Key blocks of format 2. Each is a `trie_table` over up to 16 tries. A trie is either a
//! `small_trie` of whole keys, or one with `tails`. All are compressed with `codes` from a
//! dictionary that the whole partition shares.

mod batch;
mod cut;
mod scanner;
mod searcher;
mod write;

pub(super) use batch::Pipeline;
pub(super) use scanner::{Scanner, max_scan_memory};
pub(super) use searcher::Searcher;
pub(super) use write::encode;

use super::KeyBlock;
use crate::codes::{Dictionary, LeadTables};
use crate::cpu::{Bytes, Kernel};
use crate::keys::ChunkBuffer;
use crate::segment::layout::trie_table::{TriePlace, TrieTable};
use crate::small_trie::{Goal, SmallTrie};
use crate::tails::{Pattern, TailedTrie, read_patterns};

/// What the blocks of a partition share, as far as it is decoded in memory.
pub(crate) struct Tables {
    /// `None` if the dictionary is empty.
    leads: Option<Box<LeadTables>>,
    /// The offset of the dictionary among the bytes that the partition holds.
    dictionary: usize,
    patterns: Box<[Pattern]>,
}

impl Tables {
    /// `None` if either section is malformed.
    pub(super) fn read(dictionary: &[u8], offset: usize, patterns: &[u8]) -> Option<Self> {
        let leads = if dictionary.is_empty() { None } else { Some(LeadTables::read(dictionary)?) };
        Some(Self { leads, dictionary: offset, patterns: read_patterns(patterns)? })
    }

    pub(super) fn memory(&self) -> usize {
        let leads = self.leads.as_deref().map_or(0, size_of_val);
        leads + self.patterns.iter().map(Pattern::memory).sum::<usize>()
    }
}

/// A block with its table of tries.
#[derive(Clone, Copy)]
pub(in crate::segment) struct Block<'a> {
    table: TrieTable<'a>,
    dictionary: Dictionary<'a>,
    patterns: &'a [Pattern],
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn new(block: KeyBlock<'a>, tables: &'a Tables) -> Option<Self> {
        let table = TrieTable::new(block.bytes, block.size, block.len, true)?;
        let leads = tables.leads.as_deref().unwrap_or_else(|| LeadTables::plain());
        let dictionary = Dictionary::new(leads, block.held.skip(tables.dictionary));
        Some(Self { table, dictionary, patterns: &tables.patterns })
    }

    /// Finds trie `number`, and prefetches it.
    #[inline(always)]
    fn place(&self, kernel: impl Kernel, number: usize) -> Option<TriePlace<'a>> {
        let place = self.table.place(number)?;
        // Codes are read from both ends.
        for offset in [0, 64, 128, place.size.wrapping_sub(1), place.size.wrapping_sub(65)] {
            kernel.prefetch(place.bytes, offset);
        }
        Some(place)
    }

    #[inline(always)]
    fn small_trie(&self, place: &TriePlace<'a>) -> Option<SmallTrie<'a>> {
        SmallTrie::new(self.dictionary, place.bytes, place.size, place.stem_len)
    }

    #[inline(always)]
    fn tailed_trie(&self, place: &TriePlace<'a>) -> Option<TailedTrie<'a>> {
        let tables = (self.dictionary, self.patterns);
        TailedTrie::new(tables, place.bytes, place.size, place.ranks.len(), place.stem_len)
    }

    /// The only trie that can hold `query`.
    #[inline(always)]
    pub(super) fn locate(&self, kernel: impl Kernel, query: Bytes) -> Option<TriePlace<'a>> {
        self.place(kernel, self.table.locate(kernel, query))
    }

    /// Like `slice::binary_search`, in the trie that `locate` gave. The number in `Err` is only
    /// meaningful with `bound`.
    #[inline(always)]
    pub(super) fn search(
        &self,
        kernel: impl Kernel,
        place: &TriePlace<'a>,
        query: Bytes,
        bound: bool,
    ) -> Option<Result<usize, usize>> {
        let found = if place.has_tails {
            self.tailed_trie(place)?.search(kernel, query, bound)?
        } else {
            let found =
                self.small_trie(place)?.search(kernel, query, Goal { bound, prefix: false })?;
            found.map(|(rank, _)| rank)
        };
        match found {
            Ok(rank) => (rank < place.ranks.len()).then_some(Ok(place.ranks.start + rank)),
            Err(lesser) => Some(Err(place.ranks.end.min(place.ranks.start + lesser))),
        }
    }

    pub(super) fn check_tries(&self) -> Option<()> {
        self.table.has_whole_stems().then_some(())?;
        (0..self.table.len).try_for_each(|number| match self.table.place(number)? {
            place if place.has_tails => self.tailed_trie(&place)?.check(),
            place => self.small_trie(&place)?.check(),
        })
    }

    /// The trie that holds `rank`. Its stem is left in `stem`.
    #[inline(always)]
    fn locate_rank(
        &self,
        kernel: impl Kernel,
        rank: usize,
        stem: &mut ChunkBuffer<u8>,
    ) -> Option<TriePlace<'a>> {
        let number = self.table.locate_rank(rank);
        let place = self.place(kernel, number).filter(|place| place.ranks.contains(&rank))?;
        self.table.stem(kernel, number, stem)?;
        Some(place)
    }

    #[inline(always)]
    pub(super) fn key(&self, kernel: impl Kernel, rank: usize, buffer: Vec<u8>) -> Option<Vec<u8>> {
        let mut key = ChunkBuffer::reusing(buffer);
        let place = self.locate_rank(kernel, rank, &mut key)?;
        match place.has_tails {
            true => self.tailed_trie(&place)?.key(kernel, rank - place.ranks.start, &mut key)?,
            false => self.small_trie(&place)?.key(kernel, rank - place.ranks.start, &mut key)?,
        }
        Some(key.into_vec())
    }
}
