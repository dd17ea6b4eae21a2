//! An adapter for the automata of the `fst` crate.

use super::Automaton;

/// Adapts any [`fst::Automaton`] for use in a search. Needs the feature `fst`.
#[derive(Clone, Copy, Debug)]
pub struct FstAutomaton<A>(pub A);

impl<A: fst::Automaton> Automaton for FstAutomaton<A> {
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
        self.0.is_match(self.0.accept_eof(state).as_ref().unwrap_or(state))
    }
}
