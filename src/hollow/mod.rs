//! The centroid hollow trie: a monotone hash that maps each key to its rank, and stores no key.
//!
//! ```text
//! bits of steps: varint | tree | widths of the steps, unary, as a bit vector | the steps
//! ```
//!
//! It is the binary trie of the keys' bits, cut into left-biased heavy paths. A node is a path, and
//! has a *step* for each branch along it: how many bits to skip, and which way the path goes on.
//! Its children are the subtries that hang off it, in lexicographic order.
//!
//! A step is `(skip + 1) << 1 | direction` without its leading one. That comes to about eight bits
//! a key, and the height is logarithmic whatever the keys.

mod build;

pub(crate) use build::write;

use crate::bits::{BitVector, Node, Selector, Tree};
use crate::cpu::{Bytes, Kernel, WINDOW_BITS, low_bits};
use crate::keys::bit_of;

pub(crate) struct HollowTrie<'a> {
    tree: Tree<'a>,
    widths: BitVector<'a>,
    steps: Bytes<'a>,
}

impl<'a> HollowTrie<'a> {
    /// The hollow trie of `keys` keys at the front of `bytes`, which may run on past it.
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

    /// The widths and the steps from bit `at` on: some twenty steps, which most paths fit in.
    #[inline(always)]
    fn windows(&self, at: usize) -> (u64, u64) {
        (low_bits(self.widths.bits().window(at), WINDOW_BITS), self.steps.window(at))
    }

    /// The rank of a member. A stranger gets that of a key with which it shares the most leading
    /// bits. `None` if the bytes are not a hollow trie.
    #[inline(always)]
    pub(crate) fn rank<K: Kernel>(&self, kernel: K, key: Bytes) -> Option<usize> {
        let navigator = self.tree.navigator(kernel);
        let selector = Selector::<K, true>::new(kernel, &self.widths);
        let (mut node, mut at, mut bits_passed, mut left_turns) = (Node::ROOT, 0, 0_usize, 0);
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
                    // Left children come first, top down, and right ones follow, bottom up.
                    let (to_right, to_left) = (passed - lefts, degree - 1 - lefts);
                    let edge = std::hint::select_unpredictable(goes_right == 1, to_right, to_left);
                    left_turns += 1 - goes_right;
                    node = self.tree.child(&navigator, node, edge)?;
                    continue 'node;
                }
                lefts += goes_right;
            }
            // The path's own key comes just before its first right child, which a left-biased path
            // always has. Each ancestor left by a left turn precedes it in preorder but not in rank.
            let first_right =
                self.tree.child(&navigator, node, (degree - lefts).checked_sub(1)?)?;
            return first_right.preorder.checked_sub(left_turns + 1);
        }
    }
}
