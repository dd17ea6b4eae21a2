//! Labels, and the dictionary of words that compresses them.
//!
//! A label is a string of *symbols*, each a literal byte or a fork byte. It is stored as codes,
//! each of which names a word of the dictionary or spells a short run of symbols out.
//!
//! Reading needs `dictionary`, `run` and, for speed, `parted`. The rest is for writing, which enters
//! at `encoder` and spends its time in `training`.

mod dictionary;
mod encoder;
mod matcher;
mod pairs;
mod parser;
mod parted;
mod run;
mod training;
mod usage;
mod vocabulary;

pub(crate) use dictionary::Dictionary;
pub(crate) use encoder::Encoder;
pub(crate) use parser::Thoroughness;
pub(crate) use parted::PartedWords;
pub(crate) use training::Recipe;

use crate::cpu::{Bytes, part};

/// A literal is its byte, and a fork is `FORK` plus its byte.
pub(crate) type Symbol = u16;
pub(crate) const FORK: Symbol = 256;
/// Ends each label in a sequence of labels. It is never stored.
pub(crate) const END: Symbol = 512;

/// The symbols that a query looks at in one step.
pub(crate) const LANES: usize = 16;

/// Up to 255 symbols of a label, of which only the first eight can be forks.
#[derive(Clone, Copy)]
pub(crate) struct Word<'a> {
    /// The bytes of the first symbols; anything where the word has ended.
    pub front: &'a [u8; LANES],
    /// A bit for each symbol that is a fork.
    pub forks: u8,
    pub len: usize,
    /// Where in the file the byte before `front` is.
    at: usize,
}

impl<'a> Word<'a> {
    /// The word whose symbols follow the byte at `at`, which `describe` turns into its forks and
    /// its length.
    #[inline(always)]
    fn after(file: Bytes<'a>, at: usize, describe: impl FnOnce(u8) -> (u8, usize)) -> Self {
        let stored: &[u8; 1 + LANES] = file.array(at);
        let (forks, len) = describe(stored[0]);
        Self { front: part(stored, 1), forks, len, at }
    }

    /// What follows `front`, if anything.
    #[inline(always)]
    pub(crate) fn rest(self, file: Bytes<'a>) -> Option<Self> {
        (self.len > LANES).then(|| Self::after(file, self.at + LANES, |_| (0, self.len - LANES)))
    }
}
