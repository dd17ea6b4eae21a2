//! A monotone minimal perfect hash: it maps each key of a set to its rank without storing the keys.
//! This is the centroid hollow trie of Grossi and Ottaviano.
//!
//! ```text
//! bits in all steps: varint | DFUDS tree | step widths, unary, as a bit vector | steps
//! ```
//!
//! A hollow trie is a binary Patricia trie that keeps only the number of bits to skip before each
//! branch. Here it is decomposed into heavy paths: each path follows the side with more keys, and
//! the left side on a tie. Each path becomes one node of the stored tree, whose height is therefore
//! logarithmic for any keys. A node's children are the subtries that branch off its path, in key
//! order.
//!
//! A node has one *step* for each branch on its path: `(skip + 1) << 1 | direction`, where `skip`
//! is the number of key bits to skip and `direction` is 1 if the path continues to the right. A
//! step is stored without its leading one bit, as in an Elias gamma code. The whole structure takes
//! about eight bits per key.

mod build;

pub(crate) use build::write;

use crate::bits::{BitVector, Node, Selector, Tree};
use crate::cpu::{Bytes, Kernel, WINDOW_BITS, low_bits};
use crate::keys::{BITS_PER_BYTE, bit_of};

pub(crate) struct HollowTrie<'a> {
    tree: Tree<'a>,
    widths: BitVector<'a>,
    steps: Bytes<'a>,
}

impl<'a> HollowTrie<'a> {
    /// Reads the hollow trie of `keys` keys at the front of `bytes`. Other data may follow it.
    #[inline(always)]
    pub(crate) fn new(mut bytes: Bytes<'a>, keys: usize) -> Option<Self> {
        let bits = bytes.take_varint().filter(|bits| bits / 8 <= bytes.end())?;
        let tree = Tree::take(&mut bytes, keys);
        let widths = BitVector::take(&mut bytes, bits, keys.checked_sub(1)?);
        Some(Self { tree, widths, steps: bytes })
    }

    pub(crate) fn tree(&self) -> Tree<'a> {
        self.tree
    }

    /// One word each of the widths and of the steps, from bit `at` on. That is about twenty steps,
    /// which is enough for most paths.
    #[inline(always)]
    fn windows(&self, at: usize) -> (u64, u64) {
        (low_bits(self.widths.bits().window(at), WINDOW_BITS), self.steps.window(at))
    }

    /// The rank of `key` if it is in the set. An absent key gets the rank of a key with which it
    /// shares the most leading bits. `stem_len` is what `write` was given. Returns `None` if the
    /// trie is corrupt.
    #[inline(always)]
    pub(crate) fn rank<K: Kernel>(&self, kernel: K, key: Bytes, stem_len: usize) -> Option<usize> {
        let navigator = self.tree.navigator(kernel);
        let selector = Selector::<K, true>::new(kernel, &self.widths);
        let (mut node, mut at, mut bits_passed, mut left_turns) =
            (Node::ROOT, 0, BITS_PER_BYTE.wrapping_mul(stem_len), 0);
        'node: loop {
            let degree = self.tree.degree(node);
            if degree == 0 {
                return node.preorder.checked_sub(left_turns);
            }
            if let Some(previous) = node.edges_before().checked_sub(1) {
                at = selector.select(&self.widths, previous) + 1;
            }
            let (mut lefts, (mut widths, mut steps)) = (0, self.windows(at));
            for passed in 0..degree {
                if widths == 0 {
                    (widths, steps) = Some(self.windows(at)).filter(|windows| windows.0 != 0)?;
                }
                let width = widths.trailing_zeros() as usize + 1;
                let step = (1 << width | low_bits(steps, width)) as usize;
                (widths, steps, at) = (widths >> width, steps >> width, at + width);
                bits_passed = bits_passed.wrapping_add(step >> 1);
                let goes_right = bit_of(key, bits_passed.wrapping_sub(1));
                if goes_right != step & 1 {
                    // The key leaves the path here. In key order, the left children come first,
                    // from the top of the path down, then the right children from the bottom up.
                    // `edge` counts from the right.
                    let (to_right, to_left) = (passed - lefts, degree - 1 - lefts);
                    let edge = std::hint::select_unpredictable(goes_right == 1, to_right, to_left);
                    left_turns += 1 - goes_right;
                    node = self.tree.child(&navigator, node, edge)?;
                    continue 'node;
                }
                lefts += goes_right;
            }
            // The key is the leaf at the end of this path. It sorts just before the path's first
            // right child, which always exists because ties go left. To turn a preorder number into
            // a rank, subtract the ancestors from which the search turned left: they come earlier
            // in preorder, but their keys sort later.
            let first_right =
                self.tree.child(&navigator, node, (degree - lefts).checked_sub(1)?)?;
            return first_right.preorder.checked_sub(left_turns + 1);
        }
    }
}
