//! Checks where the writer ends blocks and partitions, and each partition's origin record: its
//! effort and uncompressed sizes. A reader needs none of this to answer queries.

use super::container::Input;
use super::keys::shared;

type Strings = [Vec<u8>];

fn unshared_after_first(keys: &Strings) -> usize {
    keys.windows(2).map(|pair| pair[1].len() - shared(&pair[0], &pair[1])).sum()
}

/// Asserts that the partition and its blocks end exactly at the size limits, and that `origin`
/// describes them. `values` is empty if the segment has none.
pub fn assert_partition(origin: &[u8], blocks: &[Vec<Vec<u8>>], values: &Strings, is_last: bool) {
    let block_is_full =
        |keys: &Strings| keys.len() == 256 || unshared_after_first(keys) >= 64 << 10;
    assert!(blocks.iter().all(|keys| !block_is_full(&keys[..keys.len() - 1])));
    assert!(blocks.iter().rev().skip(1).all(|keys| block_is_full(keys)));

    let symbols = |blocks: &[Vec<Vec<u8>>]| -> usize {
        blocks.iter().map(|keys| keys[0].len() + unshared_after_first(keys)).sum()
    };
    let value_bytes = |values: &Strings| -> usize { values.iter().map(|it| it.len() + 4).sum() };
    let mut origin = Input(origin);
    let effort = origin.varint();
    assert!([10, 20, 30].contains(&effort));
    assert_eq!(
        (origin.varint_size(), origin.varint_size()),
        (symbols(blocks), value_bytes(values))
    );
    origin.finish();

    let is_full = |blocks: &[Vec<Vec<u8>>], values: &Strings| {
        blocks.iter().map(Vec::len).sum::<usize>() >= 1 << 19
            || symbols(blocks) >= if effort == 30 { 10_000_000 } else { 6_000_000 }
            || value_bytes(values) >= 16 << 20
    };
    assert!(is_last || is_full(blocks, values));
    assert!(!is_full(&blocks[..blocks.len() - 1], &values[..values.len().saturating_sub(1)]));
}

/// How many of the byte `values` the writer puts in the block that starts with the first of them.
pub fn value_block_len(values: &Strings) -> usize {
    let mut bytes = 0;
    let fits = |value: &&Vec<u8>| {
        let fits = bytes < 1024 && value.len() < 1024;
        bytes += value.len();
        fits
    };
    values.iter().take(256).take_while(fits).count().max(1)
}
