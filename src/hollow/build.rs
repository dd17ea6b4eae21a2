//! Builds a centroid hollow trie from sorted keys. It needs only the position of the first bit at
//! which each key differs from the previous one. The parent module describes the layout.

#![expect(clippy::indexing_slicing, reason = "branches are numbered by the keys that they precede")]

use trieseg_storage::varint;

use crate::bits::{BitVector, BitWriter, Tree};
use crate::cpu::low_bits;
use crate::keys::{BITS_PER_BYTE, Delta, binary_trie};

/// Writes the hollow trie of the keys that have these `deltas`. There must be one, and all must
/// share their first `stem_len` bytes.
pub(crate) fn write(deltas: &[Delta], stem_len: usize, out: &mut Vec<u8>) {
    let (whole, children) = binary_trie(deltas);
    let (mut widths, mut steps) = (BitWriter::default(), BitWriter::default());
    let mut degrees = Vec::with_capacity(deltas.len());
    // Subtries that are still to be written, each with the number of key bits consumed above it.
    // Each iteration follows one heavy path down to a leaf, and writes it as one node.
    let mut pending = vec![(whole, BITS_PER_BYTE * stem_len)];
    let mut lefts = Vec::new();
    while let Some((mut path, mut bits_passed)) = pending.pop() {
        let siblings = pending.len();
        while path.len() > 1 {
            let [left, right] = path.split(&children);
            let goes_right = right.len() > left.len();
            let before =
                std::mem::replace(&mut bits_passed, deltas[path.top].first_different_bit() + 1);
            let step = ((bits_passed - before) << 1 | usize::from(goes_right)) as u64;
            let width = step.ilog2() as usize;
            widths.push(1 << (width - 1), width);
            steps.push(low_bits(step, width), width);
            if goes_right {
                lefts.push((left, bits_passed));
                path = right;
            } else {
                pending.push((right, bits_passed));
                path = left;
            }
        }
        // Order the children so that the stack yields them in key order.
        pending.extend(lefts.drain(..).rev());
        degrees.push(pending.len() - siblings);
    }
    varint::write(out, steps.len() as u64);
    Tree::write(degrees.into_iter(), out);
    BitVector::write(&widths, out);
    steps.write(out);
}
