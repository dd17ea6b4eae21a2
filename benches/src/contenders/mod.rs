//! The dictionaries under test. Each method checks its answers, and panics on a wrong one.

mod ours;
mod peers;

pub use ours::{Scratch, Trieseg};
pub use peers::{Fcsd, Fst, Lexindex, Marisa, Sstable};

use crate::key_files::Query;

pub trait Dictionary: Sync {
    fn bytes(&self) -> usize;

    /// Looks each key up on its own.
    fn rank(&self, queries: &[Query]);

    /// Looks the keys up in batches, if there is a way to.
    fn rank_many(&self, queries: &[Query]) {
        self.rank(queries);
    }

    /// Finds the key of each rank.
    fn key(&self, queries: &[Query]);

    /// Reads all keys. Each is compared only if `keys` are given; their digest always is.
    fn scan(&self, keys: Option<&[&str]>) -> Digest;

    /// How many times fewer queries it gets, to keep a run short.
    fn slowness(&self) -> usize {
        1
    }
}

/// The keys in a batch of `rank_many`.
const BATCH: usize = 1000;

/// A sum over keys that is cheap enough to take while a scan is timed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Digest {
    keys: usize,
    sum: usize,
}

impl Digest {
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
