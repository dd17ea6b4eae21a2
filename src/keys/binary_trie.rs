//! The compacted binary trie (Patricia trie) of sorted keys, from which the hollow trie and the
//! centroid decomposition are built.
//!
//! Branch `i` is the node that separates key `i` from key `i - 1`. The trie is the Cartesian tree
//! of the bit positions at which neighbouring keys first differ, so it is built in linear time.

use super::sorted::Delta;

/// The trie of the keys that have these `deltas`, and the two child branches of each branch. There
/// must be a key.
#[expect(clippy::indexing_slicing, reason = "a branch is the index of a key")]
pub(crate) fn binary_trie(deltas: &[Delta]) -> (Subtrie, Vec<[usize; 2]>) {
    let bit = |branch: usize| deltas[branch].first_different_bit();
    let mut children = vec![[0; 2]; deltas.len()];
    let mut right_edge = Vec::new();
    for branch in 1..deltas.len() {
        while let Some(below) = right_edge.pop_if(|above| bit(*above) > bit(branch)) {
            children[branch][0] = below;
        }
        if let Some(&above) = right_edge.last() {
            children[above][1] = branch;
        }
        right_edge.push(branch);
    }
    let top = right_edge.first().copied().unwrap_or(0);
    (Subtrie { first: 0, end: deltas.len(), top }, children)
}

/// The subtrie of the keys `first..end`. If there are several, its root is the branch `top`.
#[derive(Clone, Copy)]
pub(crate) struct Subtrie {
    pub first: usize,
    pub end: usize,
    pub top: usize,
}

impl Subtrie {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.end - self.first
    }

    /// Its left and right subtries, given the `children` of all branches.
    #[inline]
    pub(crate) fn split(self, children: &[[usize; 2]]) -> [Self; 2] {
        let [left, right] = children.get(self.top).copied().unwrap_or_default();
        [Self { end: self.top, top: left, ..self }, Self { first: self.top, top: right, ..self }]
    }
}
