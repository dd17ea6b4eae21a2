//! A split-block Bloom filter, as in Parquet. It rejects most absent keys at the cost of one cache
//! miss.
//!
//! ```text
//! filter = bucket*
//! bucket = u32 * 8
//! ```
//!
//! A key sets one bit in each word of one bucket. At 11 bits a key, the false positive rate is
//! 0.8%.

use crate::keys::{KeyHash, SortedKeys};

pub(crate) const BUCKET_LEN: usize = 32;
const BITS_PER_KEY: usize = 11;
/// A store has many small segments that together hold few of its keys. Four more bits a key cost
/// little there, and cut the false positives to a quarter.
const FEW_KEYS: usize = 1 << 16;
const BITS_PER_FEW: usize = 15;
/// The salts of Parquet's Bloom filter.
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

impl KeyHash {
    /// The offset of the key's bucket in a filter of `len` bytes.
    #[inline(always)]
    pub(crate) fn bucket(self, len: usize) -> usize {
        ((self.get() >> 32).wrapping_mul((len / BUCKET_LEN) as u64) >> 32) as usize * BUCKET_LEN
    }

    /// The bit that the key sets in the word that has this `multiplier`.
    #[inline(always)]
    fn bit(self, multiplier: u32) -> u32 {
        1 << ((self.get() as u32).wrapping_mul(multiplier) >> 27)
    }

    /// Whether all the key's bits are set in `bucket`, and so the key may be present.
    #[inline(always)]
    pub(crate) fn is_in(self, bucket: &[u8; BUCKET_LEN]) -> bool {
        let mut missing = 0;
        for (word, multiplier) in bucket.as_chunks().0.iter().zip(MULTIPLIERS) {
            missing |= self.bit(multiplier) & !u32::from_le_bytes(*word);
        }
        missing == 0
    }
}

/// Builds the Bloom filter of `keys`.
pub(crate) fn write(keys: &SortedKeys) -> Vec<u8> {
    let bits = keys.len() * if keys.len() < FEW_KEYS { BITS_PER_FEW } else { BITS_PER_KEY };
    let len = bits.div_ceil(8 * BUCKET_LEN) * BUCKET_LEN;
    let mut filter = vec![0; len];
    keys.for_each(|key| {
        let hash = KeyHash::of(key);
        let words = filter.split_at_mut(hash.bucket(len)).1.as_chunks_mut().0;
        for (word, multiplier) in words.iter_mut().zip(MULTIPLIERS) {
            *word = (u32::from_le_bytes(*word) | hash.bit(multiplier)).to_le_bytes();
        }
    });
    filter
}
