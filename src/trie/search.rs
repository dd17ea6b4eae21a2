//! Finds the rank of a key: the *lookup* operation of a succinct dictionary.
//!
//! The search starts at the root and compares the query with the node's label, 16 symbols per SIMD
//! step. When a fork matches the query's next byte, it descends to that fork's child.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use std::cmp::Ordering;
use std::ops::Range;

use super::Trie;
use crate::bits::Node;
use crate::cpu::{Bytes, Kernel, low_bits};
use crate::labels::LANES;

/// The result of matching a query against one label.
enum LabelMatch {
    /// The query matches a fork, and continues in that child.
    Fork,
    /// The query equals the node's key.
    Found,
    /// The query is less than the node's key, and greater than every earlier key.
    Before,
    /// The query is greater than the node's key, and less than the keys under the forks that were
    /// skipped.
    After,
}

impl Trie<'_> {
    /// Like `slice::binary_search`: returns `Ok(rank)` if the query is a key, and otherwise `Err`
    /// with the number of smaller keys. That number is only meaningful if `BOUND` is set.
    #[inline(always)]
    pub(crate) fn search<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Result<usize, usize>> {
        let tables = self.query_tables(kernel);
        let (mut node, mut depth) = (Node::ROOT, self.stem_len);
        // The last fork skipped so far. It leads to the smallest key known to exceed the query.
        let mut least_greater = None;
        loop {
            let label = self.label(&tables, node.preorder)?.0;
            let (result, passed);
            (result, passed, depth) = self.match_label::<BOUND>(kernel, label, query, depth);
            if BOUND && passed > 0 {
                least_greater = Some((node, passed - 1));
            }
            match (result, least_greater) {
                (LabelMatch::Fork, _) => node = self.tree.child(&tables.navigator, node, passed)?,
                (LabelMatch::Found, _) => return Some(Ok(node.preorder)),
                (LabelMatch::Before, _) => return Some(Err(node.preorder)),
                (LabelMatch::After, None) => return Some(Err(self.tree.len())),
                (LabelMatch::After, Some((parent, edge))) => {
                    return Some(Err(self.tree.child(&tables.navigator, parent, edge)?.preorder));
                }
            }
        }
    }

    /// Searches a centroid trie for a query that ends with `KEY_END`. Returns the preorder number
    /// of its node, or `Some(None)` if the key is absent.
    #[inline(always)]
    pub(crate) fn search_centroid(
        &self,
        kernel: impl Kernel,
        query: Bytes,
    ) -> Option<Option<usize>> {
        let (tables, mut node, mut depth) = (self.query_tables(kernel), Node::ROOT, 0);
        loop {
            let (result, passed);
            (result, passed, depth) = self.match_label::<false>(
                kernel,
                self.label(&tables, node.preorder)?.0,
                query,
                depth,
            );
            match result {
                LabelMatch::Fork => node = self.tree.child(&tables.navigator, node, passed)?,
                LabelMatch::Found => return Some(Some(node.preorder)),
                // Only the query's `KEY_END` is left. Every literal is greater than that, so
                // `After` means that the label has ended. Labels omit their `KEY_END`, so this is a
                // match.
                LabelMatch::After if depth + 1 == query.end() => return Some(Some(node.preorder)),
                LabelMatch::After | LabelMatch::Before => return Some(None),
            }
        }
    }

    /// Matches the query, from byte `depth` on, against a label. Returns the result, the number of
    /// forks skipped, and the depth reached. The skipped forks are guaranteed to be greater than
    /// the query only if `BOUND` is set.
    #[inline(always)]
    fn match_label<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        mut label: Range<usize>,
        query: Bytes,
        mut depth: usize,
    ) -> (LabelMatch, usize, usize) {
        let (key_len, mut passed) = (query.end(), 0);
        let result = 'label: loop {
            let Some(mut word) = self.next_word(&mut label) else {
                break match depth.cmp(&key_len) {
                    Ordering::Less => LabelMatch::After,
                    Ordering::Equal => LabelMatch::Found,
                    Ordering::Greater => LabelMatch::Before,
                };
            };
            loop {
                if depth > key_len {
                    break 'label LabelMatch::Before;
                }
                let forks = u32::from(word.forks);
                let lanes = kernel.compare(word.front, word.forks, query.array(depth));
                // Forks at one position are in descending order, so the first that is not greater
                // than the query byte is the only one that can equal it.
                let fork_stops = if BOUND { lanes.at_most } else { lanes.equal };
                let lane =
                    ((forks & fork_stops) | (!forks & !lanes.equal)).trailing_zeros() as usize;
                if lane >= word.len {
                    // The whole word matched. These updates do not depend on the comparison's
                    // result, so the CPU can speculate into the next word without waiting for it.
                    passed += forks.count_ones() as usize;
                    depth = (depth + word.len).wrapping_sub(forks.count_ones() as usize);
                    break;
                }
                let forks_before = low_bits(forks.into(), lane).count_ones() as usize;
                passed += forks_before;
                depth += lane - forks_before;
                if depth < key_len && lanes.equal >> lane & 1 == 1 {
                    depth += 1;
                    break 'label LabelMatch::Fork;
                }
                if let Some(rest) = word.rest().filter(|_| lane == LANES) {
                    word = rest;
                    continue;
                }
                break 'label match depth.cmp(&key_len) {
                    Ordering::Less if lanes.at_most >> lane & 1 == 1 => LabelMatch::After,
                    // The query has ended, and its zero padding matched a fork on byte 0. Such a
                    // fork can only be the label's last symbol, so the node's key ends here too.
                    Ordering::Equal if forks >> lane & 1 == 1 => LabelMatch::Found,
                    _ => LabelMatch::Before,
                };
            }
        };
        (result, passed, depth)
    }
}
