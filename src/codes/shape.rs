//! Which strings of symbols can be words, and what a word does to the level and the rank.

use crate::words::{END, FORK, STOP, Symbol};

/// The most symbols in a word, apart from an `END` that is its last.
pub(super) const MAX_WORD_LEN: usize = 127;
/// Forks and inner `END`s lie among this many first symbols, because their masks have seven bytes.
const MASK_BITS: usize = 56;

/// All words of one lead have the same shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Shape {
    /// Forks minus `END`s.
    pub level: i8,
    pub ends: u8,
}

/// What training and the stored layout need to know of a word.
#[derive(Clone, Copy, Default)]
pub(super) struct Outline {
    pub shape: Shape,
    /// The number of symbols, apart from an `END` that is the last.
    pub len: u8,
    /// Whether the last symbol is `END`.
    pub closes: bool,
    /// How many symbols there are up to the last fork, and up to the last inner `END`.
    pub fork_span: u8,
    pub end_span: u8,
}

impl Outline {
    /// `None` if `word` cannot be stored.
    pub(super) fn of(word: &[Symbol]) -> Option<Self> {
        word.iter().try_fold(Self::default(), |outline, &symbol| {
            let shape = |level, ends| Shape { level, ends };
            outline.join(match symbol {
                STOP => return None,
                END => Self { shape: shape(-1, 1), closes: true, ..Self::default() },
                FORK.. => Self { shape: shape(1, 0), len: 1, fork_span: 1, ..Self::default() },
                _ => Self { len: 1, ..Self::default() },
            })
        })
    }

    /// The outline of this word followed by `next`, if that can be stored.
    ///
    /// An `END` that closes a fork from before the word must be its last symbol. So a child begins
    /// either in the same word as its fork, or between two codes.
    #[inline]
    pub(super) fn join(self, next: Self) -> Option<Self> {
        let offset = self.len + u8::from(self.closes);
        let moved = |span: u8| (span > 0).then_some(offset + span);
        let joined = Self {
            shape: Shape {
                level: self.shape.level + next.shape.level,
                ends: self.shape.ends + next.shape.ends,
            },
            len: offset + next.len,
            closes: next.closes,
            fork_span: moved(next.fork_span).unwrap_or(self.fork_span),
            end_span: moved(next.end_span).unwrap_or(if self.closes {
                offset
            } else {
                self.end_span
            }),
        };
        let fits = usize::from(joined.len) <= MAX_WORD_LEN
            && usize::from(joined.fork_span.max(joined.end_span)) <= MASK_BITS;
        (fits && self.shape.level >= 0).then_some(joined)
    }

    /// The lengths in bytes of the masks of forks and of inner `END`s.
    pub(super) fn mask_lens(self) -> [u8; 2] {
        [self.fork_span, self.end_span].map(|span| span.div_ceil(8))
    }

    /// The bytes that the word takes in the dictionary, without padding.
    pub(super) fn stored_len(self) -> usize {
        let [forks, ends] = self.mask_lens();
        usize::from(1 + forks + ends + self.len)
    }
}
