//! Intersects a trie with an automaton, for regex, fuzzy and custom searches.
//!
//! This is a depth-first traversal in key order. It follows only the forks that the automaton
//! accepts, and abandons a label at the first literal that the automaton rejects. The subtries
//! below a rejected byte are never decoded.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use std::ops::Range;

use super::Trie;
use crate::automata::Automaton;
use crate::automata::matches::Matches;
use crate::bits::Node;
use crate::cpu::Kernel;
use crate::keys::MAX_KEY_LEN;

/// A fork that the automaton accepted, whose child has not been visited yet.
struct PendingFork<S> {
    state: S,
    parent: Node,
    edge: usize,
    depth: usize,
    byte: u8,
}

/// The scratch buffers of a search, which are reused between tries.
pub(crate) struct Walk<S> {
    key: Vec<u8>,
    pending: Vec<PendingFork<S>>,
}

impl<S> Walk<S> {
    pub(crate) fn new() -> Self {
        Self { key: Vec::new(), pending: Vec::new() }
    }
}

impl Trie<'_> {
    /// Adds to `matches` the keys in `ranks` that `automaton` matches.
    #[inline(always)]
    pub(crate) fn walk<A: Automaton>(
        &self,
        kernel: impl Kernel,
        automaton: &A,
        ranks: Range<usize>,
        walk: &mut Walk<A::State>,
        matches: &mut Matches<A::State>,
    ) -> Option<()> {
        walk.key.clear();
        walk.pending.clear();
        let tables = self.query_tables(kernel);
        let mut node = Node::ROOT;
        let mut state = self.step_through(
            automaton,
            automaton.start(),
            self.file_range(0..self.stem_codes)?,
            node,
            walk,
        );
        loop {
            matches.labels_read += 1;
            let label = self.label(&tables, node.preorder)?.0;
            let end =
                state.and_then(|state| self.step_through(automaton, state, label, node, walk));
            if walk.key.len() > MAX_KEY_LEN || walk.pending.len() > self.tree.len() {
                return None;
            }
            if let Some(state) =
                end.filter(|state| automaton.is_match(state) && ranks.start <= node.preorder)
            {
                matches.push(node.preorder, &walk.key, state);
            }
            let Some(fork) = walk.pending.pop() else { return Some(()) };
            let child = self.tree.child(&tables.navigator, fork.parent, fork.edge);
            // Require increasing preorder numbers. A corrupt tree could otherwise lead to the same
            // node again and again.
            node = child.filter(|child| child.preorder > node.preorder)?;
            if node.preorder >= ranks.end {
                return Some(());
            }
            state = Some(fork.state);
            matches.branch_at(fork.depth);
            walk.key.truncate(fork.depth);
            walk.key.push(fork.byte);
        }
    }

    /// Runs the automaton over `label`, appending its literals to `walk.key` and pushing the forks
    /// that the automaton accepts. Returns the state after the last literal, or `None` if one is
    /// rejected.
    ///
    /// It also returns `None` once the key or the stack is larger than a valid trie allows. The
    /// caller checks the same limits, and reports the corruption.
    #[inline(always)]
    fn step_through<A: Automaton>(
        &self,
        automaton: &A,
        mut state: A::State,
        mut label: Range<usize>,
        parent: Node,
        walk: &mut Walk<A::State>,
    ) -> Option<A::State> {
        let mut edge = 0;
        while let Some(first) = self.next_word(&mut label) {
            let mut next = Some(first);
            while let Some(word) = next {
                let mut forks = word.forks;
                for &byte in word.front.iter().take(word.len) {
                    let stepped = automaton.step(&state, byte);
                    if forks & 1 == 0 {
                        state = stepped?;
                        walk.key.push(byte);
                    } else {
                        if let Some(state) = stepped {
                            walk.pending.push(PendingFork {
                                state,
                                parent,
                                edge,
                                depth: walk.key.len(),
                                byte,
                            });
                        }
                        edge += 1;
                    }
                    forks >>= 1;
                }
                next = word.rest();
            }
            if walk.key.len() > MAX_KEY_LEN || walk.pending.len() > self.tree.len() {
                return None;
            }
        }
        Some(state)
    }
}
