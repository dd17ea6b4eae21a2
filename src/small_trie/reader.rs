//! Moves forwards through the codes of a trie, by words and by whole subtries.

use super::{SmallTrie, count_below, from};
use crate::codes::{Position, Word};

/// The place of a word in its trie.
#[derive(Clone, Copy, Default)]
pub(super) struct Bookmark {
    /// The bytes of the trie from its lead on.
    leads_left: usize,
    before: Position,
}

impl SmallTrie<'_> {
    #[inline(always)]
    pub(super) fn first_word(&self) -> Bookmark {
        Bookmark { leads_left: self.leads.len(), before: self.start() }
    }
}

/// A word of a trie, and its place there.
pub(super) struct Reader<'a> {
    trie: SmallTrie<'a>,
    later_leads: &'a [u8],
    pub word: Word<'a>,
    before: Position,
    after: Position,
}

impl<'a> Reader<'a> {
    /// A reader at the first word.
    #[inline(always)]
    pub(super) fn new(trie: SmallTrie<'a>) -> Option<Self> {
        Self::at(trie, trie.first_word())
    }

    #[inline(always)]
    pub(super) fn at(
        trie: SmallTrie<'a>,
        Bookmark { leads_left, before }: Bookmark,
    ) -> Option<Self> {
        let mut later_leads = trie.leads.get(trie.leads.len().wrapping_sub(leads_left)..)?;
        let lead = *later_leads.split_off_first()?;
        let after = trie.dictionary.after(before, lead);
        Some(Self { trie, later_leads, word: trie.word(lead, after), before, after })
    }

    /// The place of the word that `next_word` reads.
    #[inline(always)]
    pub(super) fn next_bookmark(&self) -> Bookmark {
        Bookmark { leads_left: self.later_leads.len(), before: self.after }
    }

    /// Makes `next_word` read the word at `bookmark`, if that is further on.
    #[inline(always)]
    pub(super) fn skip_to(&mut self, Bookmark { leads_left, before }: Bookmark) {
        if let Some(passed) = self.later_leads.len().checked_sub(leads_left) {
            (self.later_leads, self.after) = (self.later_leads.split_at(passed).1, before);
        }
    }

    #[inline(always)]
    pub(super) fn next_word(&mut self) -> Option<()> {
        let lead = *self.later_leads.split_off_first()?;
        self.before = self.after;
        self.after = self.trie.dictionary.after(self.before, lead);
        self.word = self.trie.word(lead, self.after);
        Some(())
    }

    /// The level just before symbol `at` of the word.
    #[inline(always)]
    pub(super) fn level(&self, at: usize) -> u8 {
        let opened = count_below(self.word.forks, at).wrapping_sub(count_below(self.word.ends, at));
        self.before.level().wrapping_add(opened as u8)
    }

    /// The rank of the key whose label has symbol `at` of the word.
    #[inline(always)]
    pub(super) fn rank(&self, at: usize) -> usize {
        self.before.rank() + count_below(self.word.ends, at)
    }

    /// Skips the rest of the word, and then codes until the level has fallen to `level`. Returns
    /// the rank there. `next_word` must be called before the word is read again.
    #[inline(always)]
    pub(super) fn skip_codes(&mut self, level: u8) -> Option<usize> {
        if self.after.level() != level {
            let is_done = |position: Position| position.level() == level;
            self.after =
                self.trie.dictionary.skip_until(&mut self.later_leads, self.after, is_done)?;
        }
        Some(self.after.rank())
    }

    /// The inner `END` of the word, from symbol `at` on, at which the level falls to `level`.
    #[inline(always)]
    pub(super) fn end_in_word(&self, at: usize, level: u8) -> Option<usize> {
        let mut ends = from(self.word.ends, at);
        while ends != 0 {
            let end = at + ends.trailing_zeros() as usize;
            if self.level(end + 1) == level {
                return Some(end);
            }
            ends &= ends - 1;
        }
        None
    }
}
