//! The inner steps of a query, once for any CPU and once with vector instructions.
//!
//! A query is generic over a [`Kernel`], and [`dispatch!`] picks one for the whole query. All that
//! runs beneath it must be `#[inline(always)]`, or it is compiled without the CPU's features.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub(crate) mod broadword;
mod bytes;
mod portable;
mod tables;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::LazyLock;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::Avx2;
pub(crate) use bytes::{Bytes, SLACK, WINDOW_BITS, low_bits, part};
pub(crate) use portable::Portable;

/// The most bits that [`Kernel::select`] looks through.
pub(crate) const SELECT_SPAN: usize = 1024;
/// The most parentheses that [`Kernel::find_close`] and [`Kernel::find_open`] look through.
pub(crate) const PARENS_SPAN: usize = 512;

/// How each of 16 symbols compares with the query byte that it tests, one bit a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comparison {
    pub equal: u32,
    pub at_most: u32,
}

/// On bytes that are not what a method expects, it returns some number, and never panics.
pub(crate) trait Kernel: Copy {
    /// What `select` works out once for a span.
    type Counts;
    /// What `find_close` and `find_open` work out once for a span.
    type Excesses;

    /// Runs `query`, compiled with the CPU's features.
    fn enter<R>(self, query: impl FnOnce() -> R) -> R;

    /// Starts to load the cache line that holds `bytes[at]`.
    fn prefetch(self, bytes: Bytes, at: usize);

    /// The position of the one in `word` that has `rank` ones below it.
    fn select_in_word(self, word: u64, rank: usize) -> usize;

    /// Prepares `select` over the bits equal to `BIT` in the first `SELECT_SPAN` of `bits`.
    fn counts<const BIT: bool>(self, bits: Bytes) -> Self::Counts;

    /// The position of the `BIT` that has `rank` of its kind before it. `rank` is under 255.
    fn select<const BIT: bool>(self, counts: &Self::Counts, bits: Bytes, rank: usize) -> usize;

    /// Prepares searches in a balanced sequence of at most `PARENS_SPAN` parentheses.
    fn excesses(self, bits: Bytes) -> Self::Excesses;

    /// The mate of the parenthesis at `open`, before which the excess is `excess`.
    fn find_close(self, span: &Self::Excesses, bits: Bytes, open: usize, excess: usize) -> usize;

    /// The mate of the parenthesis at `close`, after which the excess is `excess`.
    fn find_open(self, span: &Self::Excesses, bits: Bytes, close: usize, excess: usize) -> usize;

    /// The parenthesis that closes the outermost of `depth` that are open before `range`, which has
    /// at most `PARENS_SPAN`. It is found if it lies within the range, and perhaps if just beyond.
    fn search_forward(self, bits: Bytes, range: Range<usize>, depth: usize) -> Option<usize>;

    /// Compares each symbol with `query[n]`, where `n` counts the literals before it. Here and
    /// below, `forks` has a bit for each of the first eight symbols; the others are literals.
    fn compare(self, symbols: &[u8; 16], forks: u8, query: &[u8; 16]) -> Comparison;

    /// The literals among `symbols`, moved to the front.
    fn literals(self, symbols: &[u8; 16], forks: u8) -> [u8; 16];

    /// The forks among `symbols`, moved to the front, each as
    /// `(depth + literals before it) << 8 | byte`.
    fn forks(self, symbols: &[u8; 16], forks: u8, depth: u32) -> [u32; 8];
}

/// The kernel that a reader uses.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

impl Cpu {
    /// The fastest kernel that this CPU runs, unless the environment sets `TRIESEG_PORTABLE=1`.
    pub(crate) fn best() -> Self {
        static BEST: LazyLock<Cpu> = LazyLock::new(|| {
            #[cfg(target_arch = "x86_64")]
            if std::env::var_os("TRIESEG_PORTABLE").is_none_or(|value| value != "1")
                && let Some(kernel) = Avx2::detect()
            {
                return Cpu::Avx2(kernel);
            }
            Cpu::Portable(Portable)
        });
        *BEST
    }

    /// Every kernel that this CPU runs.
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn all() -> Vec<Self> {
        let all = std::iter::once(Self::Portable(Portable));
        #[cfg(target_arch = "x86_64")]
        let all = all.chain(Avx2::all().map(Self::Avx2));
        all.collect()
    }
}

/// Evaluates `$body` with `$kernel` bound to the kernel of `$cpu`, in a closure.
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
        }
    };
}
pub(crate) use dispatch;
