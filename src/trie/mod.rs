//! A succinct path-decomposed trie (Grossi and Ottaviano), which maps keys to ranks and back.
//! It is the key block of format 1, and the whole of a string dictionary.
//!
//! ```text
//! length of the codes: varint | length of the stem: u8 | length of the stem's codes: u8
//! | DFUDS tree | end offsets of the labels, Elias-Fano | codes of the stem and the labels
//! ```
//!
//! The trie is decomposed into paths that each end at a key, and each path becomes one node of the
//! stored tree. Paths follow the smallest child, so a node's preorder number is its key's rank.
//! (`centroid` describes the other decomposition, and how it differs.)
//!
//! `words::decomposition` describes a node's *label*, with its *literals* and *forks*. The j-th fork
//! of a label leads to the node's j-th child from the right. Labels are stored as *codes* for the
//! words of a dictionary.
//!
//! The *stem* is a prefix of all keys that the caller guarantees every query to have too, so a
//! search skips it. Its codes come first, and are counted in the range of the root's label.
//!
//! Methods return `None` if the trie is corrupt.

mod access;
mod build;
mod centroid;
mod scan;
mod search;
mod walk;

pub(crate) use build::Decomposition;
pub(crate) use centroid::KEY_END;
pub(crate) use scan::Scan;
pub(crate) use walk::Walk;

use std::ops::Range;

use crate::bits::{EliasFano, EliasFanoCursor, EliasFanoReader, Navigator, Tree};
use crate::cpu::{Bytes, Kernel};
use crate::labels::{Dictionary, Word};

#[derive(Clone, Copy)]
pub(crate) struct Trie<'a> {
    tree: Tree<'a>,
    /// The end offset of each label within the codes.
    ends: EliasFano<'a>,
    /// The buffer that has the trie, and the offset of the codes in it.
    file: Bytes<'a>,
    codes: usize,
    /// The length of the stem in key bytes.
    stem_len: usize,
    /// The length of the stem's codes in bytes.
    stem_codes: usize,
    dictionary: Dictionary,
    /// The buffer that has the dictionary.
    words: Bytes<'a>,
}

/// The tables for tree navigation and label lookup. They are not stored in the file: each query
/// computes them once.
struct QueryTables<K: Kernel> {
    navigator: Navigator<K>,
    ends: EliasFanoReader<K>,
}

impl<'a> Trie<'a> {
    /// Reads the trie of `keys` keys at `bytes`. The caller must have checked that its buffer
    /// has at least two bits per key, since that bounds every loop.
    #[inline(always)]
    pub(crate) fn new(
        mut bytes: Bytes<'a>,
        keys: usize,
        dictionary: Dictionary,
        words: Bytes<'a>,
    ) -> Option<Self> {
        let (file, words) = (bytes.rewound(), words.rewound());
        let codes_len = bytes.take_varint().filter(|&len| len <= file.end())?;
        let [stem_len, stem_codes] = bytes.take_bits(16).array(0).map(usize::from);
        let tree = Tree::take(&mut bytes, keys);
        let ends = EliasFano::take(&mut bytes, keys, codes_len);
        Some(Self {
            tree,
            ends,
            file,
            codes: bytes.start(),
            stem_len,
            stem_codes,
            dictionary,
            words,
        })
    }

    pub(crate) fn tree(&self) -> Tree<'a> {
        self.tree
    }

    #[inline(always)]
    fn query_tables<K: Kernel>(&self, kernel: K) -> QueryTables<K> {
        QueryTables { navigator: self.tree.navigator(kernel), ends: self.ends.reader(kernel) }
    }

    /// Converts a range within the codes to a range of the file. `None` if it ends past the file.
    #[inline(always)]
    fn file_range(&self, codes: Range<usize>) -> Option<Range<usize>> {
        let [start, end] = [codes.start, codes.end].map(|at| self.codes.wrapping_add(at));
        (end <= self.file.end()).then_some(start..end)
    }

    /// The file range of the label of `rank`, and a cursor at the next label.
    #[inline(always)]
    fn label<K: Kernel>(
        &self,
        tables: &QueryTables<K>,
        rank: usize,
    ) -> Option<(Range<usize>, EliasFanoCursor)> {
        let (mut codes, next) = self.ends.get(&tables.ends, rank);
        if rank == 0 {
            codes.start = self.stem_codes;
        }
        Some((self.file_range(codes)?, next))
    }

    /// Decodes the first word of `label` and advances `label` past it. `None` if the label is
    /// empty.
    #[inline(always)]
    fn next_word(&self, label: &mut Range<usize>) -> Option<Word<'a>> {
        if label.start < label.end {
            Some(self.dictionary.next_word(self.words, self.file, label))
        } else {
            None
        }
    }
}
