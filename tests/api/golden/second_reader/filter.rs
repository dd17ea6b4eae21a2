//! Checks a partition's Bloom filter, by rebuilding it from the keys.

use xxhash_rust::xxh3::xxh3_64;

use super::container::{Input, checksum};
use super::{Feature, mark_seen};

const MULTIPLIERS: [u32; 8] = [
    0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31,
];

pub fn assert_filters(filter: &[u8], checksums: &[u8], keys: &[Vec<u8>]) {
    mark_seen(if filter.len() > 4096 {
        Feature::FilterOfTwoChecksums
    } else {
        Feature::FilterOfOneChecksum
    });
    let mut checksums = Input(checksums);
    assert!(filter.chunks(4096).all(|page| checksum(page) == checksums.integer(4)));
    checksums.finish();

    let bits_per_key = if keys.len() < 65_536 { 15 } else { 11 };
    let mut buckets = vec![[0u32; 8]; (keys.len() * bits_per_key).div_ceil(256)];
    for hash in keys.iter().map(|key| xxh3_64(key)) {
        let bucket = ((hash >> 32) * buckets.len() as u64) >> 32;
        for (word, multiplier) in buckets[bucket as usize].iter_mut().zip(MULTIPLIERS) {
            *word |= 1 << ((hash as u32).wrapping_mul(multiplier) >> 27);
        }
    }
    assert!(filter == Vec::from_iter(buckets.concat().into_iter().flat_map(u32::to_le_bytes)));
}
