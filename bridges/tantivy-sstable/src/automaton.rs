//! Runs tantivy's automata on trieseg, and finds the range of terms that one can match.

use tantivy_fst::Automaton;

use crate::bounds::{Bounds, after_prefix};

/// An automaton that matches nothing but a very long string, or has a cycle without a choice, is
/// followed only this far.
const MAX_PREFIX_LEN: usize = 256;

pub(crate) struct Adapter<A>(pub A);

impl<A: Automaton> trieseg::automata::Automaton for Adapter<A> {
    type State = A::State;

    #[inline]
    fn start(&self) -> A::State {
        self.0.start()
    }

    #[inline]
    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        Some(self.0.accept(state, byte)).filter(|state| self.0.can_match(state))
    }

    #[inline]
    fn is_match(&self, state: &A::State) -> bool {
        self.0.is_match(state)
    }
}

/// A range that has every term which `automaton` matches, and whether it matches all of those in it.
pub(crate) fn reach<A: Automaton>(automaton: &A) -> (Bounds, bool) {
    let (mut prefix, mut state) = (Vec::new(), automaton.start());
    while prefix.len() < MAX_PREFIX_LEN {
        if automaton.will_always_match(&state) {
            return (Bounds::prefix(prefix), true);
        }
        let mut live =
            (0..=u8::MAX).filter(|&byte| automaton.can_match(&automaton.accept(&state, byte)));
        let (first, last) = (live.next(), live.next_back());
        let extended = |byte: Option<u8>| Vec::from_iter(prefix.iter().copied().chain(byte));
        match (first, last) {
            (Some(only), None) if !automaton.is_match(&state) => {
                state = automaton.accept(&state, only);
                prefix.push(only);
            }
            (None, _) => return (Bounds { end: Some(extended(Some(0))), start: prefix }, false),
            _ => {
                let start = extended(first.filter(|_| !automaton.is_match(&state)));
                return (Bounds { start, end: after_prefix(extended(last.or(first))) }, false);
            }
        }
    }
    (Bounds::prefix(prefix), false)
}
