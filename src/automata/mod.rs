//! Automata over the bytes of keys, which steer [`Segment::search`](crate::Segment::search).
//!
//! The cargo features `regex`, `fuzzy` and `fst` each add one to the trait.

#[cfg(feature = "fst")]
mod fst;
#[cfg(feature = "fuzzy")]
mod fuzzy;
#[cfg(feature = "regex")]
mod regex;
#[cfg(feature = "regex")]
mod regex_cost;
pub(crate) mod skip;
#[cfg(feature = "fuzzy")]
mod utf8;

#[cfg(feature = "fst")]
pub use fst::FstAutomaton;
#[cfg(feature = "fuzzy")]
pub use fuzzy::{Fuzzy, FuzzyState};
#[cfg(feature = "regex")]
pub use regex::{Regex, RegexState};

/// A deterministic automaton that reads a key a byte at a time.
///
/// A search skips every key that begins with bytes for which [`step`](Self::step) gave `None`, so the
/// sooner it does, the faster the search.
///
/// ```
/// /// Keys of at most this many bytes.
/// struct Short(usize);
///
/// impl trieseg::automata::Automaton for Short {
///     type State = usize;
///
///     fn start(&self) -> usize {
///         0
///     }
///
///     fn step(&self, len: &usize, _byte: u8) -> Option<usize> {
///         (*len < self.0).then_some(len + 1)
///     }
///
///     fn is_match(&self, _len: &usize) -> bool {
///         true
///     }
/// }
/// ```
pub trait Automaton {
    /// What it remembers of the bytes that it has read.
    type State;

    /// The state before any byte.
    fn start(&self) -> Self::State;

    /// The state after `byte`, or `None` if no key that goes on so can match.
    fn step(&self, state: &Self::State, byte: u8) -> Option<Self::State>;

    /// Whether a key that ends in `state` matches.
    fn is_match(&self, state: &Self::State) -> bool;
}

macro_rules! forward_through {
    ($pointer:ty) => {
        impl<A: Automaton + ?Sized> Automaton for $pointer {
            type State = A::State;

            #[inline]
            fn start(&self) -> A::State {
                (**self).start()
            }

            #[inline]
            fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
                (**self).step(state, byte)
            }

            #[inline]
            fn is_match(&self, state: &A::State) -> bool {
                (**self).is_match(state)
            }
        }
    };
}

forward_through!(&A);
forward_through!(std::sync::Arc<A>);
forward_through!(Box<A>);
