//! Builds a trie from sorted keys by lexicographic path decomposition.
//!
//! This takes two steps, because many tries share one label dictionary. `Decomposition::new`
//! produces the tree and the uncompressed labels. After the dictionary has been trained on all
//! labels, `Decomposition::write` serializes the trie.

#![expect(clippy::indexing_slicing, reason = "a trie has a stem and a first key")]

use trieseg_storage::varint;

use crate::bits::{EliasFano, Tree};
use crate::keys::SortedKeys;
use crate::labels::Encoder;
use crate::words::{STOP, Symbol, append_labels};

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
    /// Appends the stem and the labels of `keys` to `labels`, each followed by `STOP`. All keys, and
    /// all queries that will reach this trie, must share their first `common_len` bytes.
    pub(crate) fn new(keys: &SortedKeys, common_len: usize, labels: &mut Vec<Symbol>) -> Self {
        let stem = &keys.suffixes()[..common_len.min(MAX_STEM_LEN)];
        labels.extend(stem.iter().map(|&byte| Symbol::from(byte)).chain([STOP]));
        let mut degrees = Vec::with_capacity(keys.len());
        append_labels(keys, stem.len(), STOP, labels, |degree| degrees.push(degree));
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
