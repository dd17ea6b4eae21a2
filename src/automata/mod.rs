//! Automata over the bytes of keys, which drive [`Segment::search`](crate::Segment::search).
//!
//! The cargo features `regex`, `fuzzy` and `fst` each add an implementation of [`Automaton`].

#[cfg(feature = "fst")]
mod fst;
#[cfg(feature = "fuzzy")]
mod fuzzy;
pub(crate) mod matches;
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
pub use fuzzy::{Fuzzy, FuzzyOptions, FuzzyState};
#[cfg(feature = "regex")]
pub use regex::{Regex, RegexState};

/// A deterministic automaton that reads a key a byte at a time.
///
/// When [`step`](Self::step) returns `None`, a search skips every key with that prefix. The earlier
/// an automaton rejects a prefix, the faster the search.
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
    /// The state after reading a prefix of a key.
    type State;

    /// The state before any byte.
    fn start(&self) -> Self::State;

    /// The state after `byte`, or `None` if no key with this prefix can match.
    fn step(&self, state: &Self::State, byte: u8) -> Option<Self::State>;

    /// Whether a key that ends in `state` matches.
    fn is_match(&self, state: &Self::State) -> bool;
}

macro_rules! impl_for_pointer {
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

impl_for_pointer!(&A);
impl_for_pointer!(std::sync::Arc<A>);
impl_for_pointer!(Box<A>);
