//! A buffer of unsorted entries, and the in-memory sort that turns it into a run.

#![expect(clippy::indexing_slicing, reason = "each slot lies within the arena")]

use trieseg_storage::varint;

use super::runs::{self, Reduce, Stored};
use crate::cpu::{low_bits, part};
use crate::error::Result;
use crate::keys::{HEAD_BYTES, head, head_goes_on, shared_len};
use crate::values::combine_in_groups;

/// A group of up to this many keys is sorted by plain comparison.
const SMALL_GROUP: usize = 6;

/// Locates one key in the arena, where it is followed by its value's length (a varint) and the
/// value. `head` caches the bytes that the current pass of the sort compares.
#[derive(Clone, Copy)]
struct Slot {
    head: u64,
    start: u32,
    len: u32,
}

#[derive(Default)]
pub(super) struct Chunk {
    arena: Vec<u8>,
    slots: Vec<Slot>,
}

impl Chunk {
    /// Adds an entry whose value is the concatenation of `parts`, which have `len` bytes in all.
    #[inline]
    pub(super) fn push<const N: usize>(&mut self, key: &[u8], len: usize, parts: [&[u8]; N]) {
        self.slots.push(Slot { head: 0, start: self.arena.len() as u32, len: key.len() as u32 });
        self.arena.extend_from_slice(key);
        varint::write(&mut self.arena, len as u64);
        parts.iter().for_each(|part| self.arena.extend_from_slice(part));
    }

    pub(super) fn memory(&self) -> usize {
        self.arena.len() + size_of_val(&self.slots[..])
    }

    /// Sorts the entries and encodes them as a run. A repeated key gets its last value, or the
    /// result of `reduce`.
    pub(super) fn into_run(mut self, reduce: Option<&Reduce>) -> Result<Vec<u8>> {
        self.sort();
        let (arena, mut run, mut previous) = (&self.arena[..], Vec::new(), &[][..]);
        for equals in self.slots.chunk_by_mut(|a, b| a.key(arena) == b.key(arena)) {
            let Some(last) = equals.iter().max_by_key(|slot| slot.start) else { continue };
            let (key, mut value, reduced);
            (key, value) = (last.key(arena), last.value(arena));
            if let Some(reduce) = reduce.filter(|_| equals.len() > 1) {
                equals.sort_unstable_by_key(|slot| slot.start);
                let values = equals.iter().map(|slot| Ok(slot.value(arena).to_vec()));
                reduced = combine_in_groups(values, |group| reduce(key, group))?;
                value = &reduced;
            }
            runs::write_record(&mut run, key, shared_len(previous, key), Stored::Inline(value));
            previous = key;
        }
        run.shrink_to_fit();
        Ok(run)
    }

    /// An MSD sort on digits of seven bytes: it sorts by the cached heads, and then each group of
    /// equal heads by the next seven bytes. A plain comparison sort would read long shared prefixes
    /// over and over.
    fn sort(&mut self) {
        self.arena.extend([0; 8]);
        let arena = &self.arena[..];
        let mut pending = vec![(&mut self.slots[..], 0)];
        while let Some((slots, depth)) = pending.pop() {
            let rest = |slot: &Slot| &slot.key(arena)[depth..];
            if slots.len() <= SMALL_GROUP {
                slots.sort_unstable_by_key(rest);
                continue;
            }
            let common = slots[1..].iter().try_fold(rest(&slots[0]), |common, slot| {
                Some(&common[..shared_len(common, rest(slot))]).filter(|common| !common.is_empty())
            });
            let depth = depth + common.map_or(0, <[u8]>::len);
            for slot in slots.iter_mut() {
                let left = slot.len as usize - depth;
                let bytes = u64::from_le_bytes(*part(arena, slot.start as usize + depth));
                let key_bytes = low_bits(bytes, 8 * left.min(HEAD_BYTES));
                slot.head = head(key_bytes.to_le_bytes(), left);
            }
            slots.sort_unstable_by_key(|slot| slot.head);
            let groups = slots.chunk_by_mut(|a, b| a.head == b.head);
            let ties = groups.filter(|group| group.len() > 1 && head_goes_on(group[0].head));
            pending.extend(ties.map(|group| (group, depth + HEAD_BYTES)));
        }
    }
}

impl Slot {
    #[inline(always)]
    fn key<'a>(&self, arena: &'a [u8]) -> &'a [u8] {
        &arena[self.start as usize..][..self.len as usize]
    }

    #[inline(always)]
    fn value<'a>(&self, arena: &'a [u8]) -> &'a [u8] {
        let mut rest = &arena[self.start as usize + self.len as usize..];
        let len = varint::read_usize(&mut rest).unwrap_or(0);
        &rest[..len]
    }
}
