//! Computes how far a search can seek past a key that the automaton rejects.

use super::Automaton;
use crate::range::KeyRange;

/// How many bytes of the next possible match to compute. More would seldom seek to a different
/// block.
const LOOK_AHEAD: usize = 4;

pub(crate) enum Skip {
    /// The automaton did not reject this key, so nearby keys may match.
    Stay,
    /// Of the remaining keys, only those in this range can match.
    To(KeyRange),
    /// No remaining key can match.
    End,
}

/// Where a search that has reached `key` should continue.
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
    for (depth, (state, &key_byte)) in states.iter().zip(key).enumerate().rev() {
        let prefix = key.split_at(depth).0;
        let range = if backwards {
            match first_transition(automaton, state, (0..key_byte).rev()) {
                Some(step) => Some(KeyRange::through_prefix(&nearest_match_prefix(
                    automaton, prefix, step, true,
                ))),
                None => automaton.is_match(state).then(|| (..=prefix).into()),
            }
        } else {
            let step = first_transition(automaton, state, (key_byte..=u8::MAX).skip(1));
            step.map(|step| (nearest_match_prefix(automaton, prefix, step, false)..).into())
        };
        if let Some(range) = range {
            return Skip::To(range);
        }
    }
    Skip::End
}

/// The first of `bytes` that the automaton accepts in `state`, and the state that it leads to.
fn first_transition<A: Automaton>(
    automaton: &A,
    state: &A::State,
    mut bytes: impl Iterator<Item = u8>,
) -> Option<(u8, A::State)> {
    bytes.find_map(|byte| Some((byte, automaton.step(state, byte)?)))
}

/// A prefix of the smallest possible match that starts with `prefix` and the byte of `step`. With
/// `backwards`, a prefix of the largest.
fn nearest_match_prefix<A: Automaton>(
    automaton: &A,
    prefix: &[u8],
    step: (u8, A::State),
    backwards: bool,
) -> Vec<u8> {
    let steps = std::iter::successors(Some(step), |(_, state)| match backwards {
        true => first_transition(automaton, state, (0..=u8::MAX).rev()),
        false if automaton.is_match(state) => None,
        false => first_transition(automaton, state, 0..=u8::MAX),
    });
    prefix.iter().copied().chain(steps.map(|(byte, _)| byte).take(LOOK_AHEAD)).collect()
}
