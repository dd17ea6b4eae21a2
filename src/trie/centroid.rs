//! Turns sorted keys into the labels of their centroid decomposition.
//!
//! A path follows the child with the most keys, so the tree's height is logarithmic whatever the
//! keys. Forks then lie on both sides of their literals, and a node's number is no longer a rank.
//!
//! Such a path can pass the end of a key. So each key must end with `KEY_END`, and have none before:
//! a fork on that byte says "a key ends here". As a literal it is left out.

#![expect(clippy::indexing_slicing, reason = "a branch is the index of a key")]

use super::Decomposition;
use crate::keys::{SortedKeys, Subtrie};
use crate::labels::{END, FORK, Symbol};

pub(crate) const KEY_END: u8 = 0;

impl Decomposition {
    /// Appends an empty stem and the labels of `keys` to `labels`, each followed by `END`.
    pub(crate) fn centroid(keys: &SortedKeys, labels: &mut Vec<Symbol>) -> Self {
        let (deltas, (whole, branches)) = (keys.deltas(), keys.binary_trie());
        let mut starts = vec![0];
        deltas.iter().for_each(|delta| starts.push(starts[starts.len() - 1] + delta.suffix_len()));
        // A subtrie's first key leaves the key before it no later than the subtrie begins, so its
        // suffix has every byte down to the subtrie's first branch.
        let bytes_from = |key: usize, depth: usize| {
            &keys.suffixes()[starts[key] + depth - deltas[key].shared_len()..starts[key + 1]]
        };
        let literals = |bytes: &[u8], labels: &mut Vec<Symbol>| {
            labels.extend(bytes.iter().map(|&byte| Symbol::from(byte)))
        };

        labels.push(END);
        let (mut pending, mut degrees) = (vec![(whole, 0)], Vec::with_capacity(keys.len()));
        let (mut children, mut unsplit) = (Vec::new(), Vec::new());
        while let Some((mut path, mut depth)) = pending.pop() {
            let siblings = pending.len();
            while path.len() > 1 {
                let fork_depth = deltas[path.top].shared_len();
                literals(&bytes_from(path.first, depth)[..fork_depth - depth], labels);
                depth = fork_depth;
                // The branches on the bits of one byte make one node of a trie of bytes.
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
            labels.push(END);
            degrees.push(pending.len() - siblings);
        }
        Self::of_degrees(degrees.into_iter(), 0)
    }
}
