//! The Range Min tree of Grossi and Ottaviano, which finds a distant matching parenthesis in
//! logarithmic time.
//!
//! The *excess* at a position is the number of open minus close parentheses before it. Each leaf
//! stores the minimum excess in 512 parentheses, and each inner node the minimum of its eight
//! children.
//!
//! ```text
//! minimum: u32 for each leaf, then for each node of each higher level, up to a level of 8 nodes
//! ```
//!
//! Each level is padded with `u32::MAX` to whole groups of eight, so a group can be compared as one
//! SIMD vector. The tree adds 7% to the size of the parentheses.
//!
//! A leaf's minimum includes the excess at both of its boundaries, so it serves forward and
//! backward searches. Maxima are not needed: the excess changes by one at each step, so it cannot
//! drop below the target without equalling it first.

use super::writer::BitWriter;
use crate::cpu::{Bytes, PARENS_SPAN};

/// Parentheses per leaf.
pub(super) const LEAF_LEN: usize = PARENS_SPAN;
const FAN_OUT: usize = 8;
/// Bytes per group of sibling nodes.
const GROUP_LEN: usize = 4 * FAN_OUT;

pub(super) struct RangeMin<'a> {
    minima: Bytes<'a>,
    leaves: usize,
}

/// The number of groups in the level that is `height` above the leaves.
#[inline(always)]
fn groups(leaves: usize, height: usize) -> usize {
    leaves.saturating_sub(1).unbounded_shr(3 * (height as u32 + 1)) + 1
}

impl<'a> RangeMin<'a> {
    pub(super) fn write(parens: &BitWriter, out: &mut Vec<u8>) {
        let mut level = Vec::new();
        let mut bits = parens.words().flat_map(|word| (0..64).map(move |bit| word >> bit & 1));
        let mut excess = 0;
        for start in (0..parens.len()).step_by(LEAF_LEN) {
            let mut lowest = excess;
            for bit in bits.by_ref().take(LEAF_LEN.min(parens.len() - start)) {
                excess = excess + 2 * bit as u32 - 1;
                lowest = lowest.min(excess);
            }
            level.push(lowest);
        }
        loop {
            level.resize(level.len().next_multiple_of(FAN_OUT), u32::MAX);
            out.extend(level.iter().flat_map(|lowest| lowest.to_le_bytes()));
            if level.len() == FAN_OUT {
                return;
            }
            level = level.chunks(FAN_OUT).filter_map(|nodes| nodes.iter().copied().min()).collect();
        }
    }

    /// The tree that starts at `minima`, for a sequence of `parens_len` parentheses.
    #[inline(always)]
    pub(super) fn new(minima: Bytes<'a>, parens_len: usize) -> Self {
        Self { minima, leaves: parens_len.div_ceil(LEAF_LEN) }
    }

    /// The size of the tree in bytes.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        let levels = (self.leaves.saturating_sub(1) | 1).ilog2() as usize / 3 + 1;
        (0..levels).map(|height| groups(self.leaves, height) * GROUP_LEN).sum()
    }

    /// A bit mask of the nodes in `group` whose minimum is at most `excess`. Groups are numbered
    /// across all levels.
    #[inline(always)]
    fn nodes_at_most(&self, group: usize, excess: usize) -> u32 {
        let minima = self.minima.array::<GROUP_LEN>(group.wrapping_mul(GROUP_LEN));
        let mut nodes = 0;
        for (node, lowest) in minima.as_chunks().0.iter().enumerate() {
            nodes |= u32::from(u32::from_le_bytes(*lowest) <= excess as u32) << node;
        }
        nodes
    }

    /// The nearest leaf after `leaf` (or before it, unless `FORWARD`) whose minimum is at most
    /// `excess`. Climbs until a sibling on that side qualifies, then descends into it.
    #[inline(always)]
    pub(super) fn nearest<const FORWARD: bool>(&self, leaf: usize, excess: usize) -> Option<usize> {
        let (mut node, mut height, mut first) = (leaf, 0, 0);
        let mut candidates = loop {
            let beyond = if FORWARD { !1 << (node % FAN_OUT) } else { !(!0 << (node % FAN_OUT)) };
            node /= FAN_OUT;
            match (self.nodes_at_most(first + node, excess) & beyond, groups(self.leaves, height)) {
                (0, 1) => return None,
                (0, groups) => (height, first) = (height + 1, first + groups),
                (siblings, _) => break siblings,
            }
        };
        loop {
            let nearest =
                if FORWARD { candidates.trailing_zeros() } else { (candidates | 1).ilog2() };
            node = node * FAN_OUT + nearest as usize % FAN_OUT;
            let Some(lower) = height.checked_sub(1) else {
                return (node < self.leaves).then_some(node);
            };
            (height, first) = (lower, first - groups(self.leaves, lower));
            candidates = self.nodes_at_most(first + node, excess);
        }
    }
}
