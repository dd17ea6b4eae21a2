//! A position between two codes of a trie, packed into one integer so that skipping a code is one
//! addition.

use std::cmp::Ordering;

use super::shape::Shape;

/// `offset of the last extra bits read << 16 | ENDs so far << 8 | level`.
///
/// The last `END` of a trie closes no fork. It takes the level to -1, which reads as 255.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position(u64);

/// What one code adds to a [`Position`].
pub(super) type Step = i64;

pub(super) const fn step(shape: Shape, extra_bits: usize) -> Step {
    shape.level as Step + ((shape.ends as Step) << 8) - ((extra_bits as Step) << 16)
}

impl Position {
    /// The start of a trie whose codes take `len` bytes.
    #[inline(always)]
    pub(crate) fn start(len: usize) -> Self {
        Self((len as u64) << 19)
    }

    #[inline(always)]
    pub(super) fn add(self, step: Step) -> Self {
        Self(self.0.wrapping_add_signed(step))
    }

    #[inline(always)]
    pub(super) fn sub(self, step: Step) -> Self {
        Self(self.0.wrapping_sub(step as u64))
    }

    #[inline(always)]
    pub(crate) fn level(self) -> u8 {
        self.0 as u8
    }

    /// The number of keys that have ended, which is the rank of the current one.
    #[inline(always)]
    pub(crate) fn rank(self) -> usize {
        // The one makes up for what a level of -1 has borrowed.
        (usize::from(self.0 as u16) + 1) >> 8
    }

    /// Whether the key of `rank` has ended.
    #[inline(always)]
    pub(crate) fn is_past(self, rank: u8) -> bool {
        self.0 as u16 >= u16::from_le_bytes([u8::MAX, rank])
    }

    /// Among codes without forks, compares the number of `END`s so far with `count`, which is at most
    /// 256. Each has added one to the rank, and taken one from the level.
    #[inline(always)]
    pub(super) fn cmp_strings(self, count: usize) -> Ordering {
        (self.0 as u16).cmp(&(count as u16).wrapping_mul(255))
    }

    /// Where the extra bits of the code just passed begin.
    #[inline(always)]
    pub(super) fn bit_offset(self) -> usize {
        (self.0 >> 16) as usize
    }
}
