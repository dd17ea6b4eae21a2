//! The paper's Range Min tree: the lowest excess in each leaf of 512 parentheses, and in each
//! group of eight nodes above them.
//!
//! ```text
//! minimum: u32 * those of the leaves, then of each level above, up to a level of one group
//! ```
//!
//! Each level is padded with ones to whole groups, so a group is compared as one vector. The tree
//! adds 7% to the parentheses.
//!
//! A leaf's minimum covers the excess at both of its ends, so it serves searches both ways. No
//! maxima are needed: the excess moves by one, so it cannot pass its target without meeting it.

use super::BitWriter;
use crate::cpu::{Bytes, PARENS_SPAN};

pub(super) const LEAF: usize = PARENS_SPAN;
const FAN_OUT: usize = 8;
const GROUP_LEN: usize = 4 * FAN_OUT;

pub(super) struct RangeMin<'a> {
    minima: Bytes<'a>,
    leaves: usize,
}

/// The groups of the level that is `height` above the leaves.
#[inline(always)]
fn groups(leaves: usize, height: usize) -> usize {
    leaves.saturating_sub(1).unbounded_shr(3 * (height as u32 + 1)) + 1
}

impl<'a> RangeMin<'a> {
    pub(super) fn write(parens: &BitWriter, out: &mut Vec<u8>) {
        let mut level = Vec::new();
        let mut bits = parens.words().flat_map(|word| (0..64).map(move |bit| word >> bit & 1));
        let mut excess = 0;
        for start in (0..parens.len()).step_by(LEAF) {
            let mut lowest = excess;
            for bit in bits.by_ref().take(LEAF.min(parens.len() - start)) {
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

    /// The tree at the front of `minima`.
    #[inline(always)]
    pub(super) fn new(minima: Bytes<'a>, parens_len: usize) -> Self {
        Self { minima, leaves: parens_len.div_ceil(LEAF) }
    }

    /// Its bytes.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        let levels = (self.leaves.saturating_sub(1) | 1).ilog2() as usize / 3 + 1;
        (0..levels).map(|height| groups(self.leaves, height) * GROUP_LEN).sum()
    }

    /// A bit for each node of the group numbered `group` in which the excess is as low as `excess`.
    #[inline(always)]
    fn reaching(&self, group: usize, excess: usize) -> u32 {
        let minima = self.minima.array::<GROUP_LEN>(group.wrapping_mul(GROUP_LEN));
        let mut nodes = 0;
        for (node, lowest) in minima.as_chunks().0.iter().enumerate() {
            nodes |= u32::from(u32::from_le_bytes(*lowest) <= excess as u32) << node;
        }
        nodes
    }

    /// The nearest leaf after `leaf`, or before it, in which the excess is as low as `excess`.
    #[inline(always)]
    pub(super) fn nearest<const FORWARD: bool>(&self, leaf: usize, excess: usize) -> Option<usize> {
        let (mut node, mut height, mut first) = (leaf, 0, 0);
        let mut reaching = loop {
            let beyond = if FORWARD { !1 << (node % FAN_OUT) } else { !(!0 << (node % FAN_OUT)) };
            node /= FAN_OUT;
            match (self.reaching(first + node, excess) & beyond, groups(self.leaves, height)) {
                (0, 1) => return None,
                (0, groups) => (height, first) = (height + 1, first + groups),
                (siblings, _) => break siblings,
            }
        };
        loop {
            let nearest = if FORWARD { reaching.trailing_zeros() } else { (reaching | 1).ilog2() };
            node = node * FAN_OUT + nearest as usize % FAN_OUT;
            let Some(lower) = height.checked_sub(1) else {
                return (node < self.leaves).then_some(node);
            };
            (height, first) = (lower, first - groups(self.leaves, lower));
            reaching = self.reaching(first + node, excess);
        }
    }
}
