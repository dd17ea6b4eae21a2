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
    matches_prefixes: bool,
}

/// The variants of a [`Fuzzy`] search. Both are off by default.
///
/// ```
/// use trieseg::automata::{Fuzzy, FuzzyOptions};
///
/// let as_you_type = FuzzyOptions::default().prefix(true).transpositions(true);
/// assert_eq!(Fuzzy::with_options("recie", 1, as_you_type)?.distance("receiver"), Some(1));
/// # Ok::<(), trieseg::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct FuzzyOptions {
    transpositions: bool,
    prefix: bool,
}

impl FuzzyOptions {
    /// Whether swapping two neighbouring characters is one edit, and not two. No character is edited
    /// twice, so this is the optimal string alignment distance, as in Lucene.
    pub fn transpositions(self, transpositions: bool) -> Self {
        Self { transpositions, ..self }
    }

    /// Whether a key matches if any prefix of it does, for search as you type. Its distance is then
    /// that of its nearest prefix. A word of no more characters than the distance matches every key.
    pub fn prefix(self, prefix: bool) -> Self {
        Self { prefix, ..self }
    }
}

/// The state of a [`Fuzzy`].
#[derive(Clone, Copy, Debug)]
pub struct FuzzyState {
    id: u32,
    /// That of the last whole characters, or of their nearest prefix.
    distance: Option<u8>,
    utf8: Utf8State,
}

impl FuzzyState {
    /// The edit distance between the word and the key, if the key matches.
    pub fn distance(&self) -> Option<u8> {
        self.distance.filter(|_| self.utf8.is_boundary())
    }
}

impl Fuzzy {
    /// Builds the automaton for the keys within `distance` edits of `word`.
    ///
    /// Fails if `distance` is over 3, or if `word` is too long: the limit is 1,024 characters at
    /// distances 0 and 1, 256 at distance 2, and 48 at distance 3. It can have at most 64 distinct
    /// non-ASCII characters.
    pub fn new(word: &str, distance: u8) -> Result<Self> {
        Self::with_options(word, distance, FuzzyOptions::default())
    }

    /// [`new`](Self::new) with transpositions, or for prefixes. The limits are the same.
    pub fn with_options(word: &str, distance: u8, options: FuzzyOptions) -> Result<Self> {
        static BUILDERS: [[OnceLock<LevenshteinAutomatonBuilder>; 2]; MAX_CHARACTERS.len()] =
            [const { [const { OnceLock::new() }; 2] }; _];
        let Some(([plain, transposing], &limit)) =
            BUILDERS.iter().zip(&MAX_CHARACTERS).nth(distance.into())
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
        let builder = if options.transpositions { transposing } else { plain };
        let new = || LevenshteinAutomatonBuilder::new(distance, options.transpositions);
        let dfa = builder.get_or_init(new).build_dfa(word);
        let dead = [b'a', 0xc2, 0xe1, 0xf1].map(|lead| dfa.transition(SINK_STATE, lead));
        let first_live = (0..).take_while(|id| dead.contains(id)).count() as u32;
        Ok(Self { dfa, first_live, matches_prefixes: options.prefix })
    }

    /// The edit distance between the word and `key`, or `None` if `key` does not match.
    pub fn distance(&self, key: impl AsRef<[u8]>) -> Option<u8> {
        key.as_ref()
            .iter()
            .try_fold(self.start(), |state, &byte| self.step(&state, byte))?
            .distance()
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
        let nearest_prefix = state.distance.filter(|_| self.matches_prefixes);
        if next < self.first_live && nearest_prefix.is_none() {
            return None;
        }
        // The DFA does not validate UTF-8: it only counts the bytes of a character.
        let mut next = self.state(next, state.utf8.step(byte)?);
        if let Some(nearest) = nearest_prefix {
            next.distance = Some(next.distance.map_or(nearest, |whole| whole.min(nearest)));
        }
        Some(next)
    }

    #[inline]
    fn is_match(&self, state: &FuzzyState) -> bool {
        state.distance().is_some()
    }
}

impl fmt::Debug for Fuzzy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fuzzy").field("states", &self.dfa.num_states()).finish_non_exhaustive()
    }
}
