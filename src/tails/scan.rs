//! Iterates over the keys of a trie with tails in order. It follows the column, steps through the
//! heads beside it, and takes each odd key at its rank.

use super::read::TailedTrie;
use crate::cpu::{Cpu, Kernel, dispatch, part};
use crate::keys::{ChunkBuffer, shared_len};
use crate::small_trie::{Scan, SmallTrie};

#[derive(Default)]
pub(crate) struct TailScan {
    pub key: ChunkBuffer<u8>,
    heads: Follower,
    odd: Follower,
    /// How many keys of the column, and how many odd keys, come before the next key.
    regular_count: usize,
    odd_count: usize,
    /// The position among the column's buckets from which to look for the next one.
    position: usize,
    /// The least number that has the current head, if `key` begins with that head.
    head_number: Option<u64>,
}

/// A scan of a trie that moves only when a key is needed.
#[derive(Default)]
struct Follower {
    scan: Scan,
    rank: Option<usize>,
}

impl Follower {
    fn restart(&mut self, stem: &[u8]) -> Option<()> {
        self.rank = None;
        self.scan.key.assign(stem)
    }

    /// The key of `rank`, which must be the last one asked for, or the next.
    #[inline(never)]
    fn key(&mut self, cpu: Cpu, trie: &SmallTrie, rank: usize) -> Option<&[u8]> {
        match self.rank.replace(rank) {
            None => trie.seek(cpu, rank, &mut self.scan)?,
            Some(last) if last == rank => {}
            Some(_) => _ = trie.advance(cpu, &mut self.scan)?,
        }
        Some(self.scan.key.as_slice())
    }
}

impl TailedTrie<'_> {
    /// Positions `scan` at the key of `rank`.
    #[inline(always)]
    pub(crate) fn seek(
        &self,
        kernel: impl Kernel,
        stem: &[u8],
        rank: usize,
        scan: &mut TailScan,
    ) -> Option<()> {
        scan.heads.restart(stem)?;
        scan.odd.restart(stem)?;
        scan.odd_count = self.odd_ranks.partition_point(|&odd| usize::from(odd) < rank);
        scan.regular_count = rank.checked_sub(scan.odd_count)?;
        scan.position = match scan.regular_count.checked_sub(1) {
            Some(previous) => self.column.select::<true>(kernel, previous)? + 1,
            None => 0,
        };
        (scan.key.len, scan.head_number) = (0, None);
        self.advance(kernel.cpu(), scan).map(drop)
    }

    /// Moves `scan` to the next key, which must exist. Returns the length of the prefix that it
    /// shares with the previous key.
    pub(crate) fn advance(&self, cpu: Cpu, scan: &mut TailScan) -> Option<usize> {
        dispatch!(cpu, |kernel| self.step(kernel, scan))
    }

    #[inline(always)]
    fn step(&self, kernel: impl Kernel, scan: &mut TailScan) -> Option<usize> {
        let (index, pattern, old_len) = (scan.regular_count, self.pattern, scan.key.len);
        if self.odd_ranks.get(scan.odd_count) == Some(&((index + scan.odd_count) as u8)) {
            let key = scan.odd.key(kernel.cpu(), &self.odd, scan.odd_count)?;
            let shared = shared_len(scan.key.as_slice(), key);
            scan.key.assign(key)?;
            (scan.odd_count, scan.head_number) = (scan.odd_count + 1, None);
            return Some(shared);
        }
        let position = self.column.next_one(scan.position)?;
        let number = self.column.number(index, position);
        (scan.regular_count, scan.position) = (index + 1, position + 1);

        let same_head = scan.head_number.map(|least| number.wrapping_sub(least));
        let (first, head_len, mut shared) = match same_head {
            Some(first) if first < pattern.first.range => {
                (first, old_len - pattern.width, old_len - pattern.width)
            }
            _ => {
                let rank = number.checked_div(pattern.first.range)?;
                let head = scan.heads.key(
                    kernel.cpu(),
                    &self.heads,
                    usize::from(u8::try_from(rank).ok()?),
                )?;
                let shared = shared_len(scan.key.as_slice(), head);
                scan.key.assign(head)?;
                let least = *scan.head_number.insert(rank * pattern.first.range);
                (number - least, head.len(), shared)
            }
        };
        scan.key.len = head_len + pattern.width;
        let tail = scan.key.chunk_mut(head_len)?;
        let old_tail = *tail;
        self.spell(index, first, tail);
        if shared == head_len {
            let same =
                kernel.compare_lanes(part(&old_tail, 0), part(tail, 0)).equal.trailing_ones();
            shared += if same < 16 { same as usize } else { shared_len(&old_tail, tail) };
        }
        Some(shared.min(old_len).min(scan.key.len))
    }
}
