//! Unpacked blocks of values that are kept for the next query.

use std::fmt;
use std::sync::{Arc, LazyLock};

use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::Values;
use super::packed::BLOCK_LEN;

const DEFAULT_BYTES: usize = 32 << 20;
/// What the cache and the allocator spend on a block besides its bytes.
const OVERHEAD: usize = 160;

/// A checksum does not identify a segment, so each one that is opened gets a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BlockId {
    pub segment: u64,
    pub first_rank: u64,
}

#[derive(Clone)]
struct ByMemory;

impl Weighter<BlockId, Arc<Values>> for ByMemory {
    fn weight(&self, _: &BlockId, block: &Arc<Values>) -> u64 {
        (block.memory() + OVERHEAD) as u64
    }
}

/// A bounded cache of unpacked blocks of byte values, which segments and threads can share.
///
/// All segments share one of 32 MiB, unless they are given another by
/// [`Segment::with_cache`](crate::Segment::with_cache). Clones are handles to the same cache.
#[derive(Clone)]
pub struct ValueCache(Arc<Cache<BlockId, Arc<Values>, ByMemory>>);

impl ValueCache {
    /// A cache that holds at most `bytes`. With 0, every read unpacks its block.
    pub fn new(bytes: usize) -> Self {
        // The estimate only sizes the bookkeeping, which must stay small for an absurd budget.
        let blocks = (bytes / BLOCK_LEN).clamp(1, 1 << 20);
        Self(Arc::new(Cache::with_weighter(blocks, bytes as u64, ByMemory)))
    }

    /// The bytes that it holds now.
    pub fn used_bytes(&self) -> usize {
        self.0.weight() as usize
    }

    pub(crate) fn of_process() -> &'static Self {
        static CACHE: LazyLock<ValueCache> = LazyLock::new(|| ValueCache::new(DEFAULT_BYTES));
        &CACHE
    }

    pub(crate) fn get(&self, id: BlockId) -> Option<Arc<Values>> {
        self.0.get(&id)
    }

    pub(crate) fn insert(&self, id: BlockId, block: &Arc<Values>) {
        self.0.insert(id, Arc::clone(block));
    }
}

impl fmt::Debug for ValueCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ValueCache");
        fields.field("bytes", &self.0.capacity()).field("used_bytes", &self.used_bytes()).finish()
    }
}
