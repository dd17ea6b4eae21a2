//! Where the verified blocks of a partition's fast hash lie in memory. One load from here replaces a
//! block's row, its bit of verification and a division.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Probe, block_of, bucket_count, rank_width};
use crate::cpu::Bytes;
use crate::keys::KeyHash;

pub(crate) struct VerifiedBlocks {
    /// For each block, `offset << 16 | buckets`, or zero until it has been verified.
    places: Box<[AtomicU64]>,
    width: usize,
    last_rank: u64,
}

impl VerifiedBlocks {
    pub(crate) fn new(blocks: usize, keys: u64) -> Self {
        let places = (0..blocks).map(|_| AtomicU64::new(0)).collect();
        Self { places, width: rank_width(keys), last_rank: keys.saturating_sub(1) }
    }

    /// Records that block `number` has `size` bytes at `offset`, unless those numbers are too large.
    pub(crate) fn record(&self, number: usize, offset: usize, size: usize) {
        if let Some(place) = self.places.get(number)
            && let Ok(buckets) = u16::try_from(bucket_count(size, self.width))
            && let Some(offset) = (offset as u64).checked_mul(1 << 16)
        {
            place.store(offset | u64::from(buckets), Relaxed);
        }
    }

    /// The rank of `key` in the partition, if its block in `file` has been verified.
    #[inline(always)]
    pub(crate) fn rank(&self, file: Bytes, key: KeyHash) -> Option<u64> {
        let place = self.places.get(block_of(key, self.places.len()))?.load(Relaxed);
        let (offset, buckets) = ((place >> 16) as usize, usize::from(place as u16));
        let probe =
            (buckets != 0).then(|| Probe::new(file.skip(offset), buckets, self.width, key))?;
        Some(probe.rank(probe.slot()).min(self.last_rank))
    }
}
