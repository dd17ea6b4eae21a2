//! Reads the files that hold a whole set of keys as one trie: a string dictionary (file kind 4) and
//! a monotone hash (file kind 5). The layouts are those of `docs/format.md`.

use super::container::{Group, Input, assert_32_bytes_follow};
use super::hash::assert_hashes;
use super::keys::KeyBlock;
use super::succinct::subtree_sizes;

struct WholeSetFile<'a> {
    dictionary: &'a [u8],
    trie: &'a [u8],
    count: usize,
    /// 1 for a dictionary with the centroid path decomposition, and otherwise 0.
    variant: u64,
}

/// Splits a file into its sections: the label dictionary (1), the trie (3) and the header (5).
fn read_sections(file: &[u8], kind_of_file: u64) -> WholeSetFile<'_> {
    let group = Group::of_file(file, kind_of_file, &[1, 3, 5]);
    let (dictionary, trie, mut header) =
        (group.section(1), group.section(3), Input(group.section(5)));
    let (count, variant) = (header.size(8), header.integer(8));
    header.finish();
    assert_eq!(trie.is_empty(), count == 0);
    assert_32_bytes_follow(trie, file);
    WholeSetFile { dictionary, trie, count, variant }
}

pub fn assert_monotone_hash(file: &[u8], keys: &[Vec<u8>]) {
    let WholeSetFile { dictionary, trie, count, variant } = read_sections(file, 5);
    assert_eq!((dictionary.len(), count, variant), (0, keys.len(), 0));
    if count > 0 {
        assert_hashes(trie, keys, 0);
    }
}

/// The keys in the order of their ids.
pub fn string_dictionary(file: &[u8], centroid: bool, compressed: bool) -> Vec<Vec<u8>> {
    let WholeSetFile { dictionary, trie, count, variant } = read_sections(file, 4);
    assert_eq!((variant, dictionary.is_empty()), (centroid.into(), !compressed));
    if count == 0 {
        return Vec::new();
    }
    let mut block = KeyBlock::read(trie, count, dictionary);
    assert!(block.stem.is_empty());
    if !centroid {
        block.assert_forks_are_ordered();
        return block.keys();
    }
    restore_terminators(&mut block);
    assert_paths_are_heaviest(&block);
    block.keys().iter().map(|key| unescape(key.strip_suffix(&[0]).unwrap())).collect()
}

/// In a centroid trie, every key ends with a terminator byte 0, which labels omit. This appends it
/// to each label, except where the node was reached by a fork on 0, which is the terminator.
fn restore_terminators(block: &mut KeyBlock) {
    let mut ended = vec![false; block.labels.len()];
    for (node, label) in block.labels.iter_mut().enumerate() {
        for (&(_, byte), &child) in label.forks.iter().zip(block.tree[node].iter().rev()) {
            ended[child] = byte == 0;
        }
        if !ended[node] {
            label.literals.push(0);
        }
    }
}

/// Asserts the centroid property: no subtree that branches off a path has more keys than the rest
/// of that path.
fn assert_paths_are_heaviest(block: &KeyBlock) {
    let sizes = subtree_sizes(&block.tree);
    for (label, children) in block.labels.iter().zip(&block.tree) {
        let forks = label.forks.iter().zip(children.iter().rev());
        let forks = Vec::from_iter(forks.map(|(&(position, _), &child)| (position, sizes[child])));
        for &(position, size) in &forks {
            let further_down = forks.iter().filter(|fork| fork.0 > position).map(|fork| fork.1);
            assert!(size <= 1 + further_down.sum::<usize>());
        }
    }
}

/// Undoes the escaping that frees byte 0 to be the terminator: `1 1` stands for 0, and `1 2` for 1.
fn unescape(escaped: &[u8]) -> Vec<u8> {
    let mut bytes = escaped.iter().copied();
    std::iter::from_fn(|| match bytes.next()? {
        1 => Some([0, 1][usize::from(bytes.next().unwrap()) - 1]),
        byte => Some(byte),
    })
    .collect()
}
