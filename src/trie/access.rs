//! From a rank to its key: up the tree to the root, and down again through the labels.

use std::ops::Range;

use smallvec::SmallVec;

use super::room::Room;
use super::{Guide, Trie};
use crate::cpu::{Bytes, Kernel};
use crate::labels::{LANES, Word};

/// For a label that is spelled to its end.
const NO_FORK: usize = usize::MAX;

impl Trie<'_> {
    /// The key of `rank`, which is under the length, in the memory of `buffer`.
    #[inline(always)]
    pub(crate) fn key(&self, kernel: impl Kernel, rank: usize, buffer: Vec<u8>) -> Option<Vec<u8>> {
        let (guide, mut key) = (self.guide(kernel), Room::reusing(buffer));
        self.spell(kernel, &guide, rank, self.label(&guide, rank)?.0, &mut key, None)?;
        Some(key.into_vec())
    }

    /// Puts into `key` the key of `rank`, whose label is `own`. Stacks the forks that lead to later
    /// keys, if there is a `stack`.
    #[inline(always)]
    pub(super) fn spell<K: Kernel>(
        &self,
        kernel: K,
        guide: &Guide<K>,
        rank: usize,
        own: Range<usize>,
        key: &mut Room<u8>,
        mut stack: Option<&mut Room<u32>>,
    ) -> Option<()> {
        // Each label on the way, with the number of the fork through which the way leaves it.
        let mut way = SmallVec::<[_; 16]>::new();
        let (mut node, mut step) = (self.tree.node(kernel, rank), (own, NO_FORK));
        loop {
            kernel.prefetch(self.file, step.0.start);
            way.push(step);
            if node.preorder == 0 {
                break;
            }
            let (parent, edge) = self.tree.parent(&guide.navigator, node)?;
            (node, step) = (parent, (self.label(guide, parent.preorder)?.0, edge));
        }
        way.push((self.in_file(0..self.stem_codes)?, NO_FORK));

        let mut depth = 0_usize;
        for (mut label, mut edge) in way.iter().rev().cloned() {
            while let Some(word) = self.next_word(&mut label) {
                let fork_count = word.forks.count_ones() as usize;
                let end = append_word(kernel, self.file, word, key, depth)?;
                if let Some(stack) = &mut stack {
                    *stack.spare(stack.len)? = kernel.forks(word.front, word.forks, depth as u32);
                    stack.len += fork_count.min(edge);
                }
                if edge < fork_count {
                    let fork = *kernel.forks(word.front, word.forks, depth as u32).get(edge)?;
                    depth = key.branch(fork)? + 1;
                    break;
                }
                (edge, depth) = (edge - fork_count, end);
            }
        }
        key.len = depth;
        Some(())
    }
}

/// Writes the literals of `word` into `key` from `depth` on, and returns where they end.
#[inline(always)]
pub(super) fn append_word<'a>(
    kernel: impl Kernel,
    file: Bytes<'a>,
    mut word: Word<'a>,
    key: &mut Room<u8>,
    mut depth: usize,
) -> Option<usize> {
    *key.spare(depth)? = kernel.literals(word.front, word.forks);
    let mut forks = word.forks.count_ones() as usize;
    while let Some(rest) = word.rest(file) {
        depth += LANES - std::mem::take(&mut forks);
        *key.spare(depth)? = *rest.front;
        word = rest;
    }
    Some(depth + word.len.checked_sub(forks)?)
}
