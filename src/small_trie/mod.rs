//! The trie of format 2: a lexicographic path-decomposed trie of at most 255 keys, whose labels are
//! their own parentheses.
//!
//! It is stored as nothing but its labels in preorder, each followed by `END`, and compressed with
//! `codes`. For walk, walked, walker, walks and wall, with forks in brackets:
//!
//! ```text
//! w a l [l] k [s] [e] END  [r] d END  END  END  END
//! ```
//!
//! Each `END` closes the latest fork that is still open, and that fork's child begins after it. So
//! a query finds a child by skipping codes until the number of open forks, the *level*, is back
//! where it was. A key's rank is the number of `END`s before its own. The trie is small enough for
//! such skips to need no index.
//!
//! The root's label leaves out the *stem*: a prefix of all keys, which the caller knows, and
//! guarantees every query to have too.
//!
//! Methods return `None` if the trie is corrupt. Every loop consumes codes, so all of them end.

mod access;
mod check;
mod path;
mod reader;
mod scan;
mod search;
mod symbols;
mod trail;
mod walk;

pub(crate) use scan::Scan;
pub(crate) use search::Goal;
pub(crate) use trail::Trail;
pub(crate) use walk::Walk;

use crate::codes::{Dictionary, Position, Word};
use crate::cpu::{Bytes, low_bits};
use crate::keys::SortedKeys;
use crate::words::{END, STOP, Symbol, append_labels};

/// The most keys in a trie, so that a level and a rank each fit in a byte.
pub(crate) const MAX_TRIE_KEYS: usize = 255;

/// The number of symbols that one SIMD step covers.
const LANES: usize = 16;

/// Appends the symbols of the trie of `keys`, and a `STOP`.
pub(crate) fn append_symbols(keys: &SortedKeys, stem_len: usize, symbols: &mut Vec<Symbol>) {
    append_labels(keys, stem_len, END, symbols, |_| ());
    symbols.push(STOP);
}

#[derive(Clone, Copy)]
pub(crate) struct SmallTrie<'a> {
    dictionary: Dictionary<'a>,
    codes: Bytes<'a>,
    /// The bytes of the codes, which begin with their leads.
    leads: &'a [u8],
    stem_len: usize,
}

impl<'a> SmallTrie<'a> {
    /// The trie whose codes are the first `len` bytes of `codes`.
    #[inline(always)]
    pub(crate) fn new(
        dictionary: Dictionary<'a>,
        codes: Bytes<'a>,
        len: usize,
        stem_len: usize,
    ) -> Option<Self> {
        let codes = codes.rebased();
        Some(Self { dictionary, codes, leads: codes.as_slice().get(..len)?, stem_len })
    }

    #[inline(always)]
    fn start(&self) -> Position {
        Position::start(self.leads.len())
    }

    #[inline(always)]
    fn word(&self, lead: u8, after: Position) -> Word<'a> {
        let codes = self.codes.rewound();
        self.dictionary.word(codes, self.dictionary.locate(codes, lead, after))
    }
}

/// The bits of `mask` from bit `at` on. A word's masks have 56 bits, but it can be longer.
#[inline(always)]
fn from(mask: u64, at: usize) -> u64 {
    mask >> at.min(63)
}

/// The number of bits of a word's `mask` that are set below bit `at`.
#[inline(always)]
fn count_below(mask: u64, at: usize) -> usize {
    low_bits(mask, at.min(63)).count_ones() as usize
}

/// How many symbols one step of a kernel can cover, given the mask of those that it must treat as
/// forks. A kernel takes forks only in its first eight lanes.
#[inline(always)]
fn step_limit(forks: u64) -> u32 {
    (forks as u32 & 0xff00) | 1 << LANES
}
