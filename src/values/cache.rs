//! The block cache for decompressed byte values.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use quick_cache::sync::Cache;
use quick_cache::{OptionsBuilder, Weighter};

use super::buffer::ValueBuffer;
use super::compressed::BLOCK_LEN;
use super::large_cache::LargeBlocks;

const DEFAULT_BYTES: usize = 32 << 20;
/// The bookkeeping of the cache and the allocator for one block, in bytes.
const OVERHEAD: usize = 160;
/// A shard's capacity is a multiple of this number, and `quick_cache` keeps all but
/// `1 / SHARD_PARTS` of it for hot entries. It recomputes that ratio at each resize, so the ratio
/// would drift if the division were not exact.
const SHARD_PARTS: usize = 32;

/// The cache key. Checksums can collide, so a segment is identified by a number that it gets when
/// opened.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BlockId {
    pub segment: u64,
    pub first_rank: u64,
}

#[derive(Clone)]
struct ByMemory;

impl Weighter<BlockId, Arc<ValueBuffer>> for ByMemory {
    fn weight(&self, _: &BlockId, block: &Arc<ValueBuffer>) -> u64 {
        (block.memory() + OVERHEAD) as u64
    }
}

/// A bounded cache of decompressed blocks of byte values, which segments and threads can share.
///
/// All segments share one of 32 MiB, unless they are given another by
/// [`Segment::with_cache`](crate::Segment::with_cache). Clones are handles to the same cache.
///
/// Short values are often stored so that each can be read on its own. Those bypass the cache.
#[derive(Clone)]
pub struct ValueCache(Arc<Shared>);

/// The state that clones of a `ValueCache` share. A shard has only a fraction of the capacity, so
/// large blocks are kept separately in `large`, and the shards shrink by the memory that those use.
struct Shared {
    capacity: usize,
    shards: Cache<BlockId, Arc<ValueBuffer>, ByMemory>,
    /// The largest weight of a block in the shards. Heavier blocks go to `large`.
    max_small: usize,
    large: Mutex<LargeBlocks>,
    /// Lets readers skip the lock of `large` while it is empty.
    has_large: AtomicBool,
    /// The weight of the small blocks that have been inserted since `large` was last swept.
    since_sweep: AtomicUsize,
}

impl Shared {
    fn large(&self) -> MutexGuard<'_, LargeBlocks> {
        self.large.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the shards the capacity that `large` leaves.
    fn resize_shards(&self, large: &LargeBlocks) {
        let (weight, step) = (large.weight(), SHARD_PARTS * self.shards.num_shards());
        // Keep at least one step. That is too small to hold a block, but a capacity of zero would
        // reset the ratio of hot entries.
        self.shards.set_capacity((((self.capacity - weight) / step).max(1) * step) as u64);
        self.has_large.store(weight > 0, Relaxed);
    }
}

impl ValueCache {
    /// A cache that holds at most `bytes`. With 0, every read decompresses its block. A value of
    /// any size is kept if the cache is a few hundred bytes larger.
    pub fn new(bytes: usize) -> Self {
        // The estimate only sizes the bookkeeping, which must stay small for an absurd budget.
        let blocks = (bytes / BLOCK_LEN).clamp(1, 1 << 20);
        #[expect(clippy::expect_used, reason = "it fails only without a capacity")]
        let options = OptionsBuilder::new()
            .estimated_items_capacity(blocks)
            // Every shard starts with a multiple of `SHARD_PARTS`. The real capacity is set below.
            .weight_capacity(1 << 40)
            .hot_allocation(1.0 - 1.0 / SHARD_PARTS as f64)
            .build()
            .expect("the options are complete");
        let shards = Cache::with_options(options, ByMemory, <_>::default(), <_>::default());
        let shared = Shared {
            capacity: bytes,
            max_small: bytes / shards.num_shards() / 2,
            shards,
            large: Mutex::default(),
            has_large: AtomicBool::new(false),
            since_sweep: AtomicUsize::new(0),
        };
        shared.resize_shards(&LargeBlocks::default());
        Self(Arc::new(shared))
    }

    /// The bytes that it holds now.
    pub fn used_bytes(&self) -> usize {
        let large = self.0.large();
        large.weight() + self.0.shards.weight() as usize
    }

    pub(crate) fn process_wide() -> &'static Self {
        static CACHE: LazyLock<ValueCache> = LazyLock::new(|| ValueCache::new(DEFAULT_BYTES));
        &CACHE
    }

    pub(crate) fn get(&self, id: BlockId) -> Option<Arc<ValueBuffer>> {
        let large = || if self.0.has_large.load(Relaxed) { self.0.large().get(id) } else { None };
        self.0.shards.get(&id).or_else(large)
    }

    pub(crate) fn insert(&self, id: BlockId, block: &Arc<ValueBuffer>) {
        let (cache, weight) = (&*self.0, ByMemory.weight(&id, block) as usize);
        if weight <= cache.max_small {
            cache.shards.insert(id, Arc::clone(block));
            // A large block is evicted if it goes unread while small blocks with a total weight of
            // the whole capacity are inserted.
            if cache.has_large.load(Relaxed)
                && cache.since_sweep.fetch_add(weight, Relaxed) >= cache.capacity
            {
                cache.since_sweep.store(0, Relaxed);
                let mut large = cache.large();
                large.sweep();
                cache.resize_shards(&large);
            }
        } else if weight <= cache.capacity {
            let mut large = cache.large();
            large.insert(id, Arc::clone(block), weight, cache.capacity);
            cache.resize_shards(&large);
        }
    }
}

impl fmt::Debug for ValueCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ValueCache");
        fields.field("bytes", &self.0.capacity).field("used_bytes", &self.used_bytes()).finish()
    }
}
