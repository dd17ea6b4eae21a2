//! Reads a key block of format 1. Lists the keys of a trie of either format in two ways that must
//! agree: by scanning its labels, and by searching its tree.

use std::cmp::Reverse;

use super::codes::{Symbol, decode};
use super::container::Input;
use super::succinct::{Tree, elias_fano, tree};
use super::{Feature, mark_seen};

pub struct KeyBlock {
    pub stem: Vec<u8>,
    pub tree: Tree,
    pub labels: Vec<Label>,
}

#[derive(Default)]
pub struct Label {
    pub literals: Vec<u8>,
    /// For each fork, the number of literals before it, and its byte.
    pub forks: Vec<(usize, u8)>,
}

fn label(dictionary: &[u8], codes: &[u8]) -> Label {
    let mut label = Label::default();
    for symbol in decode(dictionary, codes) {
        match symbol {
            Symbol::Literal(byte) => label.literals.push(byte),
            Symbol::Fork(byte) => label.forks.push((label.literals.len(), byte)),
        }
    }
    label
}

impl KeyBlock {
    pub fn read(bytes: &[u8], count: usize, dictionary: &[u8]) -> Self {
        let mut input = Input(bytes);
        let (codes_len, stem_len, mut start) = (input.varint_size(), input.size(1), input.size(1));
        let (tree, ends) = (tree(&mut input, count), elias_fano(&mut input, count, codes_len));
        let codes = input.take(codes_len);
        input.finish();
        let stem = label(dictionary, &codes[..start]);
        assert_eq!((stem.literals.len(), stem.forks.len()), (stem_len, 0));
        if stem_len > 0 {
            mark_seen(Feature::Stem);
        }
        if dictionary.is_empty() {
            mark_seen(Feature::PlainLabels);
        }
        let next = |end| label(dictionary, &codes[std::mem::replace(&mut start, end)..end]);
        let labels = Vec::from_iter(ends.into_iter().map(next));
        assert!(labels.iter().map(|label| label.forks.len()).eq(tree.iter().map(Vec::len)));
        Self { stem: stem.literals, tree, labels }
    }

    /// Asserts the order of the forks, which holds in every trie except a centroid dictionary.
    pub fn assert_forks_are_ordered(&self) {
        for Label { literals, forks } in &self.labels {
            assert!(forks.is_sorted_by_key(|&(position, byte)| (position, Reverse(byte))));
            assert!(forks.iter().all(|(position, byte)| literals.get(*position) < Some(byte)));
        }
    }

    /// The keys in preorder.
    pub fn keys(&self) -> Vec<Vec<u8>> {
        let keys = self.scan();
        assert!(keys.iter().enumerate().all(|(node, key)| self.find(key) == Some(node)));
        keys
    }

    fn scan(&self) -> Vec<Vec<u8>> {
        let (mut keys, mut key, mut forks) = (Vec::new(), self.stem.clone(), Vec::new());
        for label in &self.labels {
            forks.extend(label.forks.iter().map(|(position, byte)| (key.len() + position, *byte)));
            key.extend(&label.literals);
            keys.push(key.clone());
            if let Some((len, byte)) = forks.pop() {
                key.truncate(len);
                key.push(byte);
            }
        }
        keys
    }

    fn find(&self, key: &[u8]) -> Option<usize> {
        let (mut node, mut rest) = (0, key.strip_prefix(&*self.stem)?);
        while rest != self.labels[node].literals {
            let Label { literals, forks } = &self.labels[node];
            let position = shared(rest, literals);
            let wanted = (position, *rest.get(position)?);
            let fork = forks.iter().position(|&fork| fork == wanted)?;
            (node, rest) = (*self.tree[node].iter().nth_back(fork)?, &rest[position + 1..]);
        }
        Some(node)
    }
}

pub fn shared(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
