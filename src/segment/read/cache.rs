//! The cache for segments that are read by ranges.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use quick_cache::sync::Cache;
use quick_cache::{OptionsBuilder, Weighter};
use trieseg_storage::Piece;

use super::partition::Partition;

/// A shard keeps nothing that is larger than itself, so each has room for the tables of several
/// partitions.
const MIN_SHARD_BYTES: usize = 8 << 20;
const SHARDS_PER_CORE: usize = 4;
/// It only sizes the cache's record of the blocks that it has evicted.
const TYPICAL_BLOCK_BYTES: usize = 4 << 10;
/// The bookkeeping of the cache and the allocator for one entry, in bytes.
const OVERHEAD: usize = 272;

/// A part of a segment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    /// The tables of the partition of this number.
    Tables(usize),
    /// An empty block starts where the next one does, so the length is needed too.
    Block { start: usize, len: u32 },
}

/// The contents of a [`Part`], whose checksums have been verified.
#[derive(Clone)]
pub(super) enum Cached {
    Tables(Arc<Partition>),
    Block(Piece),
}

#[derive(Clone)]
struct ByMemory;

impl Weighter<(u64, Part), Cached> for ByMemory {
    fn weight(&self, _: &(u64, Part), cached: &Cached) -> u64 {
        let bytes = match cached {
            Cached::Tables(partition) => partition.memory(),
            Cached::Block(piece) => piece.padded().len(),
        };
        (bytes + OVERHEAD) as u64
    }
}

/// A bounded cache of what has been read of segments [by ranges](crate::Segment::from_reader), which
/// segments and threads can share. Clones are handles to the same cache.
///
/// It holds blocks as they are stored, and the tables of partitions: their indexes and
/// dictionaries, of up to about 1 MiB. Any size gives right answers, but a lookup takes one read
/// only if its partition's tables are in the cache. Long scans add those tables, and no blocks.
#[derive(Clone)]
pub struct BlockCache(Arc<Cache<(u64, Part), Cached, ByMemory, foldhash::fast::RandomState>>);

impl BlockCache {
    /// A cache that holds at most `bytes`.
    pub fn new(bytes: usize) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let shards = 1 << (bytes / MIN_SHARD_BYTES).clamp(1, SHARDS_PER_CORE * cores).ilog2();
        #[expect(clippy::expect_used, reason = "it fails only without a capacity")]
        let options = OptionsBuilder::new()
            .shards(shards)
            .estimated_items_capacity((bytes / TYPICAL_BLOCK_BYTES).clamp(1, 1 << 20))
            .weight_capacity((bytes / shards * shards).min(isize::MAX as usize) as u64)
            .build()
            .expect("the options are complete");
        Self(Arc::new(Cache::with_options(options, ByMemory, <_>::default(), <_>::default())))
    }

    /// The bytes that it holds now.
    pub fn used_bytes(&self) -> usize {
        self.0.weight() as usize
    }

    pub(super) fn get(&self, segment: u64, part: Part) -> Option<Cached> {
        self.0.get(&(segment, part))
    }

    pub(super) fn insert(&self, segment: u64, part: Part, cached: Cached) {
        self.0.insert((segment, part), cached);
    }
}

impl fmt::Debug for BlockCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("BlockCache");
        fields.field("bytes", &self.0.capacity()).field("used_bytes", &self.used_bytes()).finish()
    }
}
