//! Dictionary compression of trie labels, in format 1 and in string dictionaries.
//!
//! A *label* is the string stored at a trie node. Each of its *symbols* is either a *literal*, a
//! byte of the node's key, or a *fork*, the byte on which a child branches off. A *word* is a
//! sequence of symbols. A label is stored as a sequence of codes, each of which either refers to a
//! word in the dictionary or holds a short run of raw symbols. Any label can be decoded on its own.
//!
//! Reading uses `dictionary` and `raw_run`, and long scans also use `decoded`. The other modules
//! are for writing, which starts in `encoder` and spends most of its time in `training`.

mod decoded;
mod dictionary;
mod encoder;
mod raw_run;
mod training;
mod usage;

pub(crate) use decoded::DecodedWords;
pub(crate) use dictionary::Dictionary;
pub(crate) use encoder::Encoder;
pub(crate) use training::TrainingParams;

use crate::cpu::{Bytes, part};

/// The number of symbols that a query processes in one SIMD step.
pub(crate) const LANES: usize = 16;

/// A dictionary word or a raw run, read in place: up to 255 symbols, of which only the first eight
/// can be forks.
#[derive(Clone, Copy)]
pub(crate) struct Word<'a> {
    /// The bytes of the first `LANES` symbols. Bytes past `len` are arbitrary.
    pub front: &'a [u8; LANES],
    /// Bit `i` is set if symbol `i` is a fork.
    pub forks: u8,
    pub len: usize,
    /// The position of the byte just before `front`.
    at: Bytes<'a>,
}

impl<'a> Word<'a> {
    /// Reads the word whose header byte is at `at`. `describe` converts that byte to the
    /// word's fork mask and length.
    #[inline(always)]
    fn read_at(at: Bytes<'a>, describe: impl FnOnce(u8) -> (u8, usize)) -> Self {
        let stored: &[u8; 1 + LANES] = at.array(0);
        let (forks, len) = describe(stored[0]);
        Self { front: part(stored, 1), forks, len, at }
    }

    /// The part of the word after `front`, or `None` if it has at most `LANES` symbols.
    #[inline(always)]
    pub(crate) fn rest(self) -> Option<Self> {
        (self.len > LANES).then(|| Self::read_at(self.at.skip(LANES), |_| (0, self.len - LANES)))
    }
}
