//! The hash of a key, for the Bloom filter and the fast hash.

use xxhash_rust::xxh3::xxh3_64;

/// The 64-bit hash of a key. It is computed once, and can probe any number of segments.
#[derive(Clone, Copy)]
pub(crate) struct KeyHash(u64);

impl KeyHash {
    #[inline(always)]
    pub(crate) fn of(key: &[u8]) -> Self {
        Self(xxh3_64(key))
    }

    #[inline(always)]
    pub(crate) fn get(self) -> u64 {
        self.0
    }
}

#[test]
fn the_hash_is_that_of_the_specification() {
    assert_eq!(KeyHash::of(b"").0, 0x2d06_8005_38d3_94c2);
}
