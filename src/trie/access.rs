//! Reconstructs the key of a rank: the *access* operation of a succinct dictionary.
//!
//! The rank is the node's preorder number. The first pass climbs from that node to the root and
//! records the path. The second decodes the labels from the root down, each only as far as the fork
//! that leads to the next node on the path.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use std::ops::Range;

use smallvec::SmallVec;

use super::{QueryTables, Trie};
use crate::cpu::Kernel;
use crate::keys::ChunkBuffer;
use crate::labels::{LANES, Word};

/// In place of a fork index: decode the whole label.
const NO_FORK: usize = usize::MAX;

impl Trie<'_> {
    /// Returns the key of `rank`, reusing the allocation of `buffer`. `rank` must be less than the
    /// number of keys.
    #[inline(always)]
    pub(crate) fn key(&self, kernel: impl Kernel, rank: usize, buffer: Vec<u8>) -> Option<Vec<u8>> {
        let (tables, mut key) = (self.query_tables(kernel), ChunkBuffer::reusing(buffer));
        self.decode_key(kernel, &tables, rank, self.label(&tables, rank)?.0, &mut key, None)?;
        Some(key.into_vec())
    }

    /// Decodes the key of `rank` into `key`. `own` is the file range of that node's label.
    ///
    /// If `stack` is given, pushes onto it the forks that lead to later keys, so that a scan can
    /// continue from here.
    #[inline(always)]
    pub(super) fn decode_key<K: Kernel>(
        &self,
        kernel: K,
        tables: &QueryTables<K>,
        rank: usize,
        own: Range<usize>,
        key: &mut ChunkBuffer<u8>,
        mut stack: Option<&mut ChunkBuffer<u32>>,
    ) -> Option<()> {
        // The labels from the node up to the root, each with the index of the fork at which the
        // path leaves it.
        let mut path = SmallVec::<[_; 16]>::new();
        let (mut node, mut step) = (self.tree.node(kernel, rank), (own, NO_FORK));
        loop {
            kernel.prefetch(self.file, step.0.start);
            path.push(step);
            if node.preorder == 0 {
                break;
            }
            let (parent, edge) = self.tree.parent(&tables.navigator, node)?;
            (node, step) = (parent, (self.label(tables, parent.preorder)?.0, edge));
        }
        path.push((self.file_range(0..self.stem_codes)?, NO_FORK));

        let mut depth = 0_usize;
        for (mut label, mut edge) in path.iter().rev().cloned() {
            while let Some(word) = self.next_word(&mut label) {
                let fork_count = word.forks.count_ones() as usize;
                let end = append_word(kernel, word, key, depth)?;
                if let Some(stack) = &mut stack {
                    *stack.chunk_mut(stack.len)? =
                        kernel.forks(word.front, word.forks, depth as u32);
                    stack.len += fork_count.min(edge);
                }
                if edge < fork_count {
                    let fork = *kernel.forks(word.front, word.forks, depth as u32).get(edge)?;
                    depth = key.apply_fork(fork)? + 1;
                    break;
                }
                (edge, depth) = (edge - fork_count, end);
            }
        }
        key.len = depth;
        Some(())
    }
}

/// Writes the literals of `word` into `key` at offset `depth`, and returns the offset after them.
#[inline(always)]
pub(super) fn append_word(
    kernel: impl Kernel,
    mut word: Word,
    key: &mut ChunkBuffer<u8>,
    mut depth: usize,
) -> Option<usize> {
    *key.chunk_mut(depth)? = kernel.literals(word.front, word.forks);
    let mut forks = word.forks.count_ones() as usize;
    while let Some(rest) = word.rest() {
        depth += LANES - std::mem::take(&mut forks);
        *key.chunk_mut(depth)? = *rest.front;
        word = rest;
    }
    Some(depth + word.len.checked_sub(forks)?)
}
