//! A split-block Bloom filter, which turns most absent keys away after one cache miss.
//!
//! ```text
//! filter = bucket*
//! bucket = u32 * 8
//! ```
//!
//! A key sets one bit in each word of one bucket. At 11 bits a key, 0.8% of absent keys pass.

use xxhash_rust::xxh3::xxh3_64;

use crate::keys::SortedKeys;

pub(crate) const BUCKET_LEN: usize = 32;
const BITS_PER_KEY: usize = 11;
/// A store's small segments are many, and hold few of its keys. Four bits more cut their false
/// alarms to a quarter.
const FEW_KEYS: usize = 1 << 16;
const BITS_PER_FEW: usize = 15;
/// Those of Parquet's filter.
const MULTIPLIERS: [u32; 8] = [
    0x47b6_137b,
    0x4497_4d91,
    0x8824_ad5b,
    0xa2b7_289d,
    0x7054_95c7,
    0x2df1_424b,
    0x9efc_4947,
    0x5c6b_fb31,
];

/// All that any filter needs to know of a key.
#[derive(Clone, Copy)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    #[inline]
    pub(crate) fn of(key: &[u8]) -> Self {
        Self(xxh3_64(key))
    }

    /// Where its bucket begins in a filter of `len` bytes.
    #[inline(always)]
    pub(crate) fn bucket(self, len: usize) -> usize {
        ((self.0 >> 32).wrapping_mul((len / BUCKET_LEN) as u64) >> 32) as usize * BUCKET_LEN
    }

    #[inline(always)]
    fn bit(self, multiplier: u32) -> u32 {
        1 << ((self.0 as u32).wrapping_mul(multiplier) >> 27)
    }

    #[inline(always)]
    pub(crate) fn is_in(self, bucket: &[u8; BUCKET_LEN]) -> bool {
        let mut missing = 0;
        for (word, multiplier) in bucket.as_chunks().0.iter().zip(MULTIPLIERS) {
            missing |= self.bit(multiplier) & !u32::from_le_bytes(*word);
        }
        missing == 0
    }
}

/// The filter of the keys in `blocks`.
pub(crate) fn write(blocks: &[SortedKeys]) -> Vec<u8> {
    let keys: usize = blocks.iter().map(SortedKeys::len).sum();
    let bits = keys * if keys < FEW_KEYS { BITS_PER_FEW } else { BITS_PER_KEY };
    let len = bits.div_ceil(8 * BUCKET_LEN) * BUCKET_LEN;
    let mut filter = vec![0; len];
    for block in blocks {
        block.for_each(|key| {
            let fingerprint = Fingerprint::of(key);
            let words = filter.split_at_mut(fingerprint.bucket(len)).1.as_chunks_mut().0;
            for (word, multiplier) in words.iter_mut().zip(MULTIPLIERS) {
                *word = (u32::from_le_bytes(*word) | fingerprint.bit(multiplier)).to_le_bytes();
            }
        });
    }
    filter
}

#[test]
fn the_hash_is_that_of_the_specification() {
    assert_eq!(Fingerprint::of(b"").0, 0x2d06_8005_38d3_94c2);
}
