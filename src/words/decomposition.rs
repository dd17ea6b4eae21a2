//! Turns sorted keys into the labels of their lexicographic path decomposition.
//!
//! Each path of the trie follows the smallest child down to a key, and becomes one node. A node's
//! label is the rest of its key after the byte at which it branches off its parent. Between those
//! literals is a fork wherever a child branches off. For the keys walk, walked, walker, walks and
//! wall, with forks in brackets:
//!
//! ```text
//! walk     w a l [l] k [s] [e]      [l] leads to wall, [s] to walks, [e] to walked
//! walked   [r] d                    [r] leads to walker
//! ```
//!
//! A fork comes just before the literal that it replaces, and is greater than that literal. Several
//! forks at one position are in descending order. In preorder, node `i` is the key of rank `i`.

#![expect(clippy::indexing_slicing, reason = "the labels are sized from the keys that fill them")]

use super::{FORK, Symbol};
use crate::keys::SortedKeys;

/// Appends the labels of `keys` in preorder, each followed by `terminator`. The root's label leaves
/// out the first `stem_len` bytes, which all keys must share. `degree` is called with the number of
/// forks of each label, from the last label to the first.
///
/// A key's parent is the nearest earlier key whose label covers the depth at which the key branches
/// off. The keys are processed in reverse, with a stack of those that have no parent yet. A key's
/// children are then at the top of the stack, deepest first, so its label is written back to front.
pub(crate) fn append_labels(
    keys: &SortedKeys,
    stem_len: usize,
    terminator: Symbol,
    labels: &mut Vec<Symbol>,
    mut degree: impl FnMut(usize),
) {
    let mut suffixes = &keys.suffixes()[stem_len..];
    labels.resize(labels.len() + suffixes.len() + keys.len(), terminator);
    let mut unwritten = &mut labels[..];
    let mut parentless: Vec<(usize, u8)> = Vec::new();
    for (rank, delta) in keys.deltas().iter().enumerate().rev() {
        let suffix;
        let start = if rank == 0 { 0 } else { suffixes.len() - delta.suffix_len() };
        (suffixes, suffix) = suffixes.split_at(start);
        let (fork, mut literals) = suffix.split_at(usize::from(rank > 0));
        let first_depth = if rank == 0 { stem_len } else { delta.shared_len() + 1 };
        let (mut end, waiting) = (unwritten.len() - 1, parentless.len());
        while let Some((depth, byte)) = parentless.pop_if(|(depth, _)| *depth >= first_depth) {
            let after;
            (literals, after) = literals.split_at(depth - first_depth);
            end = put_literals(after, &mut unwritten[..end]) - 1;
            unwritten[end] = FORK + Symbol::from(byte);
        }
        end = put_literals(literals, &mut unwritten[..end]);
        unwritten = &mut unwritten[..end];
        degree(waiting - parentless.len());
        parentless.extend(fork.first().map(|&byte| (delta.shared_len(), byte)));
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
