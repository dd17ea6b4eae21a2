//! A k-way merge by a tree of losers.
//!
//! Each loser is kept with where it first differs from the key that beat it, and its byte there.
//! Most matches are settled by that one number, and no byte of a shared prefix is compared twice.

#![expect(clippy::indexing_slicing, reason = "the tree has a node for each source")]

use crate::Result;
use crate::keys::shared_len;

/// Strictly ascending keys.
pub(super) trait Sorted {
    /// Moves to the next key, if there is one.
    fn advance(&mut self) -> Result<bool>;
    fn key(&self) -> &[u8];
    /// The bytes that the key shares with the one before it.
    fn shared(&self) -> usize;
}

/// How a key compares with a lesser or equal one: `!shared bytes << 9 | next byte + 1`, or zero in
/// place of the byte if the key ends there. Against the same key, the lesser code is the lesser key.
type Code = u32;
const EXHAUSTED: Code = Code::MAX;
const MAX_SHARED: usize = (1 << 23) - 1;

#[inline(always)]
fn code(key: &[u8], shared: usize) -> Code {
    ((MAX_SHARED - shared) as Code) << 9 | key.get(shared).map_or(0, |&byte| Code::from(byte) + 1)
}

#[inline(always)]
fn shared_of(code: Code) -> usize {
    MAX_SHARED - (code >> 9) as usize
}

#[inline(always)]
fn has_ended(code: Code) -> bool {
    code & 0x1ff == 0
}

#[derive(Clone, Copy)]
struct Player {
    code: Code,
    source: u32,
}

/// Gives every key of every source in order. Equal keys come in the order of their sources.
pub(super) struct Tournament<S> {
    sources: Vec<S>,
    is_live: Vec<bool>,
    /// The winner, and then the losers as a heap.
    nodes: Vec<Player>,
    has_previous: bool,
}

impl<S: Sorted> Tournament<S> {
    /// The least key of all is the first winner.
    pub(super) fn new(mut sources: Vec<S>) -> Result<Self> {
        let is_live = sources.iter_mut().map(S::advance).collect::<Result<_>>()?;
        let mut tournament = Self { sources, is_live, nodes: Vec::new(), has_previous: false };
        tournament.replay(None);
        Ok(tournament)
    }

    /// Plays all matches again, after sources have been moved. No key is below `previous`.
    pub(super) fn replay(&mut self, previous: Option<&[u8]>) {
        let count = self.sources.len();
        let players =
            self.sources.iter().zip(&self.is_live).zip(0..).map(|((keys, &is_live), source)| {
                let shared = shared_len(previous.unwrap_or_default(), keys.key());
                Player { code: if is_live { code(keys.key(), shared) } else { EXHAUSTED }, source }
            });
        let mut nodes = vec![Player { code: EXHAUSTED, source: 0 }; count.max(1)];
        let mut winners: Vec<_> = nodes.iter().copied().take(count).chain(players).collect();
        for node in (1..count).rev() {
            (winners[node], nodes[node]) = self.play(winners[2 * node], winners[2 * node + 1]);
        }
        nodes[0] = winners.get(1).copied().unwrap_or(nodes[0]);
        (self.nodes, self.has_previous) = (nodes, previous.is_some());
    }

    /// The number of the source with the least key.
    #[inline(always)]
    pub(super) fn winner(&self) -> Option<usize> {
        (self.nodes[0].code != EXHAUSTED).then_some(self.nodes[0].source as usize)
    }

    /// The bytes that the winner shares with the one before it.
    #[inline(always)]
    pub(super) fn shared(&self) -> usize {
        shared_of(self.nodes[0].code)
    }

    /// Whether there is a winner, with the same key as the one before it.
    #[inline(always)]
    pub(super) fn is_repeat(&self) -> bool {
        has_ended(self.nodes[0].code) && self.has_previous
    }

    #[inline(always)]
    pub(super) fn source(&self, number: usize) -> &S {
        &self.sources[number]
    }

    /// The sources that have a key, with their numbers.
    pub(super) fn live(&self) -> impl Iterator<Item = (usize, &S)> {
        self.sources.iter().enumerate().filter(|&(number, _)| self.is_live[number])
    }

    /// Lets `jump` move a source, and say whether it then has a key. `replay` must follow.
    pub(super) fn jump(
        &mut self,
        number: usize,
        jump: impl FnOnce(&mut S) -> Result<bool>,
    ) -> Result<()> {
        self.is_live[number] = jump(&mut self.sources[number])?;
        Ok(())
    }

    /// Moves past the winner, which there must be.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> Result<()> {
        let mut player = self.nodes[0];
        let number = player.source as usize;
        let source = &mut self.sources[number];
        if source.advance()? {
            player.code = code(source.key(), source.shared());
        } else {
            (player.code, self.is_live[number]) = (EXHAUSTED, false);
        }
        let mut node = (self.sources.len() + number) / 2;
        while node > 0 {
            (player, self.nodes[node]) = self.play(player, self.nodes[node]);
            node /= 2;
        }
        (self.nodes[0], self.has_previous) = (player, true);
        Ok(())
    }

    /// The winner, and the loser with its code against the winner.
    #[inline(always)]
    fn play(&self, a: Player, b: Player) -> (Player, Player) {
        let mut a_wins = (a.code, a.source) < (b.code, b.source);
        let mut loser_code = a.code.max(b.code);
        if a.code == b.code && a.code != EXHAUSTED && !has_ended(a.code) {
            let [a_key, b_key] = [a, b].map(|player| self.sources[player.source as usize].key());
            let known = shared_of(a.code) + 1;
            let shared = known + shared_len(&a_key[known..], &b_key[known..]);
            let (a_code, b_code) = (code(a_key, shared), code(b_key, shared));
            (a_wins, loser_code) = ((a_code, a.source) < (b_code, b.source), a_code.max(b_code));
        }
        let (winner, loser) = std::hint::select_unpredictable(a_wins, (a, b), (b, a));
        (winner, Player { code: loser_code, ..loser })
    }
}
