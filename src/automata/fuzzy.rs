//! Fuzzy search by Levenshtein distance, using the DFAs of `levenshtein_automata`.

use std::collections::HashSet;
use std::fmt;
use std::sync::OnceLock;

use levenshtein_automata::{DFA, Distance, LevenshteinAutomatonBuilder, SINK_STATE};

use super::Automaton;
use super::utf8::Utf8State;
use crate::error::{Error, Result};

/// The longest word for each distance, in characters. This keeps the DFA to tens of megabytes.
const MAX_CHARACTERS: [usize; 4] = [1024, 1024, 256, 48];

/// The limit on distinct non-ASCII characters in a word. Each adds DFA states for its bytes at
/// every position in the word.
const MAX_NON_ASCII_CHARACTERS: usize = 64;

/// Matches the keys within an edit distance of a word. Needs the feature `fuzzy`.
///
/// An edit inserts, deletes or replaces one character of UTF-8, however many bytes it has. A key
/// that is not valid UTF-8 never matches.
pub struct Fuzzy {
    dfa: DFA,
    /// States with a lower id are dead: the sink, and the mid-character states that can only lead
    /// to it. Stopping at those saves most of a search's work in scripts with multi-byte
    /// characters.
    first_live: u32,
}

/// The state of a [`Fuzzy`].
#[derive(Clone, Copy, Debug)]
pub struct FuzzyState {
    id: u32,
    distance: Option<u8>,
    utf8: Utf8State,
}

impl FuzzyState {
    /// The edit distance between the word and the key, if the key matches.
    pub fn distance(&self) -> Option<u8> {
        self.distance
    }
}

impl Fuzzy {
    /// Builds the automaton for the keys within `distance` edits of `word`.
    ///
    /// Fails if `distance` is over 3, or if `word` is too long: the limit is 1,024 characters at
    /// distances 0 and 1, 256 at distance 2, and 48 at distance 3. It can have at most 64 distinct
    /// non-ASCII characters.
    pub fn new(word: &str, distance: u8) -> Result<Self> {
        static BUILDERS: [OnceLock<LevenshteinAutomatonBuilder>; MAX_CHARACTERS.len()] =
            [const { OnceLock::new() }; _];
        let Some((builder, &limit)) = BUILDERS.iter().zip(&MAX_CHARACTERS).nth(distance.into())
        else {
            return Err(Error::BadPattern {
                reason: format!("a distance of {distance} is over the limit of 3"),
            });
        };
        if word.chars().count() > limit {
            let reason =
                format!("a word can have at most {limit} characters at distance {distance}");
            return Err(Error::BadPattern { reason });
        }
        if HashSet::<char>::from_iter(word.chars().filter(|c| !c.is_ascii())).len()
            > MAX_NON_ASCII_CHARACTERS
        {
            let reason = format!(
                "a word can have at most {MAX_NON_ASCII_CHARACTERS} different characters outside ASCII"
            );
            return Err(Error::BadPattern { reason });
        }
        let builder = builder.get_or_init(|| LevenshteinAutomatonBuilder::new(distance, false));
        let dfa = builder.build_dfa(word);
        let dead = [b'a', 0xc2, 0xe1, 0xf1].map(|lead| dfa.transition(SINK_STATE, lead));
        Ok(Self { dfa, first_live: (0..).take_while(|id| dead.contains(id)).count() as u32 })
    }

    /// The edit distance between the word and `key`, or `None` if `key` does not match.
    pub fn distance(&self, key: impl AsRef<[u8]>) -> Option<u8> {
        key.as_ref().iter().try_fold(self.start(), |state, &byte| self.step(&state, byte))?.distance
    }

    #[inline]
    fn state(&self, id: u32, utf8: Utf8State) -> FuzzyState {
        let distance = match self.dfa.distance(id) {
            Distance::Exact(distance) => Some(distance),
            Distance::AtLeast(_) => None,
        };
        FuzzyState { id, distance, utf8 }
    }
}

impl Automaton for Fuzzy {
    type State = FuzzyState;

    #[inline]
    fn start(&self) -> FuzzyState {
        self.state(self.dfa.initial_state(), Utf8State::BOUNDARY)
    }

    #[inline]
    fn step(&self, state: &FuzzyState, byte: u8) -> Option<FuzzyState> {
        let next = self.dfa.transition(state.id, byte);
        if next < self.first_live {
            return None;
        }
        // The DFA does not validate UTF-8: it only counts the bytes of a character.
        Some(self.state(next, state.utf8.step(byte)?))
    }

    #[inline]
    fn is_match(&self, state: &FuzzyState) -> bool {
        state.distance.is_some()
    }
}

impl fmt::Debug for Fuzzy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fuzzy").field("states", &self.dfa.num_states()).finish_non_exhaustive()
    }
}
