//! Checks the fast hash of a partition.

use xxhash_rust::xxh3::xxh3_64;

use super::container::Input;
use super::{Feature, mark_seen};

const M: u64 = 0x9e37_79b9_7f4a_7c15;

/// Asserts that `blocks` give each of a partition's `keys` its rank, and hold nothing else.
pub fn assert_fast_hashes(blocks: &[&[u8]], keys: &[Vec<u8>]) {
    let width = (1..).find(|width| keys.len() <= 1 << width).unwrap();
    let read = |block: &&[u8]| {
        let (buckets, mut input) = (block.len() / (2 + width), Input(block));
        let tables = (input.numbers(buckets, 16), input.numbers(8 * buckets, width));
        input.finish();
        tables
    };
    let mut tables = Vec::from_iter(blocks.iter().map(read));
    for (rank, key) in (0..).zip(keys) {
        let hash = xxh3_64(key);
        let (pilots, ranks) = &mut tables[((hash >> 32) as usize * blocks.len()) >> 32];
        let (low, buckets) = (hash % (1 << 32), pilots.len() as u64);
        let pilot = pilots[((((low * low) >> 32) * buckets) >> 32) as usize];
        let mixed = (hash ^ (pilot / 64).wrapping_mul(M)).wrapping_mul(M) >> 32;
        let slot = (((mixed * 8 * buckets) >> 32) + pilot % 64) % (8 * buckets);
        assert_eq!(std::mem::take(&mut ranks[slot as usize]), rank);
    }
    assert!(tables.iter().all(|(_, ranks)| ranks.iter().all(|&rank| rank == 0)));
    mark_seen(Feature::FastHash);
}
