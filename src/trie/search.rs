//! From a key to its rank: down the trie, sixteen symbols at a time.

use std::cmp::Ordering;
use std::ops::Range;

use super::Trie;
use crate::bits::Node;
use crate::cpu::{Bytes, Kernel, low_bits};
use crate::labels::LANES;

/// How a query leaves a label.
enum Exit {
    /// Through a fork.
    Fork,
    /// It is the node's key.
    Found,
    /// It is less than the node's key, and greater than every earlier key.
    Before,
    /// It is greater than the node's key, and less than the forks that it has passed.
    After,
}

impl Trie<'_> {
    /// `Ok` with the rank of the query, or `Err` with the number of lesser keys. Unless `BOUND` is
    /// set, that number is not worked out.
    #[inline(always)]
    pub(crate) fn search<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Result<usize, usize>> {
        let guide = self.guide(kernel);
        let (mut node, mut depth) = (Node::ROOT, self.stem_len);
        let mut least_greater = None;
        loop {
            let label = self.label(&guide, node.preorder)?.0;
            let (exit, passed);
            (exit, passed, depth) = self.follow::<BOUND>(kernel, label, query, depth);
            if BOUND && passed > 0 {
                least_greater = Some((node, passed - 1));
            }
            match (exit, least_greater) {
                (Exit::Fork, _) => node = self.tree.child(&guide.navigator, node, passed)?,
                (Exit::Found, _) => return Some(Ok(node.preorder)),
                (Exit::Before, _) => return Some(Err(node.preorder)),
                (Exit::After, None) => return Some(Err(self.tree.len())),
                (Exit::After, Some((parent, edge))) => {
                    return Some(Err(self.tree.child(&guide.navigator, parent, edge)?.preorder));
                }
            }
        }
    }

    /// In a centroid trie, the number of the node of a query that ends with `KEY_END`, if it has one.
    #[inline(always)]
    pub(crate) fn search_centroid(
        &self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Option<usize>> {
        let (guide, mut node, mut depth) = (self.guide(kernel), Node::ROOT, 0);
        loop {
            let (exit, passed);
            (exit, passed, depth) =
                self.follow::<false>(kernel, self.label(&guide, node.preorder)?.0, query, depth);
            match exit {
                Exit::Fork => node = self.tree.child(&guide.navigator, node, passed)?,
                Exit::Found => return Some(Some(node.preorder)),
                // No literal is as low as `KEY_END`, so only the label's end comes before it.
                Exit::After if depth + 1 == query.end() => return Some(Some(node.preorder)),
                Exit::After | Exit::Before => return Some(None),
            }
        }
    }

    /// Matches the query against a label from `depth` on. Also returns the forks passed, and the
    /// depth reached. Only with `BOUND` set do the forks passed bound the query.
    #[inline(always)]
    fn follow<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        mut label: Range<usize>,
        query: Bytes,
        mut depth: usize,
    ) -> (Exit, usize, usize) {
        let (key_len, mut passed) = (query.end(), 0);
        let exit = 'label: loop {
            let Some(mut word) = self.next_word(&mut label) else {
                break match depth.cmp(&key_len) {
                    Ordering::Less => Exit::After,
                    Ordering::Equal => Exit::Found,
                    Ordering::Greater => Exit::Before,
                };
            };
            loop {
                if depth > key_len {
                    break 'label Exit::Before;
                }
                let forks = u32::from(word.forks);
                let lanes = kernel.compare(word.front, word.forks, query.array(depth));
                // Forks fall, so the first that is not greater is the only one that can be equal.
                let fork_stops = if BOUND { lanes.at_most } else { lanes.equal };
                let lane =
                    ((forks & fork_stops) | (!forks & !lanes.equal)).trailing_zeros() as usize;
                if lane >= word.len {
                    // Nothing here waits for the comparison, so the CPU runs on into the next word.
                    passed += forks.count_ones() as usize;
                    depth = (depth + word.len).wrapping_sub(forks.count_ones() as usize);
                    break;
                }
                let forks_before = low_bits(forks.into(), lane).count_ones() as usize;
                passed += forks_before;
                depth += lane - forks_before;
                if depth < key_len && lanes.equal >> lane & 1 == 1 {
                    depth += 1;
                    break 'label Exit::Fork;
                }
                if let Some(rest) = word.rest(self.file).filter(|_| lane == LANES) {
                    word = rest;
                    continue;
                }
                break 'label match depth.cmp(&key_len) {
                    Ordering::Less if lanes.at_most >> lane & 1 == 1 => Exit::After,
                    // The padding met a fork on zero, which can only be the label's last symbol.
                    Ordering::Equal if forks >> lane & 1 == 1 => Exit::Found,
                    _ => Exit::Before,
                };
            }
        };
        (exit, passed, depth)
    }
}
