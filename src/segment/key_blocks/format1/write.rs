//! The writer of format 1's blocks. Only tests use it, so that they cover its reader as well as
//! format 2's. It writes the bytes that the first release wrote.

use crate::hollow;
use crate::keys::{SortedKeys, shared_len};
use crate::labels::{Encoder, TrainingParams};
use crate::segment::effort::Effort;
use crate::segment::key_blocks::encoding::{BlockParams, EncodedKeys};
use crate::segment::layout::index;
use crate::segment::layout::rows::BlockWriter;
use crate::trie::Decomposition;

pub(in crate::segment::key_blocks) fn encode(keys: SortedKeys, params: BlockParams) -> EncodedKeys {
    let (blocks, mut separators) = cut(&keys, params);
    let hashes = params.hash.then(|| {
        let mut hashes = BlockWriter::default();
        blocks
            .iter()
            .for_each(|block| hashes.push(None, |out| hollow::write(block.deltas(), 0, out)));
        hashes.begin_row(None);
        hashes
    });
    let mut labels = Vec::new();
    let stored = blocks.iter().enumerate().filter(|_| params.stores_keys);
    let tries = Vec::from_iter(stored.map(|(number, block)| {
        // The outer separators of a partition change when a merge copies it, so its first and last
        // blocks have no stem.
        let common_len = match separators.get(number..number + 2) {
            Some([before, after]) if number > 0 => shared_len(before, after),
            _ => 0,
        };
        Decomposition::new(block, common_len, &mut labels)
    }));
    let training = match params.effort {
        Effort::Fast => TrainingParams::FAST,
        Effort::Default => TrainingParams::DEFAULT,
        Effort::Best => TrainingParams::BEST,
    };
    let (mut encoder, mut tries) = (Encoder::new(&labels, training), tries.iter());
    let (mut written, mut first_rank) = (BlockWriter::default(), 0);
    for block in &blocks {
        written
            .push(Some(first_rank), |out| tries.next().map(|trie| trie.write(&mut encoder, out)));
        first_rank += block.len();
    }
    written.begin_row(Some(first_rank));
    separators.remove(0);
    let dictionary = encoder.dictionary().to_vec();
    EncodedKeys { dictionary, patterns: None, blocks: written, hashes, separators }
}

/// Splits `keys` into blocks, and gives the separator before each.
fn cut(keys: &SortedKeys, params: BlockParams) -> (Vec<SortedKeys>, Vec<Vec<u8>>) {
    let (mut reader, mut blocks, mut separators) = (keys.reader(), Vec::new(), Vec::new());
    while let [first, later @ ..] = reader.remaining() {
        let mut symbols = 0;
        let later = later.iter().take(params.limits.stride_keys - 1).take_while(|delta| {
            symbols += delta.suffix_len();
            symbols - delta.suffix_len() < params.limits.stride_symbols
        });
        let block = reader.take(1 + later.count());
        separators.push(index::separator(block.first(), first.shared_len()));
        blocks.push(block);
    }
    (blocks, separators)
}
