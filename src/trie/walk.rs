//! The keys of a trie that an automaton matches.
//!
//! It is a scan that stacks only the forks which the automaton survives, and leaves a label at the
//! first literal that it does not. What hangs off the rest is never decoded.

use std::collections::VecDeque;
use std::ops::Range;

use super::Trie;
use crate::automata::Automaton;
use crate::bits::Node;
use crate::cpu::Kernel;
use crate::keys::MAX_KEY_LEN;

/// A key that matched.
pub(crate) struct Found<S> {
    pub rank: usize,
    pub state: S,
    /// The bytes that it shares with the match before it, and where the rest is in `suffixes`.
    shared: usize,
    suffix: Range<usize>,
}

struct Branch<S> {
    state: S,
    parent: Node,
    edge: usize,
    depth: usize,
    byte: u8,
}

/// The matches in one trie, in order, and the memory for finding them.
pub(crate) struct Walk<S> {
    pub found: VecDeque<Found<S>>,
    /// The labels that were read.
    pub visited: usize,
    suffixes: Vec<u8>,
    key: Vec<u8>,
    branches: Vec<Branch<S>>,
}

impl<S> Walk<S> {
    pub(crate) fn new() -> Self {
        Self {
            found: VecDeque::new(),
            visited: 0,
            suffixes: Vec::new(),
            key: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// Takes the first match, and turns `key` from that of the match before it into its own.
    #[inline]
    pub(crate) fn take_first(&mut self, key: &mut Vec<u8>) -> Option<Found<S>> {
        let found = self.found.pop_front()?;
        key.truncate(found.shared);
        key.extend_from_slice(self.suffixes.get(found.suffix.clone())?);
        Some(found)
    }
}

impl Trie<'_> {
    /// Puts into `walk` the keys among `ranks` that `automaton` matches.
    #[inline(always)]
    pub(crate) fn walk<A: Automaton>(
        &self,
        kernel: impl Kernel,
        automaton: &A,
        ranks: Range<usize>,
        walk: &mut Walk<A::State>,
    ) -> Option<()> {
        walk.visited = 0;
        walk.found.clear();
        walk.suffixes.clear();
        walk.key.clear();
        walk.branches.clear();
        let guide = self.guide(kernel);
        let (mut node, mut shared) = (Node::ROOT, 0);
        let mut state =
            self.read(automaton, automaton.start(), self.in_file(0..self.stem_codes)?, node, walk);
        loop {
            walk.visited += 1;
            let label = self.label(&guide, node.preorder)?.0;
            let end = state.and_then(|state| self.read(automaton, state, label, node, walk));
            if walk.key.len() > MAX_KEY_LEN || walk.branches.len() > self.tree.len() {
                return None;
            }
            if let Some(state) =
                end.filter(|state| automaton.is_match(state) && ranks.start <= node.preorder)
            {
                let start = walk.suffixes.len();
                walk.suffixes.extend_from_slice(walk.key.get(shared..)?);
                let suffix = start..walk.suffixes.len();
                walk.found.push_back(Found { rank: node.preorder, state, shared, suffix });
                shared = walk.key.len();
            }
            let Some(branch) = walk.branches.pop() else { return Some(()) };
            let child = self.tree.child(&guide.navigator, branch.parent, branch.edge);
            // Bad parentheses could otherwise lead to one node over and over.
            node = child.filter(|child| child.preorder > node.preorder)?;
            if node.preorder >= ranks.end {
                return Some(());
            }
            (state, shared) = (Some(branch.state), shared.min(branch.depth));
            walk.key.truncate(branch.depth);
            walk.key.push(branch.byte);
        }
    }

    /// The state after the literals of `label`, if the automaton survives them. Stops early, too,
    /// past the limits that `walk` then checks.
    #[inline(always)]
    fn read<A: Automaton>(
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
                            walk.branches.push(Branch {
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
                next = word.rest(self.file);
            }
            if walk.key.len() > MAX_KEY_LEN || walk.branches.len() > self.tree.len() {
                return None;
            }
        }
        Some(state)
    }
}
