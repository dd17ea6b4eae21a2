//! The monotone hash.

use std::fmt;
use std::path::Path;

use trieseg_storage::{FileKind, Source};

use super::file::TrieFile;
use super::input::collect;
use crate::cpu::dispatch;
use crate::hollow::{self, HollowTrie};
use crate::keys::{Padded, SortedKeys};
use crate::{Error, Result};

const FILE: FileKind = FileKind::MonotoneHash;

/// Maps each key of a set to its rank, and stores no key: the centroid hollow trie of Grossi and
/// Ottaviano, built in memory.
///
/// **Space:** about 8 bits a key on real sets. It grows only with the logarithm of the bits between
/// branches.
///
/// **Time:** a query tests one bit of its key at each branch of their binary trie, and has about three
/// cache misses for each of at most log2(keys) levels. Loading checks every byte against its
/// checksum, and so reads the whole file.
///
/// ```
/// let hash = trieseg::whole::MonotoneHash::build(["walk", "walked", "wall"])?;
/// assert_eq!((hash.hash("walked")?, hash.hash("walls")?), (1, 2));
/// # Ok::<(), trieseg::Error>(())
/// ```
#[derive(Clone)]
pub struct MonotoneHash(TrieFile);

impl MonotoneHash {
    /// Builds it from at most four billion `keys` in ascending bytewise order.
    pub fn build(keys: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Self> {
        let keys = collect(keys, |key, out| out.extend_from_slice(key), SortedKeys::len)?;
        let mut trie = Vec::new();
        if keys.len() > 0 {
            hollow::write(&keys, &mut trie);
        }
        Self::new(TrieFile::write(FILE, &[], &trie, keys.len(), 0))
    }

    /// Maps the hash at `path`, which must not be changed in place while it is open.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?)
    }

    /// Reads a hash in place from any owner of its bytes, at any alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::of_bytes(bytes))
    }

    fn new(source: Source) -> Result<Self> {
        TrieFile::read(source, FILE, 1).map(Self)
    }

    /// The bytes of its file, which are also all the memory that it takes.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.source.bytes()
    }

    /// Writes it to `path`, atomically and durably.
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

    /// The mean depth of a path in the tree, with the root at zero. It reads the whole tree.
    pub fn average_height(&self) -> f64 {
        self.0.mean_depth(self.trie().map(|trie| trie.tree()))
    }

    /// The rank of a key of the set. Any other key gets the rank of one with which it shares the most
    /// leading bits. Fails with [`Error::NoHash`] if there are no keys.
    pub fn hash(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        self.hash_of(key.as_ref())
    }

    fn hash_of(&self, key: &[u8]) -> Result<u64> {
        if self.is_empty() {
            return Err(Error::NoHash { path: self.0.source.path().to_owned() });
        }
        let rank =
            dispatch!(self.0.cpu, |kernel| self.trie()?.rank(kernel, Padded::new().fill(key)));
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
