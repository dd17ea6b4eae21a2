//! Regular expressions, as dense DFAs of `regex-automata`.

use std::fmt;

use regex_automata::dfa::{Automaton as _, StartKind, dense};
use regex_automata::nfa::thompson;
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::ast::parse::Parser;
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{Hir, Look};

use super::{Automaton, regex_cost};
use crate::error::{Error, Result};

const MAX_PATTERN_LEN: usize = 64 << 10;
/// The memory limit for each stage of compilation: the NFA, determinization, and the DFA.
const MAX_BYTES: usize = 16 << 20;

/// A regular expression that must match the *whole* key. Needs the feature `regex`.
///
/// The syntax is that of the `regex` crate, except that `.` also matches a newline. `(?-u)` matches
/// bytes instead of UTF-8 characters. `\b` works only in that mode.
#[derive(Clone)]
pub struct Regex {
    dfa: dense::DFA<Vec<u32>>,
    start: StateID,
}

/// The state of a [`Regex`].
#[derive(Clone, Copy, Debug)]
pub struct RegexState(StateID);

impl Regex {
    /// Fails if `pattern` is not valid, is over 64 KiB, or needs an automaton of over 16 MiB. It
    /// also fails on over 2,000 large character classes such as `\w`, or, if it ignores case, on
    /// over 100 such as `[\w]` or `\pL`.
    pub fn new(pattern: &str) -> Result<Self> {
        if pattern.len() > MAX_PATTERN_LEN {
            return Err(bad_pattern("it is over 64 KiB long"));
        }
        let ast = Parser::new().parse(pattern).map_err(bad_pattern)?;
        if let Some(reason) = regex_cost::exceeded_limit(&ast) {
            return Err(bad_pattern(reason));
        }
        let mut translator =
            TranslatorBuilder::new().utf8(false).dot_matches_new_line(true).build();
        let hir = translator.translate(pattern, &ast).map_err(bad_pattern)?;
        if hir.properties().look_set().contains_word_unicode() {
            return Err(bad_pattern(r"Unicode word boundaries are not supported; (?-u:\b) is"));
        }
        // The DFA reports a match one byte late. Without the end anchor, it would stay alive for
        // that byte, and the search would prune later.
        let whole = Hir::concat(vec![hir, Hir::look(Look::End)]);
        const TOO_LARGE: &str = "its automaton would take over 16 MiB";
        let limits = thompson::Config::new()
            .utf8(false)
            .which_captures(thompson::WhichCaptures::None)
            .nfa_size_limit(Some(MAX_BYTES));
        let nfa = thompson::Compiler::new()
            .configure(limits)
            .build_from_hir(&whole)
            .map_err(|_| bad_pattern(TOO_LARGE))?;
        let limits = dense::Config::new()
            .start_kind(StartKind::Anchored)
            .match_kind(MatchKind::All)
            .accelerate(false)
            .dfa_size_limit(Some(MAX_BYTES))
            .determinize_size_limit(Some(MAX_BYTES));
        let dfa = dense::Builder::new()
            .configure(limits)
            .build_from_nfa(&nfa)
            .map_err(|_| bad_pattern(TOO_LARGE))?;
        let start =
            dfa.start_state(&start::Config::new().anchored(Anchored::Yes)).map_err(bad_pattern)?;
        Ok(Self { dfa, start })
    }
}

fn bad_pattern(reason: impl fmt::Display) -> Error {
    Error::BadPattern { reason: reason.to_string() }
}

impl Automaton for Regex {
    type State = RegexState;

    #[inline]
    fn start(&self) -> RegexState {
        RegexState(self.start)
    }

    #[inline]
    fn step(&self, state: &RegexState, byte: u8) -> Option<RegexState> {
        let next = self.dfa.next_state(state.0, byte);
        (!self.dfa.is_dead_state(next)).then_some(RegexState(next))
    }

    #[inline]
    fn is_match(&self, state: &RegexState) -> bool {
        self.dfa.is_match_state(self.dfa.next_eoi_state(state.0))
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regex").field("bytes", &self.dfa.memory_usage()).finish_non_exhaustive()
    }
}
