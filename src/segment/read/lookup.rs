//! [`Segment`], and its queries for a single key or rank.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::Source;

use super::file::SegmentFile;
use super::partition::BlockKind;
use crate::cpu::{Cpu, Kernel, dispatch};
use crate::error::{Error, Result};
use crate::keys::{KeyHash, PaddedKey};
use crate::segment::layout::sections;
use crate::values::ValueCache;

/// An immutable set of sorted keys, optionally with values. Each key has a *rank*: its position in
/// bytewise order, from zero.
///
/// Opening reads only the tables at the end of the file. A block's checksum is verified when a
/// query first uses it, so corruption gives [`Error::Damaged`] and never a wrong answer. Clones
/// share one open file, and any number of threads can query at once.
#[derive(Clone)]
pub struct Segment {
    pub(in crate::segment) inner: Arc<SegmentFile>,
    pub(crate) cpu: Cpu,
    pub(in crate::segment) cache: Option<ValueCache>,
}

impl Segment {
    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.inner.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The version of the file's format. A [merge](crate::merge::Merge) writes the latest.
    pub fn format_version(&self) -> u16 {
        self.inner.format.version
    }

    /// Whether the segment was written with a Bloom filter.
    pub fn has_filter(&self) -> bool {
        self.inner.features & sections::HAS_FILTER != 0
    }

    /// A number that tells this file from others, without reading it: its length mixed with a 32-bit
    /// checksum of all its contents. Equal files have equal fingerprints, in every release.
    pub fn fingerprint(&self) -> u64 {
        let (len, checksum) = self.identity();
        len ^ u64::from(checksum) << 32
    }

    /// The name that errors give the file.
    pub(crate) fn path(&self) -> &Path {
        self.source().path()
    }

    /// The error for a file whose checksums match, but which fails `check`.
    pub(crate) fn malformed(&self, check: &str) -> Error {
        self.source().corrupt("the file", 0, check).into()
    }

    pub(crate) fn source(&self) -> &Source {
        self.inner.source()
    }

    /// The length of the file, and the checksum of its section table, which covers all other
    /// checksums.
    pub(crate) fn identity(&self) -> (u64, u32) {
        (self.source().len() as u64, self.inner.sections.checksum())
    }

    /// Whether `key` is in the segment.
    ///
    /// ```no_run
    /// let visited = trieseg::Segment::open("visited.seg")?;
    /// if !visited.contains("https://example.org/")? {
    ///     println!("it is new");
    /// }
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        self.rank_of(key.as_ref()).map(|rank| rank.is_some())
    }

    /// The rank of `key`, or `None` if it is not in the segment.
    pub fn rank(&self, key: impl AsRef<[u8]>) -> Result<Option<u64>> {
        self.rank_of(key.as_ref())
    }

    // The generic methods delegate to non-generic ones, so that these are compiled once, in this
    // crate.
    fn rank_of(&self, key: &[u8]) -> Result<Option<u64>> {
        self.rank_if_passes::<false>(key, self.key_hash(key))
    }

    /// The key's hash for the Bloom filter, if there is a filter.
    #[inline(always)]
    pub(in crate::segment) fn key_hash(&self, key: &[u8]) -> Option<KeyHash> {
        self.has_filter().then(|| KeyHash::of(key))
    }

    /// The rank of `key`. Given `key_hash`, it first probes the Bloom filter. With `COLUMNS`, it
    /// also prefetches the block of columns that probably holds the key's value.
    pub(in crate::segment) fn rank_if_passes<const COLUMNS: bool>(
        &self,
        key: &[u8],
        key_hash: Option<KeyHash>,
    ) -> Result<Option<u64>> {
        dispatch!(self.cpu, |kernel| {
            self.inner.search::<false>(kernel, key, key_hash, COLUMNS).map(Result::ok)
        })
    }

    /// `Ok` with the rank of `key`, or `Err` with the number of lesser keys.
    pub(in crate::segment) fn search_key(&self, key: &[u8]) -> Result<Result<u64, u64>> {
        dispatch!(self.cpu, |kernel| self.inner.search::<true>(kernel, key, None, false))
    }

    /// Replaces the contents of `buffer` with the key of `rank`. If there is no such rank, it
    /// clears `buffer` and returns `false`.
    pub fn key_into(&self, rank: u64, buffer: &mut Vec<u8>) -> Result<bool> {
        if rank >= self.len() {
            buffer.clear();
            return Ok(false);
        }
        dispatch!(self.cpu, |kernel| self.inner.key_into(kernel, rank, buffer))?;
        Ok(true)
    }

    /// The key of `rank`. [`key_into`](Self::key_into) saves the allocation.
    pub fn key(&self, rank: u64) -> Result<Option<Vec<u8>>> {
        let mut key = Vec::new();
        Ok(self.key_into(rank, &mut key)?.then_some(key))
    }
}

impl fmt::Debug for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Segment");
        fields.field("path", &self.source().path()).field("len", &self.len());
        fields.finish_non_exhaustive()
    }
}

impl SegmentFile {
    /// `Ok` with the rank of `key`. If it is absent, `Err` with the number of lesser keys, which is
    /// only computed with `BOUND`.
    #[inline(always)]
    fn search<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        key: &[u8],
        key_hash: Option<KeyHash>,
        fetches_columns: bool,
    ) -> Result<Result<u64, u64>> {
        if self.len == 0 {
            return Ok(Err(0));
        }
        let (mut padded, mut partition_pin, mut block_pin) = (PaddedKey::new(), None, None);
        let query = padded.fill(key);
        let partition = self.partition(self.locate_partition(kernel, query), &mut partition_pin)?;
        if let Some(key_hash) = key_hash {
            partition.prefetch_bucket(kernel, key_hash);
        }
        let block = partition.block(BlockKind::Keys, partition.locate(kernel, query));
        if let Some(key_hash) = key_hash
            && !partition.may_hold(&self.fetcher, key_hash)?
        {
            return Ok(Err(0));
        }
        let bytes = block.read(&self.fetcher, &mut block_pin)?;
        block.prefetch(kernel, bytes);
        let trie = block.keys(self.source(), bytes)?.locate(kernel, query);
        let Some(trie) = trie else { return Err(block.malformed(self.source())) };
        if fetches_columns {
            let rank = (block.first_rank - partition.ranks.start) as usize + trie.first_rank();
            let values = partition.block(BlockKind::Values, rank / sections::BLOCK_KEYS);
            values.prefetch(kernel, values.held_bytes());
        }
        match trie.search::<BOUND>(kernel, query) {
            Some(Ok(rank)) => Ok(Ok(block.first_rank + rank as u64)),
            Some(Err(bound)) => Ok(Err(block.first_rank + bound as u64)),
            None => Err(block.malformed(self.source())),
        }
    }

    #[inline(always)]
    fn key_into(&self, kernel: impl Kernel, rank: u64, key: &mut Vec<u8>) -> Result<()> {
        let (mut partition_pin, mut block_pin) = (None, None);
        let block = self.block_of(BlockKind::Keys, rank, &mut partition_pin)?;
        let bytes = block.read(&self.fetcher, &mut block_pin)?;
        block.key_into(kernel, (self.source(), bytes), rank, key)
    }
}
