//! Splits a key block or a hash block of format 2 into its tries, and checks their stems and the
//! separators between them.

use std::ops::Range;

use super::container::Input;
use super::hash::assert_hashes;
use super::keys::shared;
use super::tails::{self, Pattern};
use super::words::Dictionary;
use super::{Feature, mark_seen};

/// The index's separators before and after a block. There is none at either end of a partition.
pub type Bounds<'a> = [Option<&'a Vec<u8>>; 2];

struct Trie<'a> {
    bytes: &'a [u8],
    has_tails: bool,
    stem: Vec<u8>,
    /// Counted from the block's first key.
    ranks: Range<usize>,
    /// The separators before and after the trie, from the block or from the index.
    bounds: [Option<Vec<u8>>; 2],
}

impl Trie<'_> {
    fn assert_can_hold(&self, keys: &[Vec<u8>]) {
        assert!(keys.len() == self.ranks.len() && (1..=255).contains(&keys.len()));
        let [before, after] = &self.bounds;
        assert!(before.iter().all(|separator| keys.iter().all(|key| separator <= key)));
        assert!(after.iter().all(|separator| keys.iter().all(|key| key < separator)));
        match (before, after) {
            (Some(before), Some(after)) => {
                assert!(before.starts_with(&self.stem) && after.starts_with(&self.stem));
            }
            _ => assert!(self.stem.is_empty()),
        }
    }
}

/// Splits a block of `count` keys. A hash block leaves out the bytes of its stem, so they come from
/// `key_of_hash_block`.
fn tries<'a>(
    bytes: &'a [u8],
    count: usize,
    bounds: Bounds,
    key_of_hash_block: Option<&[u8]>,
) -> Vec<Trie<'a>> {
    let mut input = Input(bytes);
    let (n, mask, block_stem_len) = (input.size(1), input.size(2), input.varint_size());
    assert!((1..=16).contains(&n) && mask >> n == 0);
    let (stem_lens, first_bytes, text_ends) = (input.take(n), input.take(n - 1), input.take(n));
    let [mut starts, mut ranks] =
        [(); 2].map(|()| Vec::from_iter([0].into_iter().chain((1..n).map(|_| input.size(2)))));
    let mut start = 0;
    let piece = |&end: &u8| input.take((end - std::mem::replace(&mut start, end)).into());
    let pieces = Vec::from_iter(text_ends.iter().map(piece));
    let block_stem = match key_of_hash_block {
        Some(key) => &key[..block_stem_len],
        None => input.take(block_stem_len),
    };
    starts.push(input.0.len());
    ranks.push(count);
    if block_stem_len > 255 {
        mark_seen(Feature::LongBlockStem);
    }

    assert_eq!(pieces[0].len(), stem_lens[0].into());
    let (mut tries, mut before) = (Vec::new(), bounds[0].cloned());
    // The string that the next trie's stem is a prefix of.
    let mut source = [block_stem, pieces[0]].concat();
    for i in 0..n {
        let stem = source[..block_stem_len + usize::from(stem_lens[i])].to_vec();
        let after = if i + 1 < n {
            let separator = [&stem, &[first_bytes[i]][..], pieces[i + 1]].concat();
            assert!(separator.last() != Some(&0) && separator.len() <= block_stem_len + 255);
            assert!(i == 0 || shared(&source, &separator) == stem.len());
            if separator[block_stem_len..].contains(&0) {
                mark_seen(Feature::ZeroInSeparator);
            }
            source.clone_from(&separator);
            Some(separator)
        } else {
            bounds[1].cloned()
        };
        if stem_lens[i] > 0 {
            mark_seen(Feature::StemOfTrie);
        }
        tries.push(Trie {
            bytes: &input.0[starts[i]..starts[i + 1]],
            has_tails: mask >> i & 1 == 1,
            stem,
            ranks: ranks[i]..ranks[i + 1],
            bounds: [std::mem::replace(&mut before, after.clone()), after],
        });
    }
    tries
}

/// The `count` keys of a key block.
pub fn keys(
    bytes: &[u8],
    count: usize,
    bounds: Bounds,
    dictionary: &Dictionary,
    patterns: &[Pattern],
) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for trie in tries(bytes, count, bounds, None) {
        let keys = if trie.has_tails {
            tails::keys(trie.bytes, trie.ranks.len(), &trie.stem, dictionary, patterns)
        } else {
            dictionary.keys(&trie.stem, trie.bytes)
        };
        trie.assert_can_hold(&keys);
        if trie.ranks.start > 0 {
            mark_seen(Feature::SecondTrie);
        }
        all.extend(keys);
    }
    all
}

/// Asserts that the hash block `bytes` maps each of `keys` to its rank.
pub fn assert_hash_block(bytes: &[u8], keys: &[Vec<u8>], bounds: Bounds) {
    for trie in tries(bytes, keys.len(), bounds, Some(&keys[0])) {
        let keys = &keys[trie.ranks.clone()];
        assert!(!trie.has_tails);
        trie.assert_can_hold(keys);
        assert_hashes(trie.bytes, keys, trie.stem.len());
        if trie.ranks.start > 0 {
            mark_seen(Feature::SecondHollowTrie);
        }
        if !trie.stem.is_empty() {
            mark_seen(Feature::StemOfHollowTrie);
        }
    }
}
