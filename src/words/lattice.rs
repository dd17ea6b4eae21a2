//! Splits a long text into the cheapest words, in a few nanoseconds for each symbol.
//!
//! An Aho-Corasick automaton finds the longest word that ends at each position. The shorter ones that
//! end there are its suffixes, so a table has them all, and a shortest path over the longest few is
//! nearly the best parse. Neither loop has a branch that depends on the text.

#![expect(clippy::indexing_slicing, reason = "nodes and tokens come from the matcher")]

use std::hint::select_unpredictable;

use super::matcher::{ALPHABET, Matcher, NO_PRICE};
use super::vocabulary::{TOKENS, Token};
use super::{STOP, Symbol};

/// The text is parsed in pieces of this many symbols, whose tables stay in the CPU cache.
const PIECE: usize = 1 << 15;
/// Each step of the automaton waits for a load, so it runs at this many places of a piece at once.
const LANES: usize = 8;
/// How many of the words that end at a position are considered.
const CHOICES: usize = 4;

/// The matcher has no root, and leaves this slot free.
const ROOT: u32 = ALPHABET as u32;

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Node {
    /// The child for a symbol is node `base + symbol`, if that has this node as its `parent`.
    base: u32,
    parent: u32,
    /// The node of the longest proper suffix that has children.
    fallback: u32,
    /// The longest word that is a suffix.
    word: Token,
    has_children: bool,
}

/// A word as `price << 24 | length << 16 | token`. Adding it to the cost before it gives a number
/// that is least for the cheapest choice.
type Choice = u32;
const PRICE_SHIFT: u32 = 24;

pub(crate) struct LatticeParser {
    nodes: Vec<Node>,
    /// For each token, its word and then the longest that are its suffixes. The last may repeat.
    choices: Box<[[Choice; CHOICES]; TOKENS]>,
}

impl LatticeParser {
    /// Every word of one symbol must have a price.
    pub(crate) fn new(matcher: &Matcher) -> Self {
        let nodes = matcher.slots().iter().enumerate().map(|(number, slot)| Node {
            base: slot.base,
            parent: if number < ALPHABET { ROOT } else { slot.parent },
            fallback: ROOT,
            word: STOP,
            has_children: slot.base != 0,
        });
        let mut nodes = Vec::from_iter(nodes);
        nodes.resize(nodes.len().max(ALPHABET + 1), nodes[usize::from(STOP)]);
        nodes[ROOT as usize] = Node { base: 0, parent: u32::MAX, has_children: true, ..nodes[0] };
        let mut choices: Box<[_; TOKENS]> =
            vec![[0; CHOICES]; TOKENS].try_into().unwrap_or_else(|_| unreachable!());
        choices[usize::from(STOP)] = [1 << Token::BITS | Choice::from(STOP); _];
        for (number, depth) in matcher.breadth_first() {
            let suffix = longest_suffix(&nodes, number);
            let (Node { word, fallback, has_children, .. }, slot) =
                (nodes[suffix as usize], matcher.slots()[number]);
            nodes[number].fallback = if has_children { suffix } else { fallback };
            nodes[number].word = if slot.price == NO_PRICE { word } else { slot.token };
            if slot.price != NO_PRICE {
                let own = Choice::from(slot.price[0]) << PRICE_SHIFT
                    | Choice::from(depth) << Token::BITS
                    | Choice::from(slot.token);
                let shorter = choices[usize::from(word)];
                choices[usize::from(slot.token)] =
                    std::array::from_fn(
                        |at| if at == 0 || depth == 1 { own } else { shorter[at - 1] },
                    );
            }
        }
        Self { nodes, choices }
    }

    /// Replaces the contents of `tokens` with the parse of `text`. If it `is_greedy`, it takes the
    /// longest word each time, from the end. That takes half the time, and a few percent more codes.
    pub(crate) fn parse(&self, text: &[Symbol], is_greedy: bool, tokens: &mut Vec<Token>) {
        tokens.clear();
        let (mut symbols, mut words, mut best) = (new_table(), new_table(), new_table());
        for piece in text.chunks(PIECE - 1) {
            symbols[..piece.len()].copy_from_slice(piece);
            symbols[piece.len()] = STOP;
            self.find_words(&symbols, piece.len(), &mut words);
            if is_greedy {
                append_parse(piece.len(), |at| self.choices[usize::from(words[at])][0], tokens);
            } else {
                self.choose(&words[..piece.len()], &mut best);
                append_parse(piece.len(), |at| best[at], tokens);
            }
        }
    }

    /// Finds the longest word that ends with each of the first `len` symbols.
    ///
    /// A lane knows nothing of the text before its start, so its first words may be too short. The lane
    /// before it runs on until all have finished, and replaces those.
    fn find_words(&self, symbols: &[Symbol; PIECE], len: usize, words: &mut [Token; PIECE]) {
        const STEPS: usize = 32;
        let (nodes, start) = (&self.nodes[..], |lane| len * lane / LANES);
        let mut lanes: [_; LANES] = std::array::from_fn(|lane| (start(lane), ROOT));
        while (1..).zip(lanes).any(|(next, (at, _))| at < len.min(start(next) + STEPS)) {
            for _ in 0..STEPS {
                for (at, number) in &mut lanes {
                    let node = &nodes[*number as usize];
                    let child = node.base + u32::from(symbols[*at % PIECE]);
                    let Node { parent, word, .. } = nodes[child as usize];
                    let goes_on = parent == *number;
                    words[select_unpredictable(goes_on, *at % PIECE, PIECE - 1)] = word;
                    *number = select_unpredictable(goes_on, child, node.fallback);
                    *at = len.min(*at + usize::from(goes_on));
                }
            }
        }
    }

    /// Finds the last word of the cheapest parse up to each symbol.
    fn choose(&self, words: &[Token], best: &mut [Choice; PIECE]) {
        // The costs of the last positions. No word is longer than that.
        let mut costs = [0_u64; 256];
        for (at, (&word, best)) in words.iter().zip(best).enumerate() {
            let cost = |choice: &Choice| {
                let before = (at as u8).wrapping_sub((choice >> Token::BITS) as u8);
                costs[usize::from(before)] + u64::from(*choice)
            };
            let least = self.choices[usize::from(word)].iter().map(cost).fold(u64::MAX, u64::min);
            (*best, costs[at % 256]) = (least as Choice, least >> PRICE_SHIFT << PRICE_SHIFT);
        }
    }
}

/// Appends the words of `len` symbols, given the word to take that ends with each.
fn append_parse(mut len: usize, last_word: impl Fn(usize) -> Choice, tokens: &mut Vec<Token>) {
    let first = tokens.len();
    while len > 0 {
        let word = last_word(len - 1);
        tokens.push(word as Token);
        len -= usize::from((word >> Token::BITS) as u8);
    }
    tokens[first..].reverse();
}

fn new_table<T: Clone + Default>() -> Box<[T; PIECE]> {
    vec![T::default(); PIECE].try_into().unwrap_or_else(|_| unreachable!())
}

/// The node of the longest proper suffix of node `number`. All shallower nodes must be complete.
fn longest_suffix(nodes: &[Node], number: usize) -> u32 {
    let mut node = nodes[number].parent;
    let symbol = number as u32 - nodes[node as usize].base;
    while node != ROOT {
        node = nodes[node as usize].fallback;
        let child = nodes[node as usize].base + symbol;
        if nodes[child as usize].parent == node {
            return child;
        }
    }
    ROOT
}
