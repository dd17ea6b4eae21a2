//! Checks where the writer ends strides and partitions, and each partition's origin record: its
//! effort and uncompressed sizes. A reader needs none of this to answer queries.

use super::container::Input;
use super::keys::shared;

type Strings = [Vec<u8>];

fn unshared_after_first(keys: &Strings) -> usize {
    keys.windows(2).map(|pair| pair[1].len() - shared(&pair[0], &pair[1])).sum()
}

/// Cuts the keys of a partition into strides. In format 1, each stride is one block.
pub fn strides(keys: &Strings) -> Vec<&Strings> {
    let (mut strides, mut start, mut unshared) = (Vec::new(), 0, 0);
    for last in 0..keys.len() {
        if last > start {
            unshared += unshared_after_first(&keys[last - 1..=last]);
        }
        if last + 1 - start == 256 || unshared >= 64 << 10 || last + 1 == keys.len() {
            strides.push(&keys[start..=last]);
            (start, unshared) = (last + 1, 0);
        }
    }
    strides
}

/// Asserts that the partition ends exactly at the size limits, and that `origin` describes it.
/// `values` is empty if the segment has none.
pub fn assert_partition(origin: &[u8], keys: &Strings, values: &Strings, is_last: bool) {
    let strides = strides(keys);
    let symbols = |strides: &[&Strings]| -> usize {
        strides.iter().map(|keys| keys[0].len() + unshared_after_first(keys)).sum()
    };
    let value_bytes = |values: &Strings| -> usize { values.iter().map(|it| it.len() + 4).sum() };
    let mut origin = Input(origin);
    let effort = origin.varint();
    assert!([10, 20, 30].contains(&effort));
    assert_eq!(
        (origin.varint_size(), origin.varint_size()),
        (symbols(&strides), value_bytes(values))
    );
    origin.finish();

    let is_full = |strides: &[&Strings], values: &Strings| {
        strides.iter().map(|keys| keys.len()).sum::<usize>() >= 1 << 19
            || symbols(strides) >= if effort == 30 { 10_000_000 } else { 6_000_000 }
            || value_bytes(values) >= 16 << 20
    };
    assert!(is_last || is_full(&strides, values));
    assert!(!is_full(&strides[..strides.len() - 1], &values[..values.len().saturating_sub(1)]));
}

/// How many of the byte `values` the writer puts in the block that starts with the first of them,
/// and ends on reaching `full` bytes.
pub fn value_block_len(values: &Strings, full: usize) -> usize {
    let mut bytes = 0;
    let fits = |value: &&Vec<u8>| {
        let fits = bytes < full && value.len() < 1024;
        bytes += value.len();
        fits
    };
    values.iter().take(256).take_while(fits).count().max(1)
}
