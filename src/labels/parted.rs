//! A dictionary unpacked for a long scan, with each word already parted into literals and forks.
//!
//! It takes 32 bytes a word, and saves more than half of the work that a scan does for a code.

use std::ops::Range;

use super::{Dictionary, Word};
use crate::cpu::{Bytes, Kernel, part};

const MAX_LITERALS: usize = 14;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct PartedWord {
    /// The literals, and in the last two places the numbers of literals and of forks.
    pub literals: [u8; 16],
    /// Each as `literals before it << 8 | byte`.
    pub forks: [u16; 8],
}

impl PartedWord {
    #[inline(always)]
    fn new(kernel: impl Kernel, word: Word) -> Self {
        let mut literals = [0; 16];
        let fork_count = word.forks.count_ones() as u8;
        literals[..MAX_LITERALS]
            .copy_from_slice(part::<MAX_LITERALS>(&kernel.literals(word.front, word.forks), 0));
        // Beyond a word's front, `literals` has gathered nothing.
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

/// Holds no word by default.
#[derive(Default)]
pub(crate) struct PartedWords(Vec<PartedWord>);

impl PartedWords {
    #[inline(always)]
    pub(crate) fn fill(&mut self, kernel: impl Kernel, file: Bytes, dictionary: &Dictionary) {
        self.clear();
        self.0.reserve_exact(dictionary.code_count());
        for number in 0..dictionary.code_count() {
            self.0.push(PartedWord::new(kernel, dictionary.numbered_word(file, number)));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Takes the first word off `label`, unless it is not held: a run, or a long word.
    #[inline(always)]
    pub(crate) fn next(
        &self,
        file: Bytes,
        dictionary: &Dictionary,
        label: &mut Range<usize>,
    ) -> Option<&PartedWord> {
        let (number, code_len) = dictionary.number_of_first(file, label);
        let word = self.0.get(number).filter(|word| word.literal_count() <= MAX_LITERALS)?;
        label.start += code_len;
        Some(word)
    }
}
