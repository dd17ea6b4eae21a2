//! Runs tantivy's automata on trieseg, and finds the ranges of terms that one can match.

use std::collections::VecDeque;
use std::sync::Arc;

use tantivy_fst::Automaton;

use crate::bounds::{Bounds, after_prefix, successor};

/// The most prefixes that are extended. Each costs up to 256 transitions.
const MAX_STEPS: u64 = 256;
/// To search this many terms in memory costs about as much as one step.
const TERMS_PER_STEP: u64 = 64;
/// About the most ranges. Each costs two lookups.
const MAX_RANGES: usize = 32;

/// The searches of all ranges share the automaton.
pub(crate) struct Adapter<A>(pub Arc<A>);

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

/// Ascending, disjoint ranges that have every term which an automaton matches.
pub(crate) struct Reach {
    pub ranges: Vec<Bounds>,
    /// Whether it matches every term in them.
    pub matches_all: bool,
}

/// Follows `automaton` breadth first, for as long as it leaves few choices. `in_memory` is the number of
/// terms, if there is no I/O to save.
pub(crate) fn reach<A: Automaton>(automaton: &A, in_memory: Option<u64>) -> Reach {
    let max_steps = in_memory.map_or(MAX_STEPS, |terms| MAX_STEPS.min(terms / TERMS_PER_STEP));
    let mut open = VecDeque::from([(Vec::new(), automaton.start())]);
    let (mut ranges, mut matches_all, mut steps) = (Vec::new(), true, 0);
    while let Some((prefix, state)) = open.pop_front() {
        steps += 1;
        if automaton.will_always_match(&state) || steps > max_steps {
            matches_all &= automaton.will_always_match(&state);
            ranges.push(Bounds::prefix(prefix));
            continue;
        }
        if automaton.is_match(&state) {
            ranges.push(Bounds { start: prefix.clone(), end: Some(successor(&prefix)) });
        }
        let is_live = |&byte: &u8| automaton.can_match(&automaton.accept(&state, byte));
        let room = MAX_RANGES.saturating_sub(ranges.len() + open.len());
        let live = Vec::from_iter((0..=u8::MAX).filter(is_live).take(room + 1));
        let extended = |byte: u8| [&prefix[..], &[byte]].concat();
        if let Some(&first) = live.first().filter(|_| live.len() > room) {
            let last = (first..=u8::MAX).rfind(is_live).unwrap_or(first);
            ranges.push(Bounds { start: extended(first), end: after_prefix(extended(last)) });
            matches_all = false;
        } else {
            open.extend(live.iter().map(|&it| (extended(it), automaton.accept(&state, it))));
        }
    }
    ranges.sort_unstable_by(|a, b| a.start.cmp(&b.start));
    ranges.dedup_by(|next, before| {
        let adjoins = before.end.as_ref() == Some(&next.start);
        adjoins.then(|| before.end = next.end.take()).is_some()
    });
    Reach { ranges, matches_all }
}
