//! Cuts labels into the words whose codes cost least: a shortest path over the label's positions.

#![expect(clippy::indexing_slicing, reason = "the table has a place for each position")]

use super::matcher::{Matcher, NO_PRICE};
use super::vocabulary::Token;
use super::{END, Symbol};

/// Longer labels are parsed in pieces, to bound the table.
const MAX_PIECE: usize = 1 << 16;

/// The cheapest known way to a position: `cost << 24 | length of the last word << 16 | its token`.
/// As one number, two ways compare without a branch.
type Way = u64;
const COST_SHIFT: u32 = 24;
const NO_WAY: Way = u64::MAX;

/// How close to the shortest path a parse comes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thoroughness {
    /// Takes the longest word at each position, and is some percent off.
    Greedy,
    /// Starts no word where a later position was cheaper to reach, and is 0.3% off on URLs.
    Pruned,
    Exact,
}

pub(super) struct Parser {
    thoroughness: Thoroughness,
    ways: Vec<Way>,
}

impl Parser {
    pub(super) fn new(thoroughness: Thoroughness) -> Self {
        Self { thoroughness, ways: Vec::new() }
    }

    /// Puts into `tokens` those of `labels`, each of which ends with `END`.
    pub(super) fn parse_all(
        &mut self,
        matcher: &Matcher,
        labels: &[Symbol],
        tokens: &mut Vec<Token>,
    ) {
        tokens.clear();
        if self.thoroughness == Thoroughness::Greedy {
            return parse_greedily(matcher, labels, tokens);
        }
        for label in labels.split_inclusive(|&symbol| symbol == END) {
            for piece in label[..label.len() - 1].chunks(MAX_PIECE) {
                self.parse(matcher, piece, true, tokens);
            }
            tokens.push(END);
        }
    }

    /// Appends the tokens of `symbols` to `tokens`. Every single symbol must have a price.
    pub(super) fn parse(
        &mut self,
        matcher: &Matcher,
        symbols: &[Symbol],
        ends_label: bool,
        tokens: &mut Vec<Token>,
    ) {
        let len = symbols.len();
        self.ways.clear();
        self.ways.resize(len + 1, NO_WAY);
        let ways = &mut self.ways[..];
        ways[0] = 0;
        let final_end = if ends_label { len } else { 0 };
        let exact = self.thoroughness == Thoroughness::Exact;
        let mut furthest = 0;
        for start in 0..len {
            let cost = ways[start] >> COST_SHIFT;
            if !exact && cost > ways[furthest] >> COST_SHIFT {
                continue;
            }
            let mut end = start;
            matcher.walk(&symbols[start..]).for_each(|slot| {
                end += 1;
                let price = u64::from(slot.price[usize::from(end == final_end)]);
                let way = (cost + price) << COST_SHIFT
                    | ((end - start) as u64) << Token::BITS
                    | u64::from(slot.token);
                let is_word = slot.price != NO_PRICE;
                ways[end] = ways[end].min(std::hint::select_unpredictable(is_word, way, NO_WAY));
                furthest = std::hint::select_unpredictable(is_word, furthest.max(end), furthest);
            });
        }
        let first = tokens.len();
        let mut end = len;
        while end > 0 {
            tokens.push(ways[end] as Token);
            end -= usize::from((ways[end] >> Token::BITS) as u8);
        }
        tokens[first..].reverse();
    }
}

/// No word goes past an `END`, so labels need not be cut apart first.
fn parse_greedily(matcher: &Matcher, mut symbols: &[Symbol], tokens: &mut Vec<Token>) {
    while !symbols.is_empty() {
        let mut longest = (0, END);
        matcher.walk(symbols).enumerate().for_each(|(last, slot)| {
            let is_word = slot.price != NO_PRICE;
            longest = std::hint::select_unpredictable(is_word, (last, slot.token), longest);
        });
        tokens.push(longest.1);
        symbols = &symbols[longest.0 + 1..];
    }
}
