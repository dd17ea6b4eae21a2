//! The short words of a dictionary, decoded into records of one size. A long scan copies a word from
//! here in a quarter of the instructions that reading it in place takes.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every byte")]

use super::dictionary::Dictionary;
use super::layout::MAX_LEADS;
use super::position::Position;
use crate::cpu::Bytes;

/// The *kind* of a fork and of an `END`. That of a literal is zero.
pub(crate) const FORK_KIND: u8 = 1;
pub(crate) const END_KIND: u8 = 2;

/// The kinds of 16 symbols, given the masks of the forks and the `END`s among them.
#[inline(always)]
pub(crate) fn kinds(forks: u16, ends: u16) -> [u8; 16] {
    /// Each bit of a byte, in a byte of its own.
    static SPREAD: [u64; 256] = {
        let (mut table, mut mask) = ([0; 256], 1);
        while mask < 256 {
            table[mask] = table[mask / 2] << 8 | mask as u64 & 1;
            mask += 1;
        }
        table
    };
    let half = |shift: u32| {
        let [forks, ends] = [forks, ends].map(|mask| SPREAD[usize::from((mask >> shift) as u8)]);
        u128::from(forks * u64::from(FORK_KIND) + ends * u64::from(END_KIND))
    };
    (half(0) | half(8) << 64).to_le_bytes()
}

/// The symbols of a word, with a last `END` if it has one.
#[repr(align(32))]
pub(crate) struct DecodedWord {
    pub bytes: [u8; 16],
    pub kinds: [u8; 16],
}

pub(crate) struct DecodedWords {
    /// For each lead, the index of its first word, which is out of range for a raw run, and the mask
    /// of its extra bits.
    leads: [[u32; 2]; MAX_LEADS],
    words: Vec<DecodedWord>,
    /// The number of symbols of each word, or zero if they do not fit. The next copy waits for this,
    /// so it is kept where it seldom misses the cache.
    lens: Vec<u8>,
}

impl DecodedWords {
    /// The memory that so many decoded words take.
    pub(crate) fn memory(words: usize) -> usize {
        size_of::<Self>() + words * (size_of::<DecodedWord>() + 1)
    }

    pub(crate) fn new(dictionary: Dictionary) -> Box<Self> {
        let count = dictionary.word_count();
        let (words, lens) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut decoded = Box::new(Self { leads: [[u32::MAX, 0]; _], words, lens });
        dictionary.for_each_lead(|lead, extra_bits, words| {
            decoded.leads[usize::from(lead)] = [decoded.words.len() as u32, (1 << extra_bits) - 1];
            for word in words {
                let len = word.len + usize::from(word.closes);
                let last_end = u128::from(word.closes) << word.len;
                let kinds = kinds(word.forks as u16, word.ends as u16 | last_end as u16);
                decoded.words.push(DecodedWord { bytes: *word.front, kinds });
                decoded.lens.push(if len <= 16 { len as u8 } else { 0 });
            }
        });
        decoded
    }

    /// The word of the code of the trie `codes` that has this `lead` and ends at `after`, and its
    /// number of symbols. `None` if it is long or a raw run.
    #[inline(always)]
    pub(crate) fn get(
        &self,
        codes: Bytes,
        lead: u8,
        after: Position,
    ) -> Option<(&DecodedWord, usize)> {
        let [first, mask] = self.leads[usize::from(lead)];
        let index = (first + (codes.window(after.bit_offset()) as u32 & mask)) as usize;
        let len = self.lens.get(index).filter(|&&len| len > 0)?;
        Some((self.words.get(index)?, (*len).into()))
    }
}
