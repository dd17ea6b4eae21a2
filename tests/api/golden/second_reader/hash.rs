//! Checks a hollow trie of the monotone hash: rebuilds it from the keys to compare, and looks up
//! the rank of each key.

use super::Feature;
use super::container::{Input, number, positions_of};
use super::succinct::{Tree, directory, subtree_sizes, tree};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Step {
    skip: usize,
    right: bool,
}

struct HollowTrie {
    tree: Tree,
    sizes: Vec<usize>,
    /// The steps on the path of each node, in preorder.
    paths: Vec<Vec<Step>>,
}

pub fn assert_hashes(bytes: &[u8], keys: &[Vec<u8>], stem_len: usize) {
    let trie = HollowTrie::read(bytes, keys.len());
    assert_eq!(trie.paths, decompose(keys, 9 * stem_len));
    assert!(keys.iter().map(|key| trie.hash(&key[stem_len..])).eq(0..keys.len()));
}

fn bit(key: &[u8], at: usize) -> bool {
    key.get(at / 9).is_some_and(|&byte| (256 | u16::from(byte)) >> (8 - at % 9) & 1 == 1)
}

/// The paths, in preorder, of the trie of `keys`, which agree in the bits before `from`.
fn decompose(mut keys: &[Vec<u8>], mut from: usize) -> Vec<Vec<Step>> {
    let (mut path, mut lefts, mut rights) = (Vec::new(), Vec::new(), Vec::new());
    while let [first, .., last] = keys {
        let skip = (from..).position(|at| bit(first, at) != bit(last, at)).unwrap();
        let (left, right) = keys.split_at(keys.partition_point(|key| !bit(key, from + skip)));
        from += skip + 1;
        path.push(Step { skip, right: right.len() > left.len() });
        if right.len() > left.len() {
            lefts.extend(decompose(left, from));
            keys = right;
        } else {
            rights.splice(..0, decompose(right, from));
            keys = left;
        }
    }
    [vec![path], lefts, rights].concat()
}

impl HollowTrie {
    fn read(bytes: &[u8], count: usize) -> Self {
        let mut input = Input(bytes);
        let len = input.varint_size();
        let (tree, widths) = (tree(&mut input, count), input.bits(len));
        directory(&mut input, &widths, Feature::DirectoryOfWidths);
        let (bits, mut start) = (input.bits(len), 0);
        input.finish();
        let mut steps = positions_of(true, &widths).into_iter().map(|last| {
            let below = &bits[std::mem::replace(&mut start, last + 1)..=last];
            let step = 1 << below.len() | number(below) as usize;
            Step { skip: (step >> 1) - 1, right: step & 1 == 1 }
        });
        let paths = tree.iter().map(|children| steps.by_ref().take(children.len()).collect());
        let paths = paths.collect();
        assert!(steps.next().is_none() && start == len);
        Self { sizes: subtree_sizes(&tree), tree, paths }
    }

    fn hash(&self, key: &[u8]) -> usize {
        let (mut node, mut at, mut leaves_before) = (0, 0, 0);
        let leaves = |nodes: &[usize]| nodes.iter().map(|&node| self.sizes[node]).sum::<usize>();
        'descend: loop {
            let (children, mut lefts, mut rights) = (&self.tree[node], 0, 0);
            for &Step { skip, right } in &self.paths[node] {
                at += skip + 1;
                if bit(key, at - 1) != right {
                    let child = if right { lefts } else { children.len() - 1 - rights };
                    // A child on the right also comes after this node's own leaf.
                    leaves_before += leaves(&children[..child]) + usize::from(!right);
                    node = children[child];
                    continue 'descend;
                }
                *(if right { &mut lefts } else { &mut rights }) += 1;
            }
            return leaves_before + leaves(&children[..lefts]);
        }
    }
}
