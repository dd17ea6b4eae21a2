//! Finds the terms of a stock dictionary that an automaton matches, and skips the blocks that have none.

use std::io;

use trieseg::automata::Automaton;

use super::StockCursor;
use crate::value::ValueReader;

/// How many bytes of the next possible match are worked out. More would seldom lead to another block.
const LOOK_AHEAD: usize = 4;

pub(crate) struct StockSearch<A: Automaton> {
    pub cursor: StockCursor,
    automaton: A,
    /// The state before each byte of the last term, up to one that ruled out a match, and else after all.
    states: Vec<A::State>,
}

impl<A: Automaton> StockSearch<A> {
    pub(crate) fn new(cursor: StockCursor, automaton: A) -> Self {
        Self { cursor, states: vec![automaton.start()], automaton }
    }

    /// As [`StockCursor::advance`], to the next term that matches.
    pub(crate) fn advance(&mut self, values: &mut impl ValueReader) -> io::Result<Option<u64>> {
        while let Some(ord) = self.cursor.advance(values)? {
            match self.follow_term() {
                Some(true) => return Ok(Some(ord)),
                None if self.cursor.unread.is_empty() => self.skip_blocks()?,
                _ => {}
            }
        }
        Ok(None)
    }

    /// Whether the current term matches, or `None` if nothing that begins with it can.
    fn follow_term(&mut self) -> Option<bool> {
        self.states.truncate(self.cursor.block.shared + 1);
        for &byte in self.cursor.term().iter().skip(self.states.len() - 1) {
            self.states.push(self.automaton.step(self.states.last()?, byte)?);
        }
        Some(self.automaton.is_match(self.states.last()?))
    }

    /// Moves on to the first block that can have a match after the current term, which is ruled out.
    fn skip_blocks(&mut self) -> io::Result<()> {
        let first = match self.next_possible() {
            Some(prefix) => self.cursor.terms.ords_around(&prefix)?.start,
            None => u64::MAX,
        };
        self.cursor.ords.start = self.cursor.ords.start.max(first);
        Ok(())
    }

    /// A lower bound on the matches after the current term.
    fn next_possible(&self) -> Option<Vec<u8>> {
        let least_from = |state: &A::State, first: u8| {
            (first..=u8::MAX).find_map(|byte| Some((byte, self.automaton.step(state, byte)?)))
        };
        let term = self.cursor.term();
        let mut forks = self.states.iter().zip(term).enumerate().rev();
        let (depth, fork) = forks.find_map(|(depth, (state, byte))| {
            Some((depth, least_from(state, byte.checked_add(1)?)?))
        })?;
        let steps = std::iter::successors(Some(fork), |(_, state)| {
            if self.automaton.is_match(state) { None } else { least_from(state, 0) }
        });
        let bytes = steps.map(|(byte, _)| byte).take(LOOK_AHEAD);
        Some(term.iter().copied().take(depth).chain(bytes).collect())
    }
}
