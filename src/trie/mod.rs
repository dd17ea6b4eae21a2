//! The path-decomposed trie: lexicographic, or with the differences that `centroid` tells of.
//!
//! ```text
//! bytes of codes: varint | stem: u8 | codes of the stem: u8 | tree | ends of the labels, Elias-Fano | codes of the labels
//! ```
//!
//! Each key is a node, whose preorder number is the key's rank. Its label is the rest of the key
//! after the byte at which it leaves its parent, with a *fork* wherever a child leaves in turn:
//!
//! ```text
//! walk     w a l [l] k [s] [e]      [l] leads to wall, [s] to walks, [e] to walked
//! walked   [r] d                    [r] leads to walker
//! ```
//!
//! A fork stands before the literal that it replaces, and is greater than it. Several at one place
//! run from high to low, so the j-th fork of a label leads to the j-th child from the right.
//!
//! The *stem* is a prefix of all keys that the caller also vouches for in every query, so a search
//! skips it. Its codes come first, and count as a part of the root's range.
//!
//! Methods return `None` when the bytes are not a trie.

mod access;
mod build;
mod centroid;
mod room;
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
    ends: EliasFano<'a>,
    file: Bytes<'a>,
    /// Where in the file the codes begin.
    codes: usize,
    stem_len: usize,
    stem_codes: usize,
    dictionary: Dictionary,
}

/// What a query works out once, to move about a trie.
struct Guide<K: Kernel> {
    navigator: Navigator<K>,
    ends: EliasFanoReader<K>,
}

impl<'a> Trie<'a> {
    /// The trie of `keys` keys that begins at `start`. The file has two bits for each.
    #[inline(always)]
    pub(crate) fn new(
        file: Bytes<'a>,
        start: usize,
        keys: usize,
        dictionary: Dictionary,
    ) -> Option<Self> {
        let mut bytes = file.skip(start);
        let codes_len = bytes.take_varint().filter(|&len| len <= file.end())?;
        let [stem_len, stem_codes] = bytes.take_bits(16).array(0).map(usize::from);
        let tree = Tree::take(&mut bytes, keys);
        let ends = EliasFano::take(&mut bytes, keys, codes_len);
        Some(Self { tree, ends, file, codes: bytes.start(), stem_len, stem_codes, dictionary })
    }

    pub(crate) fn tree(&self) -> Tree<'a> {
        self.tree
    }

    #[inline(always)]
    fn guide<K: Kernel>(&self, kernel: K) -> Guide<K> {
        Guide { navigator: self.tree.navigator(kernel), ends: self.ends.reader(kernel) }
    }

    /// Where in the file a range of the codes lies.
    #[inline(always)]
    fn in_file(&self, codes: Range<usize>) -> Option<Range<usize>> {
        let [start, end] = [codes.start, codes.end].map(|at| self.codes.wrapping_add(at));
        (end <= self.file.end()).then_some(start..end)
    }

    /// The label of `rank`, and a cursor before the next.
    #[inline(always)]
    fn label<K: Kernel>(
        &self,
        guide: &Guide<K>,
        rank: usize,
    ) -> Option<(Range<usize>, EliasFanoCursor)> {
        let (mut codes, next) = self.ends.get(&guide.ends, rank);
        if rank == 0 {
            codes.start = self.stem_codes;
        }
        Some((self.in_file(codes)?, next))
    }

    /// Takes the first word off `label`, if any is left.
    #[inline(always)]
    fn next_word(&self, label: &mut Range<usize>) -> Option<Word<'a>> {
        if label.start < label.end {
            Some(self.dictionary.next_word(self.file, label))
        } else {
            None
        }
    }
}
