//! Finds the key of a rank. It reads only the words on the key's `path`.

use std::hint::select_unpredictable;

use super::path::Path;
use super::{LANES, SmallTrie, step_limit};
use crate::codes::Word;
use crate::cpu::{Kernel, low_bits};
use crate::keys::ChunkBuffer;

impl SmallTrie<'_> {
    /// Completes the key of `rank` in `key`, which must begin with the stem.
    #[inline(always)]
    pub(crate) fn key(
        &self,
        kernel: impl Kernel,
        rank: usize,
        key: &mut ChunkBuffer<u8>,
    ) -> Option<()> {
        let (mut path, mut depth) = (Path::new(), self.stem_len);
        let (last, last_start) = self.find_path(kernel, rank, &mut path)?;
        let lead = *self.leads.get(last)?;
        let last =
            self.dictionary.locate(self.codes, lead, self.dictionary.after(last_start, lead));
        self.dictionary.prefetch(kernel, last);
        for code in path.iter().rev() {
            let word = self.dictionary.word(self.codes, code.word);
            let (open_forks, skipped) = resolve_ends(word, word.ends);
            // Some of those are still open at the next code. If there is another, the path takes it.
            let taken = select(kernel, open_forks, code.still_open.into());
            let len = select_unpredictable(taken < 63, taken + 1, word.len);
            depth = append(kernel, word, len, low_bits(skipped | open_forks, taken), key, depth)?;
        }
        let word = self.dictionary.word(self.codes, last);
        let own_end = select(kernel, word.ends, rank.wrapping_sub(last_start.rank()));
        let (open_forks, skipped) = resolve_ends(word, low_bits(word.ends, own_end));
        let len = select_unpredictable(own_end < 63, own_end, word.len);
        key.len = append(kernel, word, len, skipped | low_bits(open_forks, own_end), key, depth)?;
        Some(())
    }
}

/// The position of the set bit of a word's `mask` that has `rank` set bits below it, or 63.
#[inline(always)]
fn select(kernel: impl Kernel, mask: u64, rank: usize) -> usize {
    kernel.select_in_word(mask | 1 << 63, rank.min(mask.count_ones() as usize))
}

/// Follows the path that leads past the inner `ends` of `word`. Returns the forks that stay open,
/// and the symbols that belong to earlier keys. A fork that the path takes is in neither, because
/// its byte is part of the key.
#[inline(always)]
fn resolve_ends(word: Word, mut ends: u64) -> (u64, u64) {
    let (mut forks, mut skipped) = (word.forks, 0);
    while let Some(end) = ends.checked_ilog2() {
        let fork = (end as usize).saturating_sub(word.bytes.array::<1>(end as usize)[0].into());
        let subtrie = (2_u64 << end).wrapping_sub(2 << fork);
        (forks, skipped) = (forks & !(subtrie | 1 << fork), skipped | subtrie);
        ends = low_bits(ends, fork);
    }
    (forks, skipped)
}

/// Writes the first `len` symbols of `word`, except those `skipped`, at `depth` of `key`. Returns
/// the depth after them.
#[inline(always)]
fn append(
    kernel: impl Kernel,
    word: Word,
    len: usize,
    mut skipped: u64,
    key: &mut ChunkBuffer<u8>,
    mut depth: usize,
) -> Option<usize> {
    let (mut front, mut at) = (word.front, 0);
    while len - at > LANES || skipped >> 8 != 0 {
        *key.chunk_mut(depth)? = kernel.literals(front, skipped as u8);
        let step = step_limit(skipped).trailing_zeros() as usize;
        depth += step - (skipped as u8).count_ones() as usize;
        // Symbols of earlier keys come in long stretches, which take no step.
        let gap = (skipped >> step).trailing_ones() as usize;
        (skipped, at) = (skipped >> step >> gap, len.min(at + step + gap));
        front = word.bytes.array(at);
    }
    *key.chunk_mut(depth)? = kernel.literals(front, skipped as u8);
    (depth + len - at).checked_sub(skipped.count_ones() as usize)
}
