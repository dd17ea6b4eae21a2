//! The CPU-specific primitives of a query, in a portable version and SIMD versions, with runtime
//! dispatch between them.
//!
//! Query code is generic over a [`Kernel`], and [`dispatch!`] picks the kernel once for the whole
//! query. Every function called inside `dispatch!` must be `#[inline(always)]`. Otherwise it is
//! compiled separately, without the CPU's features.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub(crate) mod broadword;
mod bytes;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod excess_search;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
mod tables;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::LazyLock;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::Avx2;
pub(crate) use bytes::{Bytes, SLACK, WINDOW_BITS, low_bits, part};
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(crate) use neon::Neon;
pub(crate) use portable::Portable;

/// The maximum number of bits that [`Kernel::select`] searches.
pub(crate) const SELECT_SPAN: usize = 1024;
/// The maximum number of parentheses that [`Kernel::find_close`] and [`Kernel::find_open`] search.
pub(crate) const PARENS_SPAN: usize = 512;

/// The result of [`Kernel::compare`]: two masks with one bit for each of 16 symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comparison {
    /// The symbol equals its query byte.
    pub equal: u32,
    /// The symbol is less than or equal to its query byte.
    pub at_most: u32,
}

/// The primitives that each instruction set implements.
///
/// In a parentheses sequence a one bit opens and a zero bit closes, and the *excess* is the number
/// of opens minus closes so far. A *symbol* is a byte of a trie label: either a *literal*, which is
/// part of the key, or a *fork*, which marks where a child branches off.
///
/// On invalid input a method returns an arbitrary value, and never panics.
pub(crate) trait Kernel: Copy {
    /// The tables that `counts` precomputes for `select`.
    type Counts;
    /// The tables that `excesses` precomputes for `find_close` and `find_open`.
    type Excesses;

    /// Runs `query` in a function that is compiled with this kernel's CPU features.
    fn enter<R>(self, query: impl FnOnce() -> R) -> R;

    /// The choice of this kernel, for code that is not compiled once for each.
    fn cpu(self) -> Cpu;

    /// Prefetches the cache line that holds `bytes[at]`.
    fn prefetch(self, bytes: Bytes, at: usize);

    /// The position of the set bit in `word` that has `rank` set bits below it.
    fn select_in_word(self, word: u64, rank: usize) -> usize;

    /// Precomputes the tables for selecting bits equal to `BIT` in the first `SELECT_SPAN` bits.
    fn counts<const BIT: bool>(self, bits: Bytes) -> Self::Counts;

    /// The position of the bit equal to `BIT` that has `rank` such bits before it. `rank` must be
    /// less than 255.
    fn select<const BIT: bool>(self, counts: &Self::Counts, bits: Bytes, rank: usize) -> usize;

    /// Precomputes the tables for searching a balanced sequence of at most `PARENS_SPAN`
    /// parentheses.
    fn excesses(self, bits: Bytes) -> Self::Excesses;

    /// The close parenthesis that matches `open`. `excess` is the excess just before `open`.
    fn find_close(self, span: &Self::Excesses, bits: Bytes, open: usize, excess: usize) -> usize;

    /// The open parenthesis that matches `close`. `excess` is the excess just after `close`.
    fn find_open(self, span: &Self::Excesses, bits: Bytes, close: usize, excess: usize) -> usize;

    /// Given `depth` unclosed parentheses before `range`, finds the position that closes the
    /// outermost of them. `range` must be at most `PARENS_SPAN` long. A match inside the range is
    /// always found, and one just past its end may be.
    fn search_forward(self, bits: Bytes, range: Range<usize>, depth: usize) -> Option<usize>;

    /// Compares each symbol with `query[n]`, where `n` is the number of literals before that
    /// symbol.
    ///
    /// Here and below, bit `i` of `forks` is set if symbol `i` is a fork. Symbols after the first
    /// eight are always literals.
    fn compare(self, symbols: &[u8; 16], forks: u8, query: &[u8; 16]) -> Comparison;

    /// Compares each of `left` with the byte of `right` in the same lane.
    fn compare_lanes(self, left: &[u8; 16], right: &[u8; 16]) -> Comparison;

    /// Compares each of `left` with `right`.
    fn compare_each(self, left: &[u8; 16], right: u8) -> Comparison;

    /// The literals among `symbols`, in order, at the front of the result.
    fn literals(self, symbols: &[u8; 16], forks: u8) -> [u8; 16];

    /// The forks among `symbols`, in order, at the front of the result. Each is encoded as
    /// `(depth + literals before it) << 8 | byte`.
    fn forks(self, symbols: &[u8; 16], forks: u8, depth: u32) -> [u32; 8];
}

/// The kernel that a reader has chosen at run time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(Neon),
}

impl Cpu {
    /// The fastest kernel that this CPU supports. `TRIESEG_PORTABLE=1` in the environment forces
    /// the portable one.
    pub(crate) fn best() -> Self {
        static BEST: LazyLock<Cpu> = LazyLock::new(|| {
            if std::env::var_os("TRIESEG_PORTABLE").is_some_and(|value| value == "1") {
                return Cpu::Portable(Portable);
            }
            #[cfg(target_arch = "x86_64")]
            if let Some(kernel) = Avx2::detect() {
                return Cpu::Avx2(kernel);
            }
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            if let Some(kernel) = Neon::detect() {
                return Cpu::Neon(kernel);
            }
            Cpu::Portable(Portable)
        });
        *BEST
    }

    /// Every kernel that this CPU supports, so that tests can run them all.
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn all() -> Vec<Self> {
        let all = std::iter::once(Self::Portable(Portable));
        #[cfg(target_arch = "x86_64")]
        let all = all.chain(Avx2::all().map(Self::Avx2));
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        let all = all.chain(Neon::detect().map(Self::Neon));
        all.collect()
    }
}

/// Evaluates `$body` with `$kernel` bound to the kernel of `$cpu`. The body is compiled once per
/// kernel. It runs in a closure, so `return` and `?` leave only the body.
macro_rules! dispatch {
    ($cpu:expr, |$kernel:ident| $body:expr) => {
        match $cpu {
            $crate::cpu::Cpu::Portable($kernel) => $crate::cpu::Kernel::enter(
                $kernel,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Cpu::Avx2($kernel) => $crate::cpu::Kernel::enter(
                $kernel,
                #[inline(always)]
                || $body,
            ),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            $crate::cpu::Cpu::Neon($kernel) => $crate::cpu::Kernel::enter(
                $kernel,
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use dispatch;
