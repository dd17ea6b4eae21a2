//! A double-array trie of the vocabulary. The parser uses it to find every word that starts at a
//! given position of a label.
//!
//! A node's child for a symbol is the slot `base + symbol`, provided that this slot records the
//! node as its parent. Each step is therefore one load. The nodes of a suffix that belongs to only
//! one word are allocated next to each other, for cache locality.

#![expect(clippy::indexing_slicing, reason = "slots are added before they are used")]

use super::vocabulary::{Token, Vocabulary};
use super::{END, STOP, Symbol};

/// The number of symbols, including `STOP`, for which no node has a child.
pub(super) const ALPHABET: usize = END as usize + 1;
const NO_PARENT: u32 = u32::MAX;
/// A node with several children searches for free slots only this far before the last used slot.
const SEARCH_BACK: usize = 2 * ALPHABET;

/// The cost of using a word, in the trainer's own unit: before another word, and before `STOP`.
pub(crate) type Price = [u8; 2];
/// Marks a node that is not a word, or a word that the parser must not use.
pub(crate) const NO_PRICE: Price = [0; 2];

#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub(super) base: u32,
    pub(super) parent: u32,
    pub token: Token,
    pub price: Price,
}

const EMPTY: Slot = Slot { base: 0, parent: NO_PARENT, token: STOP, price: NO_PRICE };

/// The trie. It has no root node: the node of the one-symbol word `s` is slot `s`.
pub(crate) struct Matcher {
    slots: Vec<Slot>,
    slot_of_token: Vec<u32>,
    /// The nodes of each depth, from one on.
    by_depth: Vec<Vec<u32>>,
}

impl Matcher {
    /// Builds the trie. Every word starts with `NO_PRICE`.
    pub(crate) fn new(vocabulary: &Vocabulary) -> Self {
        let mut words: Vec<_> = vocabulary.iter().map(|(token, word)| (word, token)).collect();
        words.sort_unstable();
        let slot_of_token = vec![0; vocabulary.token_limit()];
        let mut matcher =
            Self { slots: vec![EMPTY; ALPHABET], slot_of_token, by_depth: Vec::new() };
        let mut allocator = SlotAllocator::new();
        let by_first_symbol = words.chunk_by(|a, b| a.0[0] == b.0[0]);
        let mut pending: Vec<_> =
            by_first_symbol.map(|words| (words[0].0[0].into(), 1, words)).collect();
        let mut symbols = Vec::new();
        while let Some((node, depth, mut words)) = pending.pop() {
            matcher.by_depth.resize_with(matcher.by_depth.len().max(depth), Vec::new);
            matcher.by_depth[depth - 1].push(node);
            if let [(word, token), longer @ ..] = words
                && word.len() == depth
            {
                matcher.slots[node as usize].token = *token;
                matcher.slot_of_token[usize::from(*token)] = node;
                words = longer;
            }
            if words.is_empty() {
                continue;
            }
            let first_child = pending.len();
            symbols.clear();
            for branch in words.chunk_by(|a, b| a.0[depth] == b.0[depth]) {
                symbols.push(usize::from(branch[0].0[depth]));
                pending.push((0, depth + 1, branch));
            }
            let base = allocator.allocate(&symbols);
            matcher.slots.resize(matcher.slots.len().max(base + ALPHABET), EMPTY);
            matcher.slots[node as usize].base = base as u32;
            for (symbol, (child, ..)) in symbols.iter().zip(&mut pending[first_child..]) {
                matcher.slots[base + symbol].parent = node;
                *child = (base + symbol) as u32;
            }
        }
        matcher
    }

    pub(super) fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// The slot and the depth of each node, the shallowest first.
    pub(super) fn breadth_first(&self) -> impl Iterator<Item = (usize, u8)> {
        let levels = self.by_depth.iter().zip(1..=u8::MAX);
        levels.flat_map(|(nodes, depth)| nodes.iter().map(move |&node| (node as usize, depth)))
    }

    pub(crate) fn set_price(&mut self, token: Token, price: Price) {
        self.slots[self.slot_of_token[usize::from(token)] as usize].price = price;
    }

    /// Yields the node of each prefix of `symbols`, shortest first, until no word continues.
    /// `symbols` must not be empty.
    #[inline(always)]
    pub(crate) fn walk(&self, symbols: &[Symbol]) -> impl Iterator<Item = Slot> {
        let mut node = usize::from(symbols[0]);
        let mut slot = self.slots[node];
        let first = slot;
        std::iter::once(first).chain(symbols[1..].iter().map_while(move |&symbol| {
            let parent = node as u32;
            node = slot.base as usize + usize::from(symbol);
            slot = self.slots[node];
            (slot.parent == parent).then_some(slot)
        }))
    }
}

/// A first-fit allocator of slots, with a bitmap of those in use.
struct SlotAllocator {
    taken: Vec<u64>,
    first_free: usize,
    end: usize,
}

impl SlotAllocator {
    fn new() -> Self {
        let start = ALPHABET.next_multiple_of(64);
        Self { taken: vec![u64::MAX; start / 64], first_free: start, end: start }
    }

    /// A bit mask of which of the 64 slots from `start` on are in use.
    fn taken_from(&self, start: usize) -> u64 {
        let word = |index| u128::from(self.taken.get(index).copied().unwrap_or(0));
        ((word(start / 64) | word(start / 64 + 1) << 64) >> (start % 64)) as u64
    }

    /// Finds a `base` for which every slot `base + symbol` is free, marks those slots as used, and
    /// returns it. `symbols` must be in ascending order.
    fn allocate(&mut self, symbols: &[usize]) -> usize {
        let recent = if symbols.len() == 1 { 0 } else { self.end.saturating_sub(SEARCH_BACK) };
        let mut base = self.first_free.max(recent) - symbols[0];
        loop {
            let clashes = symbols.iter().fold(0, |bits, s| bits | self.taken_from(base + s));
            base += clashes.trailing_ones() as usize;
            if clashes != u64::MAX {
                break;
            }
        }
        if symbols.len() == 1 {
            self.first_free = base + symbols[0] + 1;
        }
        self.end = self.end.max(base + symbols[symbols.len() - 1] + 1);
        self.taken.resize(self.end.div_ceil(64), 0);
        for slot in symbols.iter().map(|symbol| base + symbol) {
            self.taken[slot / 64] |= 1 << (slot % 64);
        }
        base
    }
}
