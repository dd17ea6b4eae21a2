//! A k-way merge of sorted keys, by a loser tree with offset-value coding.
//!
//! Each node holds the loser of a comparison together with a *code*: the offset at which the loser
//! first differs from the key that beat it, and its byte there. Most comparisons are decided by the
//! codes alone, so no byte of a shared prefix is compared twice.

#![expect(clippy::indexing_slicing, reason = "the tree has a node for each source")]

use crate::error::Result;
use crate::keys::shared_len;

/// An input of the merge: distinct keys in sorted order.
pub(crate) trait SortedSource {
    fn advance(&mut self) -> Result<()>;
    /// The key that `advance` has moved to, if there was one.
    fn key(&self) -> Option<&[u8]>;
    /// The length of the prefix that the key shares with this source's previous key.
    fn shared(&self) -> usize;
}

/// The offset-value code of a key, relative to a base key that does not come after it. The high
/// bits grow as the shared prefix shrinks, and the low nine bits encode the first differing byte.
/// Of two keys coded against the same base, the one with the smaller code comes first.
type Code = u32;
const BYTE_BITS: Code = 0x1ff;
const EXHAUSTED: Code = Code::MAX;
/// Above any key's length, and low enough that no code is `EXHAUSTED`.
const MAX_SHARED: usize = (1 << 23) - 2;

#[inline(always)]
fn shared_of(code: Code) -> usize {
    MAX_SHARED.saturating_sub((code >> 9) as usize)
}

/// A source, and the code of its current key, as `code << 32 | source`. The lesser of two wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Player(u64);

impl Player {
    #[inline(always)]
    fn new(code: Code, source: usize) -> Self {
        Self(u64::from(code) << 32 | u64::from(source as u32))
    }

    #[inline(always)]
    fn code(self) -> Code {
        (self.0 >> 32) as Code
    }

    #[inline(always)]
    fn source(self) -> usize {
        self.0 as u32 as usize
    }
}

/// Yields the keys of all sources in order. Equal keys come in the order of their sources.
pub(crate) struct LoserTree {
    /// Node 0 is the overall winner. The others hold losers, in the layout of a binary heap.
    nodes: Vec<Player>,
    /// The low bits of the code of a key that has no more bytes: zero, or all ones in descending
    /// order.
    ended: Code,
    /// The code that the winner has if it equals the previous winner.
    repeat: Option<Code>,
}

impl LoserTree {
    /// Each source must be on its first key, and all keys must come after `previous`.
    pub(crate) fn new(sources: &[impl SortedSource], previous: &[u8], reversed: bool) -> Self {
        let (count, nobody) = (sources.len(), Player::new(EXHAUSTED, 0));
        let ended = if reversed { BYTE_BITS } else { 0 };
        let mut tree = Self { nodes: vec![nobody; count.max(1)], ended, repeat: None };
        let players = sources.iter().zip(0..).map(|(keys, source)| {
            let code =
                keys.key().map_or(EXHAUSTED, |key| tree.code(key, shared_len(previous, key)));
            Player::new(code, source)
        });
        let mut winners: Vec<_> = std::iter::repeat_n(nobody, count).chain(players).collect();
        for node in (1..count).rev() {
            (winners[node], tree.nodes[node]) =
                tree.play(sources, winners[2 * node], winners[2 * node + 1]);
        }
        tree.nodes[0] = winners.get(1).copied().unwrap_or(nobody);
        tree
    }

    #[inline(always)]
    fn code(&self, key: &[u8], shared: usize) -> Code {
        let byte = key.get(shared).map_or(0, |&byte| Code::from(byte) + 1);
        (MAX_SHARED.saturating_sub(shared) as Code) << 9 | byte ^ self.ended
    }

    /// The index of the source whose key comes next.
    #[inline(always)]
    pub(crate) fn winner(&self) -> Option<usize> {
        (self.nodes[0].code() != EXHAUSTED).then_some(self.nodes[0].source())
    }

    /// The length of the prefix that the winner shares with the previous winner.
    #[inline(always)]
    pub(crate) fn shared(&self) -> usize {
        shared_of(self.nodes[0].code())
    }

    /// Whether the winner has the same key as the previous winner.
    #[inline(always)]
    pub(crate) fn is_repeat(&self) -> bool {
        self.repeat == Some(self.nodes[0].code())
    }

    /// Advances the winner's source and replays its path to the root. There must be a winner.
    #[inline(always)]
    pub(crate) fn advance(&mut self, sources: &mut [impl SortedSource]) -> Result<()> {
        let number = self.nodes[0].source();
        let source = &mut sources[number];
        self.repeat = source.key().map(|key| self.code(key, key.len()));
        source.advance()?;
        let code = source.key().map_or(EXHAUSTED, |key| self.code(key, source.shared()));
        let (mut player, mut node) = (Player::new(code, number), (sources.len() + number) / 2);
        while node > 0 {
            (player, self.nodes[node]) = self.play(sources, player, self.nodes[node]);
            node /= 2;
        }
        self.nodes[0] = player;
        Ok(())
    }

    /// Compares two players. Returns the winner, and the loser with its code relative to the
    /// winner.
    #[inline(always)]
    fn play(&self, sources: &[impl SortedSource], a: Player, b: Player) -> (Player, Player) {
        let code = a.code();
        if code == b.code()
            && code & BYTE_BITS != self.ended
            && let Some(a_key) = sources[a.source()].key()
            && let Some(b_key) = sources[b.source()].key()
        {
            let known = shared_of(code) + 1;
            let [a_rest, b_rest] = [a_key, b_key].map(|key| key.get(known..).unwrap_or_default());
            let shared = known + shared_len(a_rest, b_rest);
            let a = Player::new(self.code(a_key, shared), a.source());
            let b = Player::new(self.code(b_key, shared), b.source());
            return (Player::new(code, a.min(b).source()), a.max(b));
        }
        (a.min(b), a.max(b))
    }
}
