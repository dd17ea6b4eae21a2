//! The stored dictionary, and the codes that name its words.
//!
//! ```text
//! dictionary = inner codes: u8 | groups: u16 | final codes: u16 | entry: u32 * each of those | words
//! entry      = offset << 8 | length
//! word       = mask of its forks: u8 | a byte for each symbol
//! ```
//!
//! A label's last byte can only be a whole code, so it has a table of its own: 256 *final* codes,
//! which name the words that end labels. Elsewhere, a byte below the number of *inner* codes is a
//! code, 255 is followed by a run, and any other byte begins a two-byte code.
//!
//! Two-byte codes come in groups of 32 words of one length, so a word needs no offset or length of
//! its own. An empty dictionary means plain labels, which are runs alone.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{FORK, Symbol, Word, run};
use crate::cpu::{Bytes, part};

pub(super) const ESCAPE: u8 = 255;
pub(super) const MAX_WORD_LEN: usize = 255;
/// Only this many leading symbols of a word can be forks.
const FORK_REACH: usize = 8;
pub(super) const GROUP_LEN: usize = 32;
pub(super) const GROUPS_PER_LEAD: usize = 256 / GROUP_LEN;
pub(super) const MAX_GROUPS: usize = ESCAPE as usize * GROUPS_PER_LEAD;
pub(super) const MAX_FINAL_CODES: usize = 256;
pub(super) const ENTRY_LEN: usize = 4;
const HEADER_LEN: usize = 5;

/// Whether a dictionary can hold such a word. Any `MAX_GROUPS` of them are within its offsets.
pub(super) fn can_store(word: &[Symbol]) -> bool {
    word.len() <= MAX_WORD_LEN && word.iter().skip(FORK_REACH).all(|&symbol| symbol < FORK)
}

/// Lays out `groups` of words. `inner` and `last` name the words with one-byte codes by their
/// place: `group * GROUP_LEN` plus their place in the group.
#[expect(clippy::indexing_slicing, reason = "the encoder's own places")]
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
    for place in inner.iter().copied().chain(firsts).chain(last.iter().copied()) {
        out.extend(entries[place].to_le_bytes());
    }
    out.extend(words);
    out
}

/// Where a dictionary is in its file, and what its header says.
#[derive(Clone, Copy)]
pub(crate) struct Dictionary {
    start: usize,
    inner_codes: usize,
    first_final: usize,
    /// The lowest byte that begins a run.
    first_escape: usize,
}

impl Dictionary {
    pub(crate) fn new(file: Bytes, place: Range<usize>) -> Self {
        let [inner_codes, low, high] = *part(file.as_slice(), place.start);
        Self {
            start: place.start,
            inner_codes: inner_codes.into(),
            first_final: usize::from(inner_codes) + usize::from(u16::from_le_bytes([low, high])),
            first_escape: if place.is_empty() { 0 } else { ESCAPE.into() },
        }
    }

    /// Takes the first word off `label`, a range of the file that is not empty.
    #[inline(always)]
    pub(crate) fn next_word<'a>(&self, file: Bytes<'a>, label: &mut Range<usize>) -> Word<'a> {
        let Code { bytes, is_final, inner_lead } = Code::first_of(file, label);
        if inner_lead > self.first_escape {
            label.start += usize::from(self.first_escape != 0);
            return run::read(file, &mut label.start);
        }
        let (lead, is_long) = (bytes >> 8, inner_lead > self.inner_codes);
        label.start += 1 + usize::from(is_long);
        let long = (bytes / GROUP_LEN).wrapping_sub((GROUPS_PER_LEAD - 1) * self.inner_codes);
        let short = select_unpredictable(is_final, self.first_final + lead, lead);
        let place = select_unpredictable(is_long, bytes % GROUP_LEN, 0);
        self.word(file, select_unpredictable(is_long, long, short), place)
    }

    #[inline(always)]
    fn word<'a>(&self, file: Bytes<'a>, entry: usize, place: usize) -> Word<'a> {
        let entry = file.u32(self.start + HEADER_LEN + entry * ENTRY_LEN) as usize;
        let len = entry & 0xff;
        Word::after(file, self.start + (entry >> 8) + place * (1 + len), |forks| (forks, len))
    }

    /// How many numbers the codes take, when numbered final ones first, then inner, then long.
    pub(crate) fn code_count(&self) -> usize {
        let groups = (self.first_final - self.inner_codes).min(MAX_GROUPS);
        if self.first_escape == 0 {
            0
        } else {
            MAX_FINAL_CODES + self.inner_codes + groups * GROUP_LEN
        }
    }

    #[inline(always)]
    pub(super) fn numbered_word<'a>(&self, file: Bytes<'a>, number: usize) -> Word<'a> {
        let Some(inner) = number.checked_sub(MAX_FINAL_CODES) else {
            return self.word(file, self.first_final + number, 0);
        };
        let Some(long) = inner.checked_sub(self.inner_codes) else {
            return self.word(file, inner, 0);
        };
        self.word(file, self.inner_codes + long / GROUP_LEN, long % GROUP_LEN)
    }

    /// The number and the length of the first code of `label`. A run is past all numbers.
    #[inline(always)]
    pub(super) fn number_of_first(&self, file: Bytes, label: &Range<usize>) -> (usize, usize) {
        let Code { bytes, is_final, inner_lead } = Code::first_of(file, label);
        let is_long = inner_lead > self.inner_codes;
        let inner =
            select_unpredictable(is_long, bytes.wrapping_sub(255 * self.inner_codes), bytes >> 8);
        (
            select_unpredictable(is_final, bytes >> 8, MAX_FINAL_CODES + inner),
            1 + usize::from(is_long),
        )
    }
}

/// A code whose length is still to be found. No CPU could predict that, so nothing branches on it.
struct Code {
    /// Its first byte and the next, big-endian.
    bytes: usize,
    is_final: bool,
    /// One more than its first byte, or zero if it is final.
    inner_lead: usize,
}

impl Code {
    #[inline(always)]
    fn first_of(file: Bytes, label: &Range<usize>) -> Self {
        let bytes = (u32::from_be_bytes(*file.array(label.start)) >> 16) as usize;
        let is_final = label.start + 1 == label.end;
        Self { bytes, is_final, inner_lead: select_unpredictable(is_final, 0, (bytes >> 8) + 1) }
    }
}
