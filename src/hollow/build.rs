//! Builds a hollow trie from the bits at which neighbouring keys differ.

#![expect(clippy::indexing_slicing, reason = "a branch is the index of a key")]

use trieseg_storage::varint;

use crate::bits::{BitVector, BitWriter, Tree};
use crate::cpu::low_bits;
use crate::keys::{Delta, SortedKeys};

/// The keys `first..end`, under the branch `top` if there are several.
#[derive(Clone, Copy)]
struct Subtrie {
    first: usize,
    end: usize,
    top: usize,
    bits_passed: usize,
}

/// Writes the hollow trie of `keys`, of which there is at least one.
pub(crate) fn write(keys: &SortedKeys, out: &mut Vec<u8>) {
    let deltas = keys.deltas();
    let (top, children) = binary_trie(deltas);
    let (mut widths, mut steps) = (BitWriter::default(), BitWriter::default());
    let mut degrees = Vec::with_capacity(keys.len());
    let mut pending = vec![Subtrie { first: 0, end: keys.len(), top, bits_passed: 0 }];
    let mut lefts = Vec::new();
    while let Some(mut path) = pending.pop() {
        let siblings = pending.len();
        while path.end - path.first > 1 {
            let branch = path.top;
            let bits_passed = deltas[branch].first_different_bit() + 1;
            let left = Subtrie { end: branch, top: children[branch][0], bits_passed, ..path };
            let right = Subtrie { first: branch, top: children[branch][1], bits_passed, ..path };
            let goes_right = right.end - branch > branch - left.first;

            let step = ((bits_passed - path.bits_passed) << 1 | usize::from(goes_right)) as u64;
            let width = step.ilog2() as usize;
            widths.push(1 << (width - 1), width);
            steps.push(low_bits(step, width), width);
            if goes_right {
                lefts.push(left);
                path = right;
            } else {
                pending.push(right);
                path = left;
            }
        }
        pending.extend(lefts.drain(..).rev());
        degrees.push(pending.len() - siblings);
    }
    varint::write(out, steps.len() as u64);
    Tree::write(degrees.into_iter(), out);
    BitVector::write(&widths, out);
    steps.write(out);
}

/// The top branch, and each branch's two children. Branch `i` parts key `i` from the one before,
/// and lies above all nearby branches at later bits.
fn binary_trie(deltas: &[Delta]) -> (usize, Vec<[usize; 2]>) {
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
    (right_edge.first().copied().unwrap_or(0), children)
}
