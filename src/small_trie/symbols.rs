//! A flat buffer of consecutive symbols of a trie, from which a scan reads whole labels.
//!
//! Words end anywhere in a label, and a branch on that would often be mispredicted. So a scan first
//! copies many words here, in a loop of its own.

use super::{LANES, from};
use crate::codes::{END_KIND, FORK_KIND, Word, kinds};
use crate::cpu::{Kernel, part};

/// No word begins beyond this many symbols.
pub(super) const MAX_BATCH: usize = 512;
/// Room for the longest word, or for the `END`s of all its forks.
pub(super) const WORD_ROOM: usize = 128;
const MAX_LEN: usize = MAX_BATCH + WORD_ROOM;

pub(super) struct Symbols {
    bytes: [u8; MAX_LEN + LANES],
    kinds: [u8; MAX_LEN + LANES],
    pub len: usize,
    /// The number of symbols up to the last `END`.
    pub whole_labels: usize,
}

impl Default for Symbols {
    fn default() -> Self {
        Self { bytes: [0; _], kinds: [0; _], len: 0, whole_labels: 0 }
    }
}

impl Symbols {
    /// The places for the bytes and the kinds of a word at `at`.
    #[inline(always)]
    pub(super) fn room(&mut self, at: usize) -> Option<[&mut [u8; WORD_ROOM]; 2]> {
        Some([
            self.bytes.get_mut(at..)?.first_chunk_mut()?,
            self.kinds.get_mut(at..)?.first_chunk_mut()?,
        ])
    }

    /// Ends the content after `len` symbols. An `END` is put there, so that a reader stops.
    #[inline(always)]
    pub(super) fn set_len(&mut self, len: usize) -> Option<()> {
        let (kinds, after) = self.kinds.split_at_mut_checked(len)?;
        *after.first_mut()? = END_KIND;
        self.whole_labels = kinds.iter().rposition(|&kind| kind == END_KIND).map_or(0, |at| at + 1);
        self.len = len;
        Some(())
    }

    /// The bytes of the symbols from `at` on, and the masks of the forks and the `END`s among them.
    #[inline(always)]
    pub(super) fn read(&self, kernel: impl Kernel, at: usize) -> (&[u8; LANES], u32, u32) {
        // The minimum changes nothing, but saves the bounds checks.
        let at = at.min(MAX_LEN);
        let kinds = part(&self.kinds, at);
        let forks = kernel.compare_each(kinds, FORK_KIND).equal;
        (part(&self.bytes, at), forks, kernel.compare_each(kinds, END_KIND).equal)
    }
}

/// Writes the byte and the kind of each symbol of `word`, and returns their number.
#[inline(always)]
pub(super) fn copy_word(word: Word, [bytes, word_kinds]: [&mut [u8; WORD_ROOM]; 2]) -> usize {
    let places = bytes.as_chunks_mut().0.iter_mut().zip(word_kinds.as_chunks_mut().0);
    for (at, (bytes, word_kinds)) in (0..).step_by(LANES).zip(places) {
        *bytes = *word.bytes.array::<LANES>(at);
        *word_kinds = kinds(from(word.forks, at) as u16, from(word.ends, at) as u16);
        if at + LANES >= word.len {
            break;
        }
    }
    word_kinds.get_mut(word.len % WORD_ROOM).into_iter().for_each(|last| *last = END_KIND);
    word.len + usize::from(word.closes)
}
