//! The shape of an ordinal tree in two bits per node, as a DFUDS (depth-first unary degree
//! sequence).
//!
//! The sequence starts with one open parenthesis. Then each node, in preorder, has one open
//! parenthesis per child, followed by one close parenthesis. A node's j-th open parenthesis stands
//! for its j-th child from the *right*, and that child starts just after the matching close
//! parenthesis. So moving to a child is one `find_close`, and moving to the parent is one
//! `find_open`.

use super::parens::{Navigator, Parens};
use super::vector::Selector;
use super::writer::BitWriter;
use crate::cpu::{Bytes, Kernel};

#[derive(Clone, Copy)]
pub(crate) struct Node {
    /// The position of the node's first parenthesis.
    position: usize,
    /// The node's number: how many nodes precede it in preorder.
    pub preorder: usize,
}

impl Node {
    pub(crate) const ROOT: Self = Self { position: 1, preorder: 0 };

    /// The total number of children of all nodes that precede this one in preorder.
    #[inline(always)]
    pub(crate) fn edges_before(self) -> usize {
        self.position.wrapping_sub(self.preorder + 1)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    parens: Parens<'a>,
}

impl<'a> Tree<'a> {
    /// Writes a tree, given the number of children of each node in preorder.
    pub(crate) fn write(degrees: impl Iterator<Item = usize>, out: &mut Vec<u8>) {
        let mut bits = BitWriter::default();
        bits.push(1, 1);
        degrees.for_each(|degree| bits.push_run(true, degree));
        Parens::write(&bits, out);
    }

    /// Reads a tree of `nodes` nodes from the front of `bytes`, and advances past it.
    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, nodes: usize) -> Self {
        Self { parens: Parens::take(bytes, nodes) }
    }

    /// The number of nodes.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.parens.vector().len() / 2
    }

    #[inline(always)]
    pub(crate) fn navigator<K: Kernel>(&self, kernel: K) -> Navigator<K> {
        Navigator::new(kernel, &self.parens)
    }

    #[inline(always)]
    pub(crate) fn degree(&self, node: Node) -> usize {
        self.parens.vector().next::<false>(node.position) - node.position
    }

    /// The sum of the depths of all nodes. The root has depth zero.
    pub(crate) fn total_depth(&self) -> u64 {
        // For each ancestor of the next node, how many of its children have not been visited yet.
        let (mut waiting, mut node, mut total) = (Vec::<usize>::new(), Node::ROOT, 0);
        while node.preorder < self.len() {
            while waiting.pop_if(|children| *children == 0).is_some() {}
            waiting.last_mut().into_iter().for_each(|children| *children -= 1);
            total += waiting.len() as u64;
            let degree = self.degree(node);
            waiting.push(degree);
            node = Node { position: node.position + degree + 1, preorder: node.preorder + 1 };
        }
        total
    }

    /// The node with this preorder number, which must be less than `len()`.
    #[inline(always)]
    pub(crate) fn node(&self, kernel: impl Kernel, preorder: usize) -> Node {
        let Some(previous) = preorder.checked_sub(1) else { return Node::ROOT };
        let vector = self.parens.vector();
        let close = Selector::<_, false>::new(kernel, vector).select(vector, previous);
        Node { position: close + 1, preorder }
    }

    /// The child of `node` at index `edge`, counting from the right.
    ///
    /// Returns `None` unless the child follows `node` in preorder, so a descent ends even on
    /// corrupt data.
    #[inline(always)]
    pub(crate) fn child<K: Kernel>(
        &self,
        navigator: &Navigator<K>,
        node: Node,
        edge: usize,
    ) -> Option<Node> {
        let open = node.position + edge;
        let excess = open.wrapping_sub(2 * node.preorder);
        let position = navigator.find_close(&self.parens, open, excess) + 1;
        // The child starts at the same excess as `open`. Since `excess = position - 2 * closes`,
        // that gives the number of close parentheses before it, which is its preorder number.
        let preorder = position.wrapping_sub(excess) / 2;
        (node.preorder < preorder && preorder < self.len()).then_some(Node { position, preorder })
    }

    /// The parent of `node`, which must not be the root, and the node's index among its siblings,
    /// counting from the right.
    ///
    /// Returns `None` unless the parent precedes `node` in preorder, so an ascent ends even on
    /// corrupt data.
    #[inline(always)]
    pub(crate) fn parent<K: Kernel>(
        &self,
        navigator: &Navigator<K>,
        node: Node,
    ) -> Option<(Node, usize)> {
        let excess = node.position.wrapping_sub(2 * node.preorder);
        let open = navigator.find_open(&self.parens, node.position - 1, excess);
        let preorder = open.wrapping_sub(excess) / 2;
        if preorder >= node.preorder || open >= node.position {
            return None;
        }
        let position = self.parens.vector().start_of_ones(open).max(1);
        Some((Node { position, preorder }, open.checked_sub(position)?))
    }
}
