//! Encodes a partition's keys in format 2: cuts them into tries, compresses those, and packs them
//! into blocks.

#![expect(clippy::indexing_slicing, reason = "the ranges are those of the tries that were cut")]

use super::cut::{Cut, Cuts, cut};
use crate::codes::{Encoder, TrainingParams};
use crate::hollow;
use crate::keys::{Delta, SortedKeys};
use crate::segment::effort::Effort;
use crate::segment::key_blocks::encoding::{BlockParams, EncodedKeys};
use crate::segment::layout::rows::BlockWriter;
use crate::segment::layout::trie_table::{self, NewTrie};
use crate::small_trie::MAX_TRIE_KEYS;
use crate::tails::write_patterns;

/// The most bytes in the tries of a block, unless it has only one. A block is what a cold lookup
/// reads and verifies, and what corruption takes with it.
const BLOCK_BYTES: usize = 8 << 10;

pub(in crate::segment::key_blocks) fn encode(
    keys: SortedKeys,
    params: BlockParams,
    inherited: &[Vec<u8>],
) -> EncodedKeys {
    let Cuts { tries: mut cuts, symbols, patterns } = cut(&keys, params);
    let deltas = keys.into_deltas();
    let training = match params.effort {
        Effort::Fast => TrainingParams::FAST,
        Effort::Default => TrainingParams::DEFAULT,
        Effort::Best => TrainingParams::BEST,
    };
    let encoder = Encoder::new(&symbols, training, inherited);
    drop(symbols);
    let mut codes = encoder.tries();
    let stored = Vec::from_iter(cuts.iter_mut().map(|cut| {
        let Some((pattern, split)) = cut.tails.take() else {
            return (false, codes.next().unwrap_or_default().to_vec());
        };
        let mut bytes = Vec::new();
        split.write(pattern, &mut codes, &mut bytes);
        (true, bytes)
    }));
    let tries = Vec::from_iter(cuts.iter().zip(&stored).map(|(cut, (has_tails, bytes))| NewTrie {
        separator: &cut.separator,
        stem_len: cut.stem_len,
        keys: cut.ranks.len(),
        has_tails: *has_tails,
        bytes,
    }));

    let (mut blocks, mut separators) = (BlockWriter::default(), Vec::new());
    let (mut hashes, mut first) = (params.hash.then(BlockWriter::default), 0);
    // A table index with the fast hash has no tables of tries, so only its blocks narrow down a range.
    let max_tries = if params.stores_keys || params.hash { params.limits.block_tries } else { 1 };
    while first < tries.len() {
        let block = first..first + block_len(&tries[first..], max_tries);
        blocks.push(Some(cuts[first].ranks.start), |out| {
            if params.stores_keys {
                trie_table::write(&tries[block.clone()], true, out);
            }
        });
        if let Some(hashes) = &mut hashes {
            hashes.push(None, |out| write_hash_block(&cuts[block.clone()], &deltas, out));
        }
        separators.extend(cuts.get(block.end).map(|next| next.separator.clone()));
        first = block.end;
    }
    blocks.begin_row(Some(deltas.len()));
    hashes.iter_mut().for_each(|hashes| hashes.begin_row(None));
    let patterns = write_patterns(&patterns).filter(|_| !patterns.is_empty());
    drop(codes);
    EncodedKeys { dictionary: encoder.dictionary, patterns, blocks, hashes, separators }
}

/// How many of `tries` go in the next block. Like a trie, it ends at a short separator.
fn block_len(tries: &[NewTrie], max_tries: usize) -> usize {
    let fits = |block: &[NewTrie]| {
        block.iter().map(|trie| trie.bytes.len()).sum::<usize>() <= BLOCK_BYTES
            && trie_table::fits(block.iter().map(|trie| (trie.separator, trie.stem_len)))
    };
    let most = (2..=max_tries.min(tries.len())).take_while(|&len| fits(&tries[..len])).last();
    let most = most.unwrap_or(1);
    let separator_len = |len: &usize| tries.get(*len).map(|next| next.separator.len());
    (most - most / 4..=most).rev().min_by_key(separator_len).unwrap_or(most)
}

/// Appends the hash block of the keys of `cuts`. A hollow trie does not get slower with its size as
/// a trie of keys does, so neighbours are joined.
fn write_hash_block(cuts: &[Cut], deltas: &[Delta], out: &mut Vec<u8>) {
    let (mut groups, mut rest) = (Vec::new(), cuts);
    while let [first, ..] = rest {
        let len = rest.partition_point(|cut| cut.ranks.end - first.ranks.start <= MAX_TRIE_KEYS);
        groups.extend(rest.split_off(..len));
    }
    let stem_len = |group: &[Cut]| group.iter().map(|cut| cut.stem_len).min().unwrap_or(0);
    // Fewer separators can take more text, because each has a first byte outside it. Those of the
    // key block are known to fit.
    if !trie_table::fits(groups.iter().map(|group| (&group[0].separator[..], stem_len(group)))) {
        groups = cuts.chunks(1).collect();
    }
    let ranks = |group: &[Cut]| group[0].ranks.start..group[group.len() - 1].ranks.end;
    let hollow_tries = Vec::from_iter(groups.iter().map(|group| {
        let mut bytes = Vec::new();
        hollow::write(&deltas[ranks(group)], stem_len(group), &mut bytes);
        bytes
    }));
    let tries = groups.iter().zip(&hollow_tries).map(|(group, bytes)| NewTrie {
        separator: &group[0].separator,
        stem_len: stem_len(group),
        keys: ranks(group).len(),
        has_tails: false,
        bytes,
    });
    trie_table::write(&Vec::from_iter(tries), false, out);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number of hollow tries for four tries of keys, of which only the first two can be joined.
    fn hollow_tries(last_separator_len: usize) -> u8 {
        let separators = [vec![], vec![b'a'; 101], vec![b'a'; 102], vec![b'b'; last_separator_len]];
        let (mut keys, mut previous, mut cuts) = (SortedKeys::default(), Vec::new(), Vec::new());
        let tries = separators.into_iter().zip([(0, 1), (101, 1), (0, 255), (0, 255)]);
        for (separator, (stem_len, count)) in tries {
            let ranks = keys.len()..keys.len() + usize::from(count);
            for last in 1..=count {
                let key = [&separator[..], &[last]].concat();
                let shared = previous.iter().zip(&key).take_while(|(a, b)| a == b).count();
                keys.push(&previous, &key, shared);
                previous = key;
            }
            cuts.push(Cut { ranks, separator, stem_len, tails: None });
        }
        assert!(trie_table::fits(cuts.iter().map(|cut| (&cut.separator[..], cut.stem_len))));
        let mut block = Vec::new();
        write_hash_block(&cuts, keys.deltas(), &mut block);
        block[0]
    }

    #[test]
    fn hollow_tries_are_joined_only_if_their_separators_fit_the_table() {
        assert_eq!(hollow_tries(155), 3);
        assert_eq!(hollow_tries(156), 4);
    }
}
