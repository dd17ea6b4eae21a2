//! The part of the value cache for blocks that are too large for one of its shards.

use std::collections::HashMap;
use std::sync::Arc;

use super::buffer::ValueBuffer;
use super::cache::BlockId;

struct Entry {
    block: Arc<ValueBuffer>,
    weight: usize,
    last_use: u64,
}

/// An LRU cache of a few large blocks.
#[derive(Default)]
pub(super) struct LargeBlocks {
    entries: HashMap<BlockId, Entry>,
    /// A logical clock for `last_use`, which advances at each use.
    clock: u64,
    last_sweep: u64,
}

impl LargeBlocks {
    pub(super) fn weight(&self) -> usize {
        self.entries.values().map(|entry| entry.weight).sum()
    }

    pub(super) fn get(&mut self, id: BlockId) -> Option<Arc<ValueBuffer>> {
        let entry = self.entries.get_mut(&id)?;
        self.clock += 1;
        entry.last_use = self.clock;
        Some(Arc::clone(&entry.block))
    }

    /// Evicts the least recently used blocks until the others and `block` fit in `capacity`.
    pub(super) fn insert(
        &mut self,
        id: BlockId,
        block: Arc<ValueBuffer>,
        weight: usize,
        capacity: usize,
    ) {
        self.entries.remove(&id);
        while self.weight() > capacity.saturating_sub(weight)
            && let Some((&oldest, _)) = self.entries.iter().min_by_key(|(_, entry)| entry.last_use)
        {
            self.entries.remove(&oldest);
        }
        self.clock += 1;
        self.entries.insert(id, Entry { block, weight, last_use: self.clock });
    }

    /// Evicts the blocks that have not been used since the last sweep.
    pub(super) fn sweep(&mut self) {
        let last_sweep = std::mem::replace(&mut self.last_sweep, self.clock);
        self.entries.retain(|_, entry| entry.last_use > last_sweep);
    }
}
