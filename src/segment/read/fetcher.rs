//! Gets the tables and blocks of a segment that is read by ranges, through the cache.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;
use trieseg_storage::{Extent, Piece, Source};

use super::cache::{BlockCache, Cached, Part};
use super::partition::Partition;
use crate::error::Result;

#[derive(Clone)]
pub(crate) struct Fetcher {
    pub source: Source,
    /// Unique to an open segment in the process. It identifies the segment's blocks in the caches.
    pub id: u64,
    /// `None` if the file is in memory, or pins what it reads.
    cache: Option<BlockCache>,
    /// What one batch or one verification keeps for itself, whatever the cache evicts. It is empty
    /// in the fetcher of a user's handle.
    pinned: HashMap<Part, Cached>,
}

fn part_of(extent: Extent) -> Part {
    Part::Block { start: extent.start, len: extent.len as u32 }
}

impl Fetcher {
    pub(crate) fn new(source: Source, cache: Option<BlockCache>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { source, id: NEXT_ID.fetch_add(1, Relaxed), cache, pinned: HashMap::default() }
    }

    #[inline(always)]
    pub(in crate::segment) fn has_cache(&self) -> bool {
        self.cache.is_some()
    }

    fn get(&self, part: Part) -> Option<Cached> {
        self.pinned.get(&part).cloned().or_else(|| self.cache.as_ref()?.get(self.id, part))
    }

    fn insert(&self, part: Part, cached: Cached) {
        if let Some(cache) = &self.cache {
            cache.insert(self.id, part, cached);
        }
    }

    pub(super) fn cached_partition(&self, number: usize) -> Option<Arc<Partition>> {
        match self.get(Part::Tables(number))? {
            Cached::Tables(partition) => Some(partition),
            Cached::Block(_) => None,
        }
    }

    /// Caches `partition`, unless one of its tables is corrupt. That may be the fault of one read,
    /// and must not fail later queries.
    pub(super) fn cache_partition(&self, partition: &Arc<Partition>) {
        if partition.check_dictionaries(&self.source).is_ok() {
            self.insert(Part::Tables(partition.number), Cached::Tables(Arc::clone(partition)));
        }
    }

    pub(in crate::segment) fn pin_partition(&mut self, partition: Arc<Partition>) {
        self.pinned.insert(Part::Tables(partition.number), Cached::Tables(partition));
    }

    pub(super) fn cached_block(&self, extent: Extent) -> Option<Piece> {
        match self.get(part_of(extent))? {
            Cached::Block(piece) => Some(piece),
            Cached::Tables(_) => None,
        }
    }

    /// The verified bytes of the block at `extent`, which errors call `name`.
    pub(super) fn block(&self, extent: Extent, name: impl Display) -> Result<Piece> {
        if let Some(piece) = self.cached_block(extent) {
            return Ok(piece);
        }
        let piece = self.source.piece(extent.range())?;
        self.verify(extent, &piece, name)?;
        self.insert(part_of(extent), Cached::Block(piece.clone()));
        Ok(piece)
    }

    pub(super) fn verify(&self, extent: Extent, piece: &Piece, name: impl Display) -> Result<()> {
        Ok(self.source.verify(
            extent,
            piece.padded().get(..extent.len).unwrap_or_default(),
            name,
        )?)
    }

    /// Pins the blocks at `extents`, and reads together those that are not cached. A corrupt block
    /// is left out, so that the query which needs it reads it again and names it.
    pub(super) fn pin_blocks(&mut self, mut extents: Vec<Extent>) -> Result<()> {
        extents.sort_unstable();
        extents.dedup();
        extents.retain(|&extent| {
            let cached = self.get(part_of(extent));
            cached.map(|cached| self.pinned.insert(part_of(extent), cached)).is_none()
        });
        let pieces = self.source.pieces(&Vec::from_iter(extents.iter().map(|e| e.range())))?;
        for (extent, piece) in extents.into_iter().zip(pieces) {
            if self.verify(extent, &piece, "").is_ok() {
                self.insert(part_of(extent), Cached::Block(piece.clone()));
                self.pinned.insert(part_of(extent), Cached::Block(piece));
            }
        }
        Ok(())
    }
}
