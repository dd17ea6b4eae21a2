//! Builds a trie from sorted keys by centroid path decomposition.
//!
//! Each path follows the child with the most keys, so the tree's height is logarithmic for any
//! keys. In exchange, a fork can be less or greater than the literal that it replaces, and a node's
//! preorder number is no longer its key's rank.
//!
//! Such a path can also continue past the end of a shorter key. So every key must end with the
//! terminator `KEY_END`, and contain it nowhere else: a fork on that byte means that a key ends
//! there. Where the terminator would be a label's last literal, it is omitted.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

#![expect(clippy::indexing_slicing, reason = "branches are numbered by the keys that they precede")]

use super::build::Decomposition;
use crate::keys::{SortedKeys, Subtrie, binary_trie};
use crate::words::{FORK, STOP, Symbol};

pub(crate) const KEY_END: u8 = 0;

impl Decomposition {
    /// Appends an empty stem and the labels of `keys` to `labels`, each followed by `STOP`.
    pub(crate) fn centroid(keys: &SortedKeys, labels: &mut Vec<Symbol>) -> Self {
        let (deltas, (whole, branches)) = (keys.deltas(), binary_trie(keys.deltas()));
        let mut starts = vec![0];
        deltas.iter().for_each(|delta| starts.push(starts[starts.len() - 1] + delta.suffix_len()));
        // The bytes of a key from `depth` on. The keys are front coded, but this is only called for
        // the first key of a subtrie. That key differs from its predecessor at or above the
        // subtrie's root, so its stored suffix has every byte that is needed.
        let bytes_from = |key: usize, depth: usize| {
            &keys.suffixes()[starts[key] + depth - deltas[key].shared_len()..starts[key + 1]]
        };
        let literals = |bytes: &[u8], labels: &mut Vec<Symbol>| {
            labels.extend(bytes.iter().map(|&byte| Symbol::from(byte)))
        };

        labels.push(STOP);
        let (mut pending, mut degrees) = (vec![(whole, 0)], Vec::with_capacity(keys.len()));
        let (mut children, mut unsplit) = (Vec::new(), Vec::new());
        while let Some((mut path, mut depth)) = pending.pop() {
            let siblings = pending.len();
            while path.len() > 1 {
                let fork_depth = deltas[path.top].shared_len();
                literals(&bytes_from(path.first, depth)[..fork_depth - depth], labels);
                depth = fork_depth;
                // The input is a binary trie. Merge its branches on the bits of this byte, to get
                // the children of one node of the byte-wise trie.
                unsplit.push(path);
                while let Some(part) = unsplit.pop() {
                    match part.len() > 1 && deltas[part.top].shared_len() == depth {
                        true => unsplit.extend(part.split(&branches)),
                        false => children.push(part),
                    }
                }
                path = children.iter().copied().max_by_key(Subtrie::len).unwrap_or(path);
                for light in children.drain(..).filter(|child| child.first != path.first) {
                    labels.push(FORK + Symbol::from(bytes_from(light.first, depth)[0]));
                    pending.push((light, depth + 1));
                }
            }
            let rest = bytes_from(path.first, depth);
            literals(rest.strip_suffix(&[KEY_END]).unwrap_or(rest), labels);
            labels.push(STOP);
            degrees.push(pending.len() - siblings);
        }
        Self::of_degrees(degrees.into_iter(), 0)
    }
}
