//! The on-disk dictionary of words, and the decoder for the one-byte and two-byte codes that refer
//! to them.
//!
//! ```text
//! dictionary = inner codes: u8 | groups: u16 | final codes: u16 | entries | words
//! entries    = a u32 for each inner code, then for each group, then for each final code
//! entry      = offset of the word << 8 | its length
//! word       = bit mask of its forks: u8 | one byte per symbol
//! ```
//!
//! The meaning of a code's first byte depends on where it is in the label:
//!
//! - The last byte of a label cannot start a longer code, so all 256 values are one-byte *final*
//!   codes. They have their own table, of the words that most often end a label.
//! - Anywhere else, a byte below the number of *inner* codes is a one-byte code, 255 is an escape
//!   that is followed by a raw run, and any other value is the lead byte of a two-byte code.
//!
//! A two-byte code selects a group of up to 32 words of equal length and a word in that group, so
//! only the group needs an offset and a length. An empty dictionary means that the labels are
//! *plain*: they consist of raw runs only, without escapes.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Word, raw_run};
use crate::cpu::{Bytes, part};
use crate::words::{FORK, Symbol};

pub(super) const ESCAPE: u8 = 255;
pub(super) const MAX_WORD_LEN: usize = 255;
/// Only this many leading symbols of a word can be forks, because the fork mask is one byte.
const FORK_MASK_BITS: usize = 8;
/// Words per group.
pub(super) const GROUP_LEN: usize = 32;
/// The groups that one lead byte of a two-byte code can address.
pub(super) const GROUPS_PER_LEAD: usize = 256 / GROUP_LEN;
pub(super) const MAX_GROUPS: usize = ESCAPE as usize * GROUPS_PER_LEAD;
pub(super) const MAX_FINAL_CODES: usize = 256;
pub(super) const ENTRY_LEN: usize = 4;
const HEADER_LEN: usize = 5;

/// Whether the format can represent `word`. No check of the total size is needed: even `MAX_GROUPS`
/// groups of the longest words fit the 24-bit offsets.
pub(super) fn can_store(word: &[Symbol]) -> bool {
    word.len() <= MAX_WORD_LEN && word.iter().skip(FORK_MASK_BITS).all(|&symbol| symbol < FORK)
}

/// Serializes a dictionary. `inner` and `last` list the words that have one-byte inner and final
/// codes, each as `group * GROUP_LEN + index in the group`.
#[expect(clippy::indexing_slicing, reason = "the encoder indexes the groups that it passes")]
pub(super) fn write(groups: &[Vec<&[Symbol]>], inner: &[usize], last: &[usize]) -> Vec<u8> {
    let table_len = ENTRY_LEN * (inner.len() + groups.len() + last.len());
    let mut words = Vec::new();
    let mut entries = vec![0; groups.len() * GROUP_LEN];
    for (group, entries) in groups.iter().zip(entries.chunks_mut(GROUP_LEN)) {
        for (word, entry) in group.iter().zip(entries) {
            let offset = (HEADER_LEN + table_len + words.len()) as u32;
            *entry = offset << 8 | word.len() as u32;
            words.push(word.iter().rfold(0, |mask, &symbol| mask << 1 | u8::from(symbol >= FORK)));
            words.extend(word.iter().map(|&symbol| symbol as u8));
        }
    }
    let mut out = vec![inner.len() as u8];
    out.extend((groups.len() as u16).to_le_bytes());
    out.extend((last.len() as u16).to_le_bytes());
    let firsts = (0..entries.len()).step_by(GROUP_LEN);
    for index in inner.iter().copied().chain(firsts).chain(last.iter().copied()) {
        out.extend(entries[index].to_le_bytes());
    }
    out.extend(words);
    out
}

/// The parsed header of a dictionary. The words themselves are read on demand, from a buffer that the
/// methods take as `words`.
#[derive(Clone, Copy)]
pub(crate) struct Dictionary {
    /// The dictionary's offset in `words`.
    start: usize,
    inner_codes: usize,
    /// The index of the entry of the first final code.
    first_final: usize,
    /// The lowest byte that starts a raw run: `ESCAPE`, or zero if the labels are plain.
    first_escape: usize,
}

impl Dictionary {
    pub(crate) fn new(stored: &[u8], start: usize) -> Self {
        let [inner_codes, low, high] = *part(stored, 0);
        Self {
            start,
            inner_codes: inner_codes.into(),
            first_final: usize::from(inner_codes) + usize::from(u16::from_le_bytes([low, high])),
            first_escape: if stored.is_empty() { 0 } else { ESCAPE.into() },
        }
    }

    /// Decodes the first code of `label`, a non-empty range of `codes`, and advances `label` past
    /// it.
    #[inline(always)]
    pub(crate) fn next_word<'a>(
        &self,
        words: Bytes<'a>,
        codes: Bytes<'a>,
        label: &mut Range<usize>,
    ) -> Word<'a> {
        let Code { bytes, is_final, inner_lead } = Code::first_of(codes, label);
        if inner_lead > self.first_escape {
            label.start += usize::from(self.first_escape != 0);
            return raw_run::read(codes, &mut label.start);
        }
        let (lead, is_long) = (bytes >> 8, inner_lead > self.inner_codes);
        label.start += 1 + usize::from(is_long);
        let long = (bytes / GROUP_LEN).wrapping_sub((GROUPS_PER_LEAD - 1) * self.inner_codes);
        let short = select_unpredictable(is_final, self.first_final + lead, lead);
        let index = select_unpredictable(is_long, bytes % GROUP_LEN, 0);
        self.word(words, select_unpredictable(is_long, long, short), index)
    }

    /// The word that is `index` words after the one that `entry` points to.
    #[inline(always)]
    fn word<'a>(&self, words: Bytes<'a>, entry: usize, index: usize) -> Word<'a> {
        let entry = words.u32(self.start + HEADER_LEN + entry * ENTRY_LEN) as usize;
        let len = entry & 0xff;
        Word::read_at(words.skip(self.start + (entry >> 8) + index * (1 + len)), |forks| {
            (forks, len)
        })
    }

    /// The size of the dense numbering of all codes: final codes first, then one-byte inner codes,
    /// then two-byte codes. Zero if the labels are plain.
    pub(crate) fn code_count(&self) -> usize {
        let groups = (self.first_final - self.inner_codes).min(MAX_GROUPS);
        if self.first_escape == 0 {
            0
        } else {
            MAX_FINAL_CODES + self.inner_codes + groups * GROUP_LEN
        }
    }

    /// The word of the code with this number, in the numbering of `code_count`.
    #[inline(always)]
    pub(super) fn numbered_word<'a>(&self, words: Bytes<'a>, number: usize) -> Word<'a> {
        let Some(inner) = number.checked_sub(MAX_FINAL_CODES) else {
            return self.word(words, self.first_final + number, 0);
        };
        let Some(long) = inner.checked_sub(self.inner_codes) else {
            return self.word(words, inner, 0);
        };
        self.word(words, self.inner_codes + long / GROUP_LEN, long % GROUP_LEN)
    }

    /// The number of the first code of `label`, and its length in bytes. For a raw run, the number
    /// is at least `code_count()`.
    #[inline(always)]
    pub(super) fn number_of_first(&self, codes: Bytes, label: &Range<usize>) -> (usize, usize) {
        let Code { bytes, is_final, inner_lead } = Code::first_of(codes, label);
        let is_long = inner_lead > self.inner_codes;
        let inner =
            select_unpredictable(is_long, bytes.wrapping_sub(255 * self.inner_codes), bytes >> 8);
        (
            select_unpredictable(is_final, bytes >> 8, MAX_FINAL_CODES + inner),
            1 + usize::from(is_long),
        )
    }
}

/// The start of a code whose length is not known yet. Code lengths are unpredictable, so the
/// decoder uses conditional moves on these fields instead of branches.
struct Code {
    /// The code's first byte and the byte after it, big-endian.
    bytes: usize,
    is_final: bool,
    /// The first byte plus one, or zero for a final code. One comparison can then test both that
    /// the code is not final and that its first byte is above a threshold.
    inner_lead: usize,
}

impl Code {
    #[inline(always)]
    fn first_of(codes: Bytes, label: &Range<usize>) -> Self {
        let bytes = (u32::from_be_bytes(*codes.array(label.start)) >> 16) as usize;
        let is_final = label.start + 1 == label.end;
        Self { bytes, is_final, inner_lead: select_unpredictable(is_final, 0, (bytes >> 8) + 1) }
    }
}
