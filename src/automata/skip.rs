//! How far a search can jump from a key that cannot match.

use super::Automaton;
use crate::KeyRange;

/// A longer guess at the next match seldom leads to another block.
const LOOK_AHEAD: usize = 4;

pub(crate) enum Skip {
    /// Keys near this one may match.
    Stay,
    /// Of the keys that are still to come, only those in this range can.
    To(KeyRange),
    End,
}

pub(crate) fn from<A: Automaton>(automaton: &A, key: &[u8], backwards: bool) -> Skip {
    let mut states = vec![automaton.start()];
    for &byte in key {
        match states.last().and_then(|state| automaton.step(state, byte)) {
            Some(state) => states.push(state),
            None => break,
        }
    }
    if states.len() > key.len() {
        return Skip::Stay;
    }
    for (depth, (state, &taken)) in states.iter().zip(key).enumerate().rev() {
        let prefix = key.split_at(depth).0;
        let range = if backwards {
            match first_step(automaton, state, (0..taken).rev()) {
                Some(step) => {
                    Some(KeyRange::through_prefix(&way_on(automaton, prefix, step, true)))
                }
                None => automaton.is_match(state).then(|| (..=prefix).into()),
            }
        } else {
            let step = first_step(automaton, state, (taken..=u8::MAX).skip(1));
            step.map(|step| (way_on(automaton, prefix, step, false)..).into())
        };
        if let Some(range) = range {
            return Skip::To(range);
        }
    }
    Skip::End
}

fn first_step<A: Automaton>(
    automaton: &A,
    state: &A::State,
    mut bytes: impl Iterator<Item = u8>,
) -> Option<(u8, A::State)> {
    bytes.find_map(|byte| Some((byte, automaton.step(state, byte)?)))
}

/// How the least match that goes on from `prefix` by `step` begins; `backwards`, the greatest.
fn way_on<A: Automaton>(
    automaton: &A,
    prefix: &[u8],
    step: (u8, A::State),
    backwards: bool,
) -> Vec<u8> {
    let steps = std::iter::successors(Some(step), |(_, state)| match backwards {
        true => first_step(automaton, state, (0..=u8::MAX).rev()),
        false if automaton.is_match(state) => None,
        false => first_step(automaton, state, 0..=u8::MAX),
    });
    prefix.iter().copied().chain(steps.map(|(byte, _)| byte).take(LOOK_AHEAD)).collect()
}
