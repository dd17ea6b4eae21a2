//! Finds the codes on the path to the key of a rank, from their leads alone.
//!
//! A pass forwards finds the code in which the key ends. A pass back picks the codes on its path:
//! those after whose start the level never falls lower.

use smallvec::SmallVec;

use super::SmallTrie;
use crate::codes::{Position, WordPlace};
use crate::cpu::Kernel;

/// A code on the path to a key.
pub(super) struct PathCode {
    pub word: WordPlace,
    /// How many of its forks are still open at the path's next code.
    pub still_open: u8,
    /// How many of its forks are closed between it and that code.
    pub closed_later: u8,
}

/// The codes of a path before the one in which the key ends, from the last to the first.
pub(super) type Path = SmallVec<[PathCode; 32]>;

impl SmallTrie<'_> {
    /// Fills `path` for the key of `rank`, and prefetches its words. Returns the index of the code
    /// in which the key ends, and the position before it.
    #[inline(always)]
    pub(super) fn find_path(
        &self,
        kernel: impl Kernel,
        rank: usize,
        path: &mut Path,
    ) -> Option<(usize, Position)> {
        let (dictionary, mut later) = (self.dictionary, self.leads);
        let end = dictionary.skip_until(&mut later, self.start(), |at| at.is_past(rank as u8))?;
        let (&last, mut earlier) =
            self.leads.get(..self.leads.len() - later.len())?.split_last()?;
        let found @ (_, mut next) = (earlier.len(), dictionary.before(end, last));
        while let Some((lead, start)) = dictionary.skip_back_to(&mut earlier, next, next.level()) {
            let after = dictionary.after(start, lead);
            let word = dictionary.locate(self.codes, lead, after);
            dictionary.prefetch(kernel, word);
            let still_open = next.level() - start.level();
            path.push(PathCode {
                word,
                still_open,
                closed_later: after.level().wrapping_sub(next.level()),
            });
            next = start;
        }
        Some(found)
    }
}
