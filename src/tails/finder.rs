//! Follows the pattern of the keys' tails through a partition, and decides when to learn it anew.

use super::learn::{WINDOW, learn};
use super::pattern::{Alphabets, MAX_PATTERNS, Pattern, write_patterns};
use super::write::SplitKeys;
use crate::keys::KeyReader;
use crate::small_trie::MAX_TRIE_KEYS;

/// A pattern can fit keys of another kind, and waste space on them. So it is learned again after this
/// many keys, or sooner if their lengths change.
const PATTERN_LIFE: usize = 8 * WINDOW;
const SHORTEST_PATTERN_LIFE: usize = WINDOW / 4;

#[derive(Default)]
pub(crate) struct PatternFinder {
    /// The patterns that some trie has.
    pub used: Vec<Alphabets>,
    current: Option<(Alphabets, Pattern)>,
    /// The rank at which `current` was learned, or found to be missing.
    learned_at: Option<usize>,
    /// The symbols of the first keys that it was learned from.
    learned_symbols: usize,
    /// How many times it has tried to learn one since a pattern last fitted.
    misses: u32,
}

impl PatternFinder {
    /// The pattern to try on the next keys of `reader`, the first of which has `rank`.
    pub(crate) fn pattern_at(&mut self, rank: usize, reader: &KeyReader) -> Option<&Pattern> {
        let next_keys = reader.remaining().iter().take(MAX_TRIE_KEYS);
        let symbols = next_keys.map(|delta| delta.suffix_len()).sum::<usize>();
        let has_changed = reader.remaining().len() > MAX_TRIE_KEYS
            && symbols.abs_diff(self.learned_symbols) > self.learned_symbols / 16;
        let life = match self.current {
            // Where one kind of id gives way to another, the next try will probably succeed.
            None => WINDOW >> 5_u32.saturating_sub(self.misses),
            Some(_) if has_changed => SHORTEST_PATTERN_LIFE,
            Some(_) => PATTERN_LIFE,
        };
        if self.learned_at.is_none_or(|learned_at| rank >= learned_at + life) {
            (self.learned_at, self.learned_symbols) = (Some(rank), symbols);
            self.misses += 1;
            self.current = learn(reader).map(|found| (found.clone(), Pattern::new(&found)));
        }
        self.current.as_ref().map(|(_, pattern)| pattern)
    }

    /// Takes the outcome of trying the current pattern, and returns it with the pattern's number. A
    /// pattern that does not fit is dropped.
    pub(crate) fn record(&mut self, split: Option<SplitKeys>) -> Option<(u8, SplitKeys)> {
        let numbered = split.and_then(|split| Some((self.number_of_current()?, split)));
        match numbered {
            Some(_) => self.misses = 0,
            None => self.current = None,
        }
        numbered
    }

    /// `None` if the pattern is new, and the partition can store no more.
    fn number_of_current(&mut self) -> Option<u8> {
        let (current, _) = self.current.as_ref()?;
        if !self.used.contains(current) {
            self.used.push(current.clone());
            if self.used.len() > MAX_PATTERNS || write_patterns(&self.used).is_none() {
                self.used.pop();
            }
        }
        self.used.iter().position(|used| used == current).map(|number| number as u8)
    }
}
