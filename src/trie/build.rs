//! Builds a trie from sorted keys by lexicographic path decomposition.
//!
//! This takes two steps, because many tries share one label dictionary. `Decomposition::new`
//! produces the tree and the uncompressed labels. After the dictionary has been trained on all
//! labels, `Decomposition::write` serializes the trie.

#![expect(clippy::indexing_slicing, reason = "the labels are sized from the keys that fill them")]

use trieseg_storage::varint;

use crate::bits::{EliasFano, Tree};
use crate::keys::SortedKeys;
use crate::labels::{END, Encoder, FORK, Symbol};

/// The longest stem (common prefix). A symbol takes at most two bytes to encode, so the stem's
/// encoded length fits in the header's `u8`.
const MAX_STEM_LEN: usize = 120;

/// The shape of a trie whose labels have not been compressed yet.
pub(crate) struct Decomposition {
    keys: usize,
    stem_len: usize,
    tree: Vec<u8>,
}

impl Decomposition {
    /// Appends the stem and the labels of `keys` to `labels`, each followed by `END`. All keys, and
    /// all queries that will reach this trie, must share their first `common_len` bytes.
    ///
    /// A key's parent is the nearest earlier key whose label covers the depth at which the key
    /// branches off. The keys are processed in reverse, with a stack of those that have no parent
    /// yet. A key's children are then at the top of the stack, deepest first, so its label is
    /// written back to front.
    pub(crate) fn new(keys: &SortedKeys, common_len: usize, labels: &mut Vec<Symbol>) -> Self {
        let (stem, mut suffixes) = keys.suffixes().split_at(common_len.min(MAX_STEM_LEN));
        labels.extend(stem.iter().map(|&byte| Symbol::from(byte)).chain([END]));
        labels.resize(labels.len() + suffixes.len() + keys.len(), END);
        let mut unwritten = &mut labels[..];
        let mut parentless: Vec<(usize, u8)> = Vec::new();
        let mut degrees = Vec::with_capacity(keys.len());
        for (rank, delta) in keys.deltas().iter().enumerate().rev() {
            let suffix;
            let start = if rank == 0 { 0 } else { suffixes.len() - delta.suffix_len() };
            (suffixes, suffix) = suffixes.split_at(start);
            let (fork, mut literals) = suffix.split_at(usize::from(rank > 0));
            let first_depth = if rank == 0 { stem.len() } else { delta.shared_len() + 1 };
            let mut end = unwritten.len() - 1;
            let mut degree = 0;
            while let Some((depth, byte)) = parentless.pop_if(|(depth, _)| *depth >= first_depth) {
                let after;
                (literals, after) = literals.split_at(depth - first_depth);
                end = put_literals(after, &mut unwritten[..end]) - 1;
                unwritten[end] = FORK + Symbol::from(byte);
                degree += 1;
            }
            end = put_literals(literals, &mut unwritten[..end]);
            unwritten = &mut unwritten[..end];
            degrees.push(degree);
            parentless.extend(fork.first().map(|&byte| (delta.shared_len(), byte)));
        }
        Self::of_degrees(degrees.into_iter().rev(), stem.len())
    }

    /// Builds the tree from the number of children of each node, in preorder.
    pub(super) fn of_degrees(
        degrees: impl ExactSizeIterator<Item = usize>,
        stem_len: usize,
    ) -> Self {
        let (keys, mut tree) = (degrees.len(), Vec::new());
        Tree::write(degrees, &mut tree);
        Self { keys, stem_len, tree }
    }

    /// Serializes the trie. Its stem and labels must be the next ones in `encoder`.
    pub(crate) fn write(&self, encoder: &mut Encoder, out: &mut Vec<u8>) {
        let (codes, ends) = encoder.take(1 + self.keys);
        varint::write(out, codes.len() as u64);
        out.extend([self.stem_len as u8, ends[0] as u8]);
        out.extend_from_slice(&self.tree);
        EliasFano::write(&ends[1..], out);
        out.extend_from_slice(codes);
    }
}

/// Copies `literals` to the end of `symbols`, and returns the index at which they start.
#[inline]
fn put_literals(literals: &[u8], symbols: &mut [Symbol]) -> usize {
    let start = symbols.len() - literals.len();
    for (symbol, &byte) in symbols[start..].iter_mut().zip(literals) {
        *symbol = byte.into();
    }
    start
}
