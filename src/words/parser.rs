//! Splits labels into the dictionary words with the lowest total cost.
//!
//! This is optimal parsing by dynamic programming: positions in the label are the nodes of a graph,
//! each matching word is an edge weighted by its price, and the best parse is the shortest path.
//! Two faster strategies approximate it.

#![expect(clippy::indexing_slicing, reason = "the table has an entry for each position")]

use super::matcher::{Matcher, NO_PRICE};
use super::vocabulary::Token;
use super::{STOP, Symbol};

/// Longer labels are parsed in pieces of this many symbols, to bound the size of the table.
const MAX_PIECE: usize = 1 << 16;

/// The cheapest known parse up to a position, packed as
/// `cost << 24 | length of the last word << 16 | token of the last word`. As a single integer, the
/// cheaper of two is a branchless `min`.
type PackedParse = u64;
const COST_SHIFT: u32 = 24;
const UNREACHED: PackedParse = u64::MAX;

/// The trade-off between parsing speed and compressed size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ParseStrategy {
    /// Takes the longest word at each position. The result is a few percent larger than optimal.
    Greedy,
    /// Like `Exact`, but skips a position if the furthest position reached so far was cheaper to
    /// reach. The result is 0.3% larger than optimal on URLs.
    Pruned,
    /// Finds the shortest path.
    Exact,
}

pub(crate) struct Parser {
    strategy: ParseStrategy,
    best: Vec<PackedParse>,
}

impl Parser {
    pub(crate) fn new(strategy: ParseStrategy) -> Self {
        Self { strategy, best: Vec::new() }
    }

    /// Parses `labels`, each of which ends with `STOP`, and replaces the contents of `tokens` with
    /// the result.
    pub(crate) fn parse_all(
        &mut self,
        matcher: &Matcher,
        labels: &[Symbol],
        tokens: &mut Vec<Token>,
    ) {
        tokens.clear();
        if self.strategy == ParseStrategy::Greedy {
            return parse_greedily(matcher, labels, tokens);
        }
        for label in labels.split_inclusive(|&symbol| symbol == STOP) {
            for piece in label[..label.len() - 1].chunks(MAX_PIECE) {
                self.parse(matcher, piece, true, tokens);
            }
            tokens.push(STOP);
        }
    }

    /// Parses `symbols` and appends the result to `tokens`. If `ends_label`, the last word is
    /// priced as a final code. Every one-symbol word must have a price, so that a parse always
    /// exists.
    pub(crate) fn parse(
        &mut self,
        matcher: &Matcher,
        symbols: &[Symbol],
        ends_label: bool,
        tokens: &mut Vec<Token>,
    ) {
        let len = symbols.len();
        self.best.clear();
        self.best.resize(len + 1, UNREACHED);
        let best = &mut self.best[..];
        best[0] = 0;
        let final_end = if ends_label { len } else { 0 };
        let exact = self.strategy == ParseStrategy::Exact;
        let mut furthest = 0;
        for start in 0..len {
            let cost = best[start] >> COST_SHIFT;
            if !exact && cost > best[furthest] >> COST_SHIFT {
                continue;
            }
            let mut end = start;
            matcher.walk(&symbols[start..]).for_each(|slot| {
                end += 1;
                let price = u64::from(slot.price[usize::from(end == final_end)]);
                let candidate = (cost + price) << COST_SHIFT
                    | ((end - start) as u64) << Token::BITS
                    | u64::from(slot.token);
                let is_word = slot.price != NO_PRICE;
                best[end] =
                    best[end].min(std::hint::select_unpredictable(is_word, candidate, UNREACHED));
                furthest = std::hint::select_unpredictable(is_word, furthest.max(end), furthest);
            });
        }
        let first = tokens.len();
        let mut end = len;
        while end > 0 {
            tokens.push(best[end] as Token);
            end -= usize::from((best[end] >> Token::BITS) as u8);
        }
        tokens[first..].reverse();
    }
}

/// Longest-match parsing. No word contains `STOP`, so the labels need not be split first.
fn parse_greedily(matcher: &Matcher, mut symbols: &[Symbol], tokens: &mut Vec<Token>) {
    while !symbols.is_empty() {
        let mut longest = (0, STOP);
        matcher.walk(symbols).enumerate().for_each(|(last, slot)| {
            let is_word = slot.price != NO_PRICE;
            longest = std::hint::select_unpredictable(is_word, (last, slot.token), longest);
        });
        tokens.push(longest.1);
        symbols = &symbols[longest.0 + 1..];
    }
}
