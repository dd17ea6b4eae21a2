//! One interface over all dictionaries in the benchmarks: trieseg (`ours`), and the libraries that
//! it is compared with (`peers`). Each method checks its answers, and panics on a wrong one.

mod ours;
mod peers;

pub use ours::{Scratch, Trieseg};
pub use peers::{Fcsd, Fst, HashedLexindex, Lexindex, Marisa, Sstable};

use crate::key_files::Query;

pub trait Dictionary: Sync {
    /// The size in bytes. trieseg's leaves out the monotone hash, which the others do not have.
    fn bytes(&self) -> usize;

    /// Looks each key up on its own.
    fn rank(&self, queries: &[Query]);

    /// Looks the keys up in batches, if the library has a batch lookup.
    fn rank_many(&self, queries: &[Query]) {
        self.rank(queries);
    }

    /// Finds the key of each rank.
    fn key(&self, queries: &[Query]);

    /// Scans all keys and returns their digest. If `keys` are given, it also compares each key with
    /// them, which is too slow to do while timing.
    fn scan(&self, keys: Option<&[&str]>) -> Digest;

    /// The divisor of its number of queries. A slow dictionary gets fewer, to keep the run short.
    fn slowness(&self) -> usize {
        1
    }
}

/// The keys in a batch of `rank_many`.
const BATCH: usize = 1000;

/// A checksum of a scan's keys that is cheap enough to compute while the scan is timed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Digest {
    keys: usize,
    sum: usize,
}

impl Digest {
    /// Adds the next key, and compares it with the key of the same rank in `expected`, if given.
    #[inline(always)]
    pub fn add(&mut self, key: &[u8], expected: Option<&[&str]>) {
        assert!(expected.is_none_or(|keys| keys[self.keys].as_bytes() == key));
        self.keys += 1;
        self.sum += key.len() + key.last().map_or(0, |&byte| usize::from(byte) << 8);
    }

    pub fn of(keys: &[&str]) -> Self {
        let mut digest = Self::default();
        keys.iter().for_each(|key| digest.add(key.as_bytes(), None));
        digest
    }
}
