//! The fast hash: a static function from each key of a partition to its rank there. It stores the
//! ranks in a perfect hash table, which is built by hash and displace (Belazzougui, Botelho and
//! Dietzfelbinger).
//!
//! ```text
//! block = pilot: u16 * n | rank: w bits * 8n
//! ```
//!
//! A key's hash picks a block, and one of the block's `n` buckets. The bucket's *pilot* sends each
//! of its keys to a slot of its own, which holds the key's rank. So a lookup reads two places in one
//! block, under one checksum. With the 19 bits of a full partition's ranks, a key takes 21.8 bits.

mod build;
mod verified;

pub(crate) use build::write;
pub(crate) use verified::VerifiedBlocks;

use crate::cpu::{Bytes, low_bits};
use crate::keys::KeyHash;

const SLOTS_PER_BUCKET: usize = 8;
/// The low bits of a pilot only shift its keys, so that the builder can try 64 pilots at once.
const SHIFT_BITS: u32 = 6;

/// The bits of a rank in a partition of `keys` keys.
#[inline(always)]
pub(crate) fn rank_width(keys: u64) -> usize {
    (keys.wrapping_sub(1) as u32 | 1).ilog2() as usize + 1
}

/// The number of buckets in a block of `size` bytes, whose ranks have `width` bits.
#[inline(always)]
pub(crate) fn bucket_count(size: usize, width: usize) -> usize {
    (size as u32 / (u32::from(width as u8) + 2)) as usize
}

/// Which of `blocks` blocks has the key.
#[inline(always)]
pub(crate) fn block_of(key: KeyHash, blocks: usize) -> usize {
    scale(key.get() >> 32, blocks)
}

/// Maps a 32-bit `fraction` to `0..len`.
#[inline(always)]
fn scale(fraction: u64, len: usize) -> usize {
    (fraction.wrapping_mul(len as u32 as u64) >> 32) as usize
}

/// The early buckets get more keys. They are placed first, while most slots are free.
#[inline(always)]
fn bucket_of(key: KeyHash, buckets: usize) -> usize {
    let fraction = u64::from(key.get() as u32);
    scale((fraction * fraction) >> 32, buckets)
}

/// A key's slot before the shift. `seed` is the rest of the pilot.
#[inline(always)]
fn unshifted_slot(key: KeyHash, seed: u16, slots: usize) -> usize {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let seeded = key.get() ^ u64::from(seed).wrapping_mul(MULTIPLIER);
    scale(seeded.wrapping_mul(MULTIPLIER) >> 32, slots)
}

/// One key's way through its block. The steps are separate, so that a batch can prefetch between
/// them. A corrupt block gives an arbitrary number.
#[derive(Clone, Copy)]
pub(crate) struct Probe<'a> {
    block: Bytes<'a>,
    buckets: usize,
    width: usize,
    key: KeyHash,
}

impl<'a> Probe<'a> {
    /// A probe of a `block` that has so many `buckets`, and ranks of `width` bits.
    #[inline(always)]
    pub(crate) fn new(block: Bytes<'a>, buckets: usize, width: usize, key: KeyHash) -> Self {
        Self { block, buckets, width, key }
    }

    #[inline(always)]
    pub(crate) fn pilot(&self) -> Bytes<'a> {
        self.block.skip(2 * bucket_of(self.key, self.buckets))
    }

    /// Reads the pilot, and returns the position of the key's rank in bits.
    #[inline(always)]
    pub(crate) fn slot(&self) -> usize {
        let pilot = u16::from_le_bytes(*self.pilot().array(0));
        let slots = self.buckets.wrapping_mul(SLOTS_PER_BUCKET);
        let unshifted = unshifted_slot(self.key, pilot >> SHIFT_BITS, slots);
        let mut slot = unshifted + usize::from(pilot % (1 << SHIFT_BITS));
        if slot >= slots {
            slot = slot.checked_rem(slots).unwrap_or(0);
        }
        self.buckets.wrapping_mul(16).wrapping_add(slot.wrapping_mul(self.width))
    }

    #[inline(always)]
    pub(crate) fn block(&self) -> Bytes<'a> {
        self.block
    }

    /// The rank at the position that `slot` gave.
    #[inline(always)]
    pub(crate) fn rank(&self, slot: usize) -> u64 {
        low_bits(self.block.window(slot), self.width)
    }
}
