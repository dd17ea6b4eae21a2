//! An in-memory copy of a dictionary for long scans, with each word already split into its literals
//! and its forks.
//!
//! It takes 32 bytes per word, and saves more than half of the work that a scan does for each code.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use std::ops::Range;

use super::Word;
use super::dictionary::Dictionary;
use crate::cpu::{Bytes, Kernel, part};

/// Words with more literals do not fit, and are read from the file instead.
const MAX_LITERALS: usize = 14;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct DecodedWord {
    /// The literals, in the first 14 bytes. Byte 14 is the number of literals, and byte 15 the
    /// number of forks.
    pub literals: [u8; 16],
    /// The forks, each as `literals before it << 8 | byte`.
    pub forks: [u16; 8],
}

impl DecodedWord {
    #[inline(always)]
    fn new(kernel: impl Kernel, word: Word) -> Self {
        let mut literals = [0; 16];
        let fork_count = word.forks.count_ones() as u8;
        literals[..MAX_LITERALS]
            .copy_from_slice(part::<MAX_LITERALS>(&kernel.literals(word.front, word.forks), 0));
        // Only the first 16 symbols were read. Give a longer word an impossible count, so that
        // `next` rejects it.
        let count =
            if word.len <= 16 { (word.len as u8).wrapping_sub(fork_count) } else { u8::MAX };
        (literals[14], literals[15]) = (count, fork_count);
        Self { literals, forks: kernel.forks(word.front, word.forks, 0).map(|fork| fork as u16) }
    }

    #[inline(always)]
    pub(crate) fn literal_count(&self) -> usize {
        usize::from(self.literals[14])
    }

    #[inline(always)]
    pub(crate) fn fork_count(&self) -> usize {
        usize::from(self.literals[15])
    }
}

/// The decoded words, indexed by code number. Empty until `fill` is called.
#[derive(Default)]
pub(crate) struct DecodedWords(Vec<DecodedWord>);

impl DecodedWords {
    #[inline(always)]
    pub(crate) fn fill(&mut self, kernel: impl Kernel, words: Bytes, dictionary: &Dictionary) {
        self.clear();
        self.0.reserve_exact(dictionary.code_count());
        for number in 0..dictionary.code_count() {
            self.0.push(DecodedWord::new(kernel, dictionary.numbered_word(words, number)));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Decodes the first code of `label` and advances `label` past it. Returns `None` without
    /// advancing if the word is not in this table: the table is empty, the code is a raw run, or
    /// the word is too long.
    #[inline(always)]
    pub(crate) fn next(
        &self,
        codes: Bytes,
        dictionary: &Dictionary,
        label: &mut Range<usize>,
    ) -> Option<&DecodedWord> {
        let (number, code_len) = dictionary.number_of_first(codes, label);
        let word = self.0.get(number).filter(|word| word.literal_count() <= MAX_LITERALS)?;
        label.start += code_len;
        Some(word)
    }
}
