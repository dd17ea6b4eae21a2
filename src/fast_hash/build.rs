//! Builds the fast hash: finds a pilot for each bucket, the largest first. The parent module
//! describes the layout.

#![expect(clippy::indexing_slicing, reason = "buckets and slots are scaled to their tables")]

use std::cmp::Reverse;

use super::{SHIFT_BITS, SLOTS_PER_BUCKET, block_of, bucket_of, rank_width, unshifted_slot};
use crate::bits::BitWriter;
use crate::keys::{KeyHash, SortedKeys};

const KEYS_PER_BLOCK: usize = 1024;
/// The keys for each hundred slots. Fuller blocks take far longer to build.
const LOAD_PERCENT: usize = 97;
/// A block that has no solution is tried again with one more bucket, which moves all its keys.
const MAX_ATTEMPTS: usize = 16;

/// A key's hash and its rank.
type Entry = (KeyHash, u32);

/// The blocks for `keys`, of which there must be one. `None` if there is no solution, which in
/// practice means that two keys have the same 64-bit hash.
pub(crate) fn write(keys: &SortedKeys) -> Option<Vec<Vec<u8>>> {
    let mut hashes = Vec::with_capacity(keys.len());
    keys.for_each(|key| hashes.push(KeyHash::of(key)));
    write_hashed(&hashes)
}

fn write_hashed(hashes: &[KeyHash]) -> Option<Vec<Vec<u8>>> {
    let (count, width) = (hashes.len().div_ceil(KEYS_PER_BLOCK), rank_width(hashes.len() as u64));
    let ranks =
        grouped(0..hashes.len() as u32, count, |&rank| block_of(hashes[rank as usize], count));
    let block = |ranks: &[u32]| {
        let entries = Vec::from_iter(ranks.iter().map(|&rank| (hashes[rank as usize], rank)));
        let buckets = (100 * entries.len()).div_ceil(LOAD_PERCENT * SLOTS_PER_BUCKET).max(1);
        (buckets..).take(MAX_ATTEMPTS).find_map(|buckets| write_block(&entries, buckets, width))
    };
    ranks.groups().map(block).collect()
}

/// Items in the order of their groups, and where each group begins.
struct Grouped<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T> Grouped<T> {
    fn groups(&self) -> impl Iterator<Item = &[T]> {
        self.starts.windows(2).map(|bounds| &self.items[bounds[0]..bounds[1]])
    }
}

/// A counting sort of `items` into `count` groups.
fn grouped<T: Copy>(
    items: impl Iterator<Item = T> + Clone,
    count: usize,
    group_of: impl Fn(&T) -> usize,
) -> Grouped<T> {
    let mut starts = vec![0; count + 1];
    items.clone().for_each(|item| starts[group_of(&item)] += 1);
    (1..=count).for_each(|group| starts[group] += starts[group - 1]);
    let mut sorted = Vec::from_iter(items.clone());
    for item in items {
        let start = &mut starts[group_of(&item)];
        *start -= 1;
        sorted[*start] = item;
    }
    Grouped { items: sorted, starts }
}

fn write_block(entries: &[Entry], buckets: usize, width: usize) -> Option<Vec<u8>> {
    let by_bucket = grouped(entries.iter().copied(), buckets, |entry| bucket_of(entry.0, buckets));
    let mut order = Vec::from_iter(by_bucket.groups().enumerate());
    order.sort_by_key(|(_, entries)| Reverse(entries.len()));
    let (mut table, mut pilots) = (Table::new(buckets * SLOTS_PER_BUCKET), vec![0; buckets]);
    for (bucket, entries) in order {
        pilots[bucket] = table.place(entries)?;
    }
    let (mut block, mut ranks) = (Vec::new(), BitWriter::default());
    block.extend(pilots.into_iter().flat_map(u16::to_le_bytes));
    table.ranks.iter().for_each(|&rank| ranks.push(rank.into(), width));
    ranks.write(&mut block);
    Some(block)
}

struct Table {
    ranks: Vec<u32>,
    /// For each slot, a bit for itself and for the next 63, around the end: set if that is taken.
    taken: Vec<u64>,
}

impl Table {
    fn new(slots: usize) -> Self {
        Self { ranks: vec![0; slots], taken: vec![0; slots] }
    }

    /// Finds the first pilot that sends `entries` to free slots, and takes those.
    fn place(&mut self, entries: &[Entry]) -> Option<u16> {
        let (slots, mut found) = (self.ranks.len(), Vec::new());
        (0..=u16::MAX >> SHIFT_BITS).find_map(|seed| {
            let unshifted = entries.iter().map(|&(key, _)| unshifted_slot(key, seed, slots));
            let shift =
                unshifted.clone().fold(0, |all, slot| all | self.taken[slot]).trailing_ones();
            if shift == u64::BITS {
                return None;
            }
            found.clear();
            found.extend(unshifted.clone());
            found.sort_unstable();
            found.is_sorted_by(|a, b| a < b).then(|| {
                for (slot, &(_, rank)) in unshifted.zip(entries) {
                    self.take((slot + shift as usize) % slots, rank);
                }
                seed << SHIFT_BITS | shift as u16
            })
        })
    }

    fn take(&mut self, slot: usize, rank: u32) {
        self.ranks[slot] = rank;
        // The slot is bit 63 of the mask 63 places back, and so on down to bit 0 of its own.
        let (mut bit, mut end) = (0, slot + 1);
        while bit < 64 {
            let masks = &mut self.taken[end.saturating_sub(64 - bit)..end];
            masks.iter_mut().rev().zip(&BITS[bit..]).for_each(|(mask, bit)| *mask |= bit);
            (bit, end) = (bit + masks.len(), self.ranks.len());
        }
    }
}

static BITS: [u64; 64] = {
    let (mut bits, mut at) = ([0; 64], 0);
    while at < 64 {
        bits[at] = 1 << at;
        at += 1;
    }
    bits
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::{Bytes, SLACK};
    use crate::fast_hash::{Probe, bucket_count};

    fn hashes(len: u32) -> Vec<KeyHash> {
        (0..len).map(|number| KeyHash::of(&number.to_le_bytes())).collect()
    }

    #[test]
    fn every_key_gets_its_rank() {
        for len in (1..200).chain([1024, 1025, 20_000]) {
            let (hashes, width) = (hashes(len), rank_width(len.into()));
            let mut blocks = write_hashed(&hashes).unwrap();
            blocks.iter_mut().for_each(|block| block.extend([0; SLACK]));
            for (rank, key) in (0..).zip(hashes) {
                let block = &blocks[block_of(key, blocks.len())];
                let buckets = bucket_count(block.len() - SLACK, width);
                let probe = Probe::new(Bytes::new(block), buckets, width, key);
                assert_eq!(probe.rank(probe.slot()), rank, "{len} keys");
            }
        }
    }

    #[test]
    fn equal_hashes_have_no_solution() {
        let mut hashes = hashes(3000);
        hashes.push(hashes[7]);
        assert!(write_hashed(&hashes).is_none());
    }
}
