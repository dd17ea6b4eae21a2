//! The shape of a tree as DFUDS parentheses.
//!
//! After one leading open parenthesis, each node in preorder has an open one for each child and
//! then a close. The j-th open parenthesis of a node stands for its j-th child from the *right*,
//! which begins just after that parenthesis's mate.

use super::{BitWriter, Navigator, Parens, Selector};
use crate::cpu::{Bytes, Kernel};

#[derive(Clone, Copy)]
pub(crate) struct Node {
    /// Where the node's parentheses begin.
    position: usize,
    /// The number of nodes before it in preorder.
    pub preorder: usize,
}

impl Node {
    pub(crate) const ROOT: Self = Self { position: 1, preorder: 0 };

    /// The children of all earlier nodes together.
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
    /// Writes the tree whose nodes, in preorder, have `degrees`.
    pub(crate) fn write(degrees: impl Iterator<Item = usize>, out: &mut Vec<u8>) {
        let mut bits = BitWriter::default();
        bits.push(1, 1);
        degrees.for_each(|degree| bits.push_run(true, degree));
        Parens::write(&bits, out);
    }

    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, nodes: usize) -> Self {
        Self { parens: Parens::take(bytes, nodes) }
    }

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

    /// The depths of all nodes together, with the root at zero.
    pub(crate) fn total_depth(&self) -> u64 {
        // For each ancestor of the next node, its children that have not begun.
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

    /// The node numbered `preorder`, which is under the length.
    #[inline(always)]
    pub(crate) fn node(&self, kernel: impl Kernel, preorder: usize) -> Node {
        let Some(previous) = preorder.checked_sub(1) else { return Node::ROOT };
        let vector = self.parens.vector();
        let close = Selector::<_, false>::new(kernel, vector).select(vector, previous);
        Node { position: close + 1, preorder }
    }

    /// The child of `node` that has `edge` children to its right. It always lies after `node`.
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
        // Between two mates, half of the parentheses are closes.
        let preorder = position.wrapping_sub(excess) / 2;
        (node.preorder < preorder && preorder < self.len()).then_some(Node { position, preorder })
    }

    /// The parent of a node other than the root, and the edge that leads from it to the node. It
    /// always lies before the node.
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
