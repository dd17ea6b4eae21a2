//! `MonotoneHash`: a whole set of keys as one hollow trie, which maps keys to ranks without storing
//! them.

use std::fmt;
use std::path::Path;

use trieseg_storage::{FileKind, Source};

use super::file::TrieFile;
use super::input::collect_sorted;
use crate::cpu::dispatch;
use crate::error::{Error, Result};
use crate::hollow::{self, HollowTrie};
use crate::keys::{PaddedKey, SortedKeys};

const FILE: FileKind = FileKind::MonotoneHash;

/// A monotone minimal perfect hash: it maps each key of a set to its rank without storing the keys.
/// This is the centroid hollow trie of Grossi and Ottaviano, built in memory.
///
/// **Space:** about 8 bits per key on real data. It grows only with the logarithm of the number of
/// key bits between branches.
///
/// **Time:** a query tests one bit of its key at each branch of the keys' binary trie. It visits at
/// most log2(keys) levels, with about three cache misses each. Opening verifies all checksums, and
/// so reads the whole file.
///
/// ```
/// let hash = trieseg::whole::MonotoneHash::build(["walk", "walked", "wall"])?;
/// assert_eq!((hash.hash("walked")?, hash.hash("walls")?), (1, 2));
/// # Ok::<(), trieseg::Error>(())
/// ```
#[derive(Clone)]
pub struct MonotoneHash(TrieFile);

impl MonotoneHash {
    /// Builds a hash from at most four billion `keys`, which must be in strictly ascending bytewise
    /// order.
    pub fn build(keys: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Self> {
        let keys = collect_sorted(keys, |key, out| out.extend_from_slice(key), SortedKeys::len)?;
        let mut trie = Vec::new();
        if keys.len() > 0 {
            hollow::write(keys.deltas(), 0, &mut trie);
        }
        Self::new(TrieFile::write(FILE, &[], &trie, keys.len(), 0))
    }

    /// Memory-maps the hash at `path`. The file must not be modified in place while it is open.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?)
    }

    /// Reads a hash from `bytes` without copying them. They need no particular alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::from_bytes(bytes))
    }

    fn new(source: Source) -> Result<Self> {
        TrieFile::read(source, FILE, 1).map(Self)
    }

    /// The serialized hash, as [`save`](Self::save) writes it. Queries read these bytes directly,
    /// so their length is also its memory use.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.whole.bytes()
    }

    /// Writes the hash to `path`, atomically and durably.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.0.save(path.as_ref())
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.0.keys as u64
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The mean depth of a node in the path-decomposed tree, where the root has depth zero. This
    /// traverses the whole tree.
    pub fn average_height(&self) -> f64 {
        self.0.mean_depth(self.trie().map(|trie| trie.tree()))
    }

    /// The rank of `key` if it is in the set. An absent key gets the rank of a key with which it
    /// shares the most leading bits. Fails with [`Error::NoHash`] if the set is empty.
    pub fn hash(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        self.hash_of(key.as_ref())
    }

    fn hash_of(&self, key: &[u8]) -> Result<u64> {
        if self.is_empty() {
            return Err(Error::NoHash { path: self.0.source.path().to_owned() });
        }
        let rank = dispatch!(self.0.cpu, |kernel| self.trie()?.rank(
            kernel,
            PaddedKey::new().fill(key),
            0
        ));
        rank.map(|rank| rank as u64).ok_or_else(|| self.0.malformed())
    }

    #[inline(always)]
    fn trie(&self) -> Option<HollowTrie<'_>> {
        HollowTrie::new(self.0.bytes().skip(self.0.trie), self.0.keys)
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn on(mut self, cpu: crate::cpu::Cpu) -> Self {
        self.0.cpu = cpu;
        self
    }
}

impl fmt::Debug for MonotoneHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MonotoneHash").field("len", &self.len()).finish_non_exhaustive()
    }
}
