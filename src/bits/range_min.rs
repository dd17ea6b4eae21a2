//! The paper's Range Min tree: the lowest excess in each leaf of 512 parentheses, and in each
//! group of eight nodes above them.
//!
//! ```text
//! minima of the leaves, then of each level above, up to a level of at most eight: packed
//! ```
//!
//! A leaf's minimum covers the excess at both of its ends, so it serves searches both ways. No
//! maxima are needed: the excess moves by one, so it cannot pass its target without meeting it.

use super::BitWriter;
use super::packed::Packed;
use crate::cpu::{Bytes, PARENS_SPAN};

pub(super) const LEAF: usize = PARENS_SPAN;
const FAN_OUT: usize = 8;
const MAX_LEVELS: usize = usize::BITS as usize / 3;

pub(super) struct RangeMin<'a> {
    minima: Packed<'a>,
    leaves: usize,
}

/// The index of the first node and the number of nodes of each level, from the leaves up.
#[inline(always)]
fn levels(leaves: usize) -> impl Iterator<Item = (usize, usize)> {
    std::iter::successors(Some((0, leaves)), |&(first, count)| {
        (count > FAN_OUT).then(|| (first + count, count.div_ceil(FAN_OUT)))
    })
}

impl<'a> RangeMin<'a> {
    pub(super) fn write(parens: &BitWriter, out: &mut Vec<u8>) {
        let mut level = Vec::new();
        let mut bits = parens.words().flat_map(|word| (0..64).map(move |bit| word >> bit & 1));
        let mut excess = 0;
        for start in (0..parens.len()).step_by(LEAF) {
            let mut lowest = excess;
            for bit in bits.by_ref().take(LEAF.min(parens.len() - start)) {
                excess = excess + 2 * bit as usize - 1;
                lowest = lowest.min(excess);
            }
            level.push(lowest);
        }
        let mut minima = level.clone();
        while level.len() > FAN_OUT {
            level = level.chunks(FAN_OUT).filter_map(|nodes| nodes.iter().copied().min()).collect();
            minima.extend(&level);
        }
        Packed::write(&minima, out);
    }

    #[inline(always)]
    pub(super) fn take(bytes: &mut Bytes<'a>, parens_len: usize) -> Self {
        let leaves = parens_len.div_ceil(LEAF);
        let nodes = levels(leaves).map(|(_, count)| count).sum();
        Self { minima: Packed::take(bytes, nodes), leaves }
    }

    /// The nearest leaf after `leaf`, or before it, in which the excess is as low as `excess`.
    #[inline(always)]
    pub(super) fn nearest<const FORWARD: bool>(&self, leaf: usize, excess: usize) -> Option<usize> {
        let search = |(first, count): (usize, usize), start: usize, end: usize| {
            let reaches = |node: &usize| self.minima.get(first + node) <= excess;
            let mut nodes = start..end.min(count);
            if FORWARD { nodes.find(reaches) } else { nodes.rfind(reaches) }
        };
        let mut below = [(0, 0); MAX_LEVELS];
        let mut node = leaf;
        for (height, level) in levels(self.leaves).enumerate() {
            let group = node / FAN_OUT * FAN_OUT;
            let (start, end) = if FORWARD { (node + 1, group + FAN_OUT) } else { (group, node) };
            if let Some(sibling) = search(level, start, end) {
                return below.get(..height)?.iter().try_rfold(sibling, |node, &level| {
                    search(level, node * FAN_OUT, (node + 1) * FAN_OUT)
                });
            }
            *below.get_mut(height)? = level;
            node /= FAN_OUT;
        }
        None
    }
}
