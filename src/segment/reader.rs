//! An open segment, and the queries for single keys.

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use trieseg_storage::{Extent, Sections, Source, open_container};

use super::block::Block;
use super::partition::{Content, Partition};
use super::rows::{self, PartitionRows};
use super::{Form, format, index};
use crate::cpu::{Bytes, Cpu, Kernel, dispatch};
use crate::filter::Fingerprint;
use crate::keys::Padded;
use crate::{Error, Result, ValueCache, ValueKind};

/// Immutable sorted keys, perhaps with values. Each key has a *rank*: its place, from zero.
///
/// Opening reads only the tables at the end of the file. A query checks each block that it is the
/// first to use, so damage gives [`Error::Damaged`] and never a wrong answer. Clones share one
/// mapping, and any number of threads can query at once.
#[derive(Clone)]
pub struct Segment {
    pub(super) shared: Arc<Shared>,
    pub(crate) cpu: Cpu,
    pub(super) cache: Option<ValueCache>,
}

pub(super) struct Shared {
    pub source: Source,
    pub form: Form,
    pub sections: Sections,
    pub partitions: Box<[OnceLock<Box<Partition>>]>,
    rows: Extent,
    index: usize,
    len: u64,
    pub features: u8,
    pub value_kind: ValueKind,
    /// Tells this segment from all others in a cache.
    pub id: u64,
}

impl Segment {
    /// Maps the segment at `path`. The file must not be changed in place while it is open;
    /// replacing or removing it is safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?, Form::Segment)
    }

    /// Reads a segment in place from any owner of its bytes, at any alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::of_bytes(bytes), Form::Segment)
    }

    pub(crate) fn new(source: Source, form: Form) -> Result<Self> {
        let sections = open_container(&source, form.file_kind(), format::IN_SEGMENT)?;
        let section = |kind| sections.find(kind).unwrap_or_default();
        let checked = |kind| source.checked(section(kind), format::name(kind));
        let (rows, index) = (section(format::PARTITION_ROWS), section(format::SEPARATORS));
        let count = PartitionRows::count(rows.len);
        checked(format::PARTITION_ROWS)?;
        let len = PartitionRows(Bytes::new(source.bytes()).skip(rows.start)).first_rank(count);
        let features = checked(format::FEATURES)?.first().copied().unwrap_or(0);
        checked(format::SEPARATORS)?;
        let value_kind = ValueKind::from_bytes(checked(format::VALUE_KIND)?);
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let id = OPENED.fetch_add(1, Relaxed);
        let partitions = (0..count).map(|_| OnceLock::new()).collect();
        let index = index.start;
        let shared = Shared {
            source,
            form,
            sections,
            partitions,
            rows,
            index,
            len,
            features,
            value_kind,
            id,
        };
        Ok(Self { shared: Arc::new(shared), cpu: Cpu::best(), cache: None })
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.shared.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the segment was written with the monotone hash.
    pub fn has_hash(&self) -> bool {
        self.shared.features & format::HAS_HASH != 0
    }

    /// Whether the segment was written with a filter of absent keys.
    pub fn has_filter(&self) -> bool {
        self.shared.features & format::HAS_FILTER != 0
    }

    /// The error for a file that has its checksums, and yet fails `check`.
    pub(crate) fn malformed(&self, check: &str) -> Error {
        self.shared.source.damaged("the file", 0, check).into()
    }

    /// The file, for one who reads all of it.
    pub(crate) fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        self.shared.source.pieces(0..self.stored().0.len())
    }

    /// The file, and the checksum that stands for all of it.
    pub(crate) fn stored(&self) -> (&[u8], u32) {
        (self.shared.source.bytes(), self.shared.sections.checksum())
    }

    /// The rank of `key`, or `None` if it is not in the segment.
    pub fn rank(&self, key: impl AsRef<[u8]>) -> Result<Option<u64>> {
        self.rank_of(key.as_ref())
    }

    // The bodies of the generic methods are apart, to be compiled once and in this crate.
    fn rank_of(&self, key: &[u8]) -> Result<Option<u64>> {
        self.rank_if_passes(key, self.has_filter().then(|| Fingerprint::of(key)))
    }

    /// `rank_of`, which also begins to fetch the columns that are likely to be the key's.
    pub(super) fn rank_for_columns(&self, key: &[u8]) -> Result<Option<u64>> {
        let fingerprint = self.has_filter().then(|| Fingerprint::of(key));
        dispatch!(self.cpu, |kernel| Ok(self
            .shared
            .search::<false>(kernel, key, fingerprint, true)?
            .ok()))
    }

    /// The filter is asked first if there is a `fingerprint`.
    pub(super) fn rank_if_passes(
        &self,
        key: &[u8],
        fingerprint: Option<Fingerprint>,
    ) -> Result<Option<u64>> {
        dispatch!(self.cpu, |kernel| Ok(self
            .shared
            .search::<false>(kernel, key, fingerprint, false)?
            .ok()))
    }

    /// `Ok` with the rank of `key`, or `Err` with the number of lesser keys.
    pub(super) fn search_key(&self, key: &[u8]) -> Result<Result<u64, u64>> {
        dispatch!(self.cpu, |kernel| self.shared.search::<true>(kernel, key, None, false))
    }

    /// The rank of a key that is known to be in the segment, from the monotone hash alone.
    ///
    /// It is faster than [`rank`](Self::rank), and reads no key block. Any other key
    /// gets *some* rank. Fails with [`Error::NoHash`] if there is no hash, or no key.
    pub fn hash(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        self.hash_of(key.as_ref())
    }

    fn hash_of(&self, key: &[u8]) -> Result<u64> {
        if !self.has_hash() || self.is_empty() {
            return Err(Error::NoHash { path: self.shared.source.path().to_owned() });
        }
        dispatch!(self.cpu, |kernel| self.shared.hash(kernel, key))
    }

    /// Puts the key of `rank` into `buffer`, in place of what was there. If there is no such rank,
    /// empties `buffer` and returns `false`.
    pub fn key_into(&self, rank: u64, buffer: &mut Vec<u8>) -> Result<bool> {
        if rank >= self.len() {
            buffer.clear();
            return Ok(false);
        }
        dispatch!(self.cpu, |kernel| self.shared.key_into(kernel, rank, buffer))?;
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
        fields.field("path", &self.shared.source.path()).field("len", &self.len());
        fields.finish_non_exhaustive()
    }
}

impl Shared {
    #[inline(always)]
    pub(super) fn file(&self) -> Bytes<'_> {
        Bytes::new(self.source.bytes())
    }

    #[inline(always)]
    fn search<const BOUND: bool>(
        &self,
        kernel: impl Kernel,
        key: &[u8],
        fingerprint: Option<Fingerprint>,
        fetches_columns: bool,
    ) -> Result<Result<u64, u64>> {
        if self.len == 0 {
            return Ok(Err(0));
        }
        let mut padded = Padded::new();
        let (file, query) = (self.file(), padded.fill(key));
        let partition = self.partition(self.locate_partition(kernel, query))?;
        if let Some(fingerprint) = fingerprint {
            partition.prefetch_bucket(kernel, file, fingerprint);
        }
        let block = partition.block(Content::Keys, file, partition.locate(kernel, file, query));
        if let Some(fingerprint) = fingerprint
            && !partition.may_hold(&self.source, file, fingerprint)?
        {
            return Ok(Err(0));
        }
        block.prefetch(kernel, file);
        if fetches_columns {
            let number =
                block.first_rank.wrapping_sub(partition.ranks.start) as usize / format::BLOCK_KEYS;
            partition.block(Content::Values, file, number).prefetch(kernel, file);
        }
        match block.trie(&self.source, file)?.search::<BOUND>(kernel, query) {
            Some(Ok(rank)) => Ok(Ok(block.first_rank + rank as u64)),
            Some(Err(bound)) => Ok(Err(block.first_rank + bound as u64)),
            None => Err(block.malformed(&self.source)),
        }
    }

    #[inline(always)]
    fn hash(&self, kernel: impl Kernel, key: &[u8]) -> Result<u64> {
        let mut padded = Padded::new();
        let (file, query) = (self.file(), padded.fill(key));
        let partition = self.partition(self.locate_partition(kernel, query))?;
        let block = partition.block(Content::Hash, file, partition.locate(kernel, file, query));
        block.prefetch(kernel, file);
        match block.hollow_trie(&self.source, file)?.rank(kernel, query) {
            Some(rank) => Ok(block.first_rank + rank as u64),
            None => Err(block.malformed(&self.source)),
        }
    }

    #[inline(always)]
    fn key_into(&self, kernel: impl Kernel, rank: u64, key: &mut Vec<u8>) -> Result<()> {
        let file = self.file();
        let block = self.block_of(Content::Keys, file, rank)?;
        block.prefetch(kernel, file);
        let trie = block.trie(&self.source, file)?;
        let found = trie.key(kernel, (rank - block.first_rank) as usize, std::mem::take(key));
        *key = found.ok_or_else(|| block.malformed(&self.source))?;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn locate_partition(&self, kernel: impl Kernel, query: Bytes) -> usize {
        index::locate(
            kernel,
            self.file().skip(self.index),
            self.partitions.len().saturating_sub(1),
            query,
        )
    }

    /// The block of keys or values that holds `rank`, which is under the length.
    #[inline(always)]
    pub(super) fn block_of(&self, content: Content, file: Bytes, rank: u64) -> Result<Block<'_>> {
        let rows = PartitionRows(file.skip(self.rows.start));
        let number = rows::row_of_rank(0, self.partitions.len(), |row| rows.first_rank(row) > rank);
        let partition = self.partition(number)?;
        let block = partition
            .ranks
            .contains(&rank)
            .then(|| partition.block(content, file, partition.locate_rank(content, file, rank)));
        block.filter(|block| block.ranks().contains(&rank)).ok_or_else(|| self.bad_rows())
    }

    #[inline(always)]
    pub(super) fn partition(&self, number: usize) -> Result<&Partition> {
        match self.partitions.get(number).and_then(OnceLock::get) {
            Some(partition) => Ok(partition),
            None => self.open_partition(number),
        }
    }

    #[cold]
    fn open_partition(&self, number: usize) -> Result<&Partition> {
        let slot = self.partitions.get(number).ok_or_else(|| self.bad_rows())?;
        let rows = PartitionRows(self.file().skip(self.rows.start));
        let ranks = rows.first_rank(number)..rows.first_rank(number + 1);
        let group = rows.group(number, self.sections.find(format::PARTITIONS).unwrap_or_default());
        let group = group.filter(|_| !ranks.is_empty() && ranks.end <= self.len);
        let partition =
            Partition::open(&self.source, number, group.ok_or_else(|| self.bad_rows())?, ranks)?;
        Ok(slot.get_or_init(|| Box::new(partition)))
    }

    #[cold]
    pub(super) fn disorder(&self) -> Error {
        self.source
            .damaged(format::name(format::SEPARATORS), self.index, "it leads to keys out of order")
            .into()
    }

    #[cold]
    pub(super) fn bad_rows(&self) -> Error {
        let (part, check) = (format::name(format::PARTITION_ROWS), "it does not match the blocks");
        self.source.damaged(part, self.rows.start, check).into()
    }
}
