//! The steps of dictionary training: rounds of Re-Pair, pruning and parsing. `training` orders them.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cmp::Reverse;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::shape::{Outline, Shape};
use super::stored_words;
use crate::log2::log2;
use crate::words::ParseStrategy::Pruned;
use crate::words::{
    END, LatticeParser, Matcher, NO_PRICE, Pair, Parser, Price, STOP, Symbol, TOKENS, Token,
    Vocabulary, WordLimits, count_tokens, expected_uses, frequent_pairs, merge_pairs,
};

/// The maximum number of pairs merged in each of the first rounds. They merge few, because their
/// frequent pairs overlap each other.
const FIRST_ROUND_PAIRS: [usize; 5] = [64, 256, 1024, 2048, 4096];
const PAIRS_PER_ROUND: usize = 8192;
/// About what a code takes, before the words and their uses are known.
const BITS_PER_CODE: f32 = 14.0;
/// Each shape needs a lead of its own, which is wasted on a shape with under one in this many codes.
const RARE_SHAPE: f32 = 1200.0;
/// With the three shapes of single symbols, this leaves enough leads for the largest vocabulary.
const MAX_SHAPES: usize = 128;
/// What a symbol is taken to cost if no inherited dictionary has a code for it.
const UNUSED_SYMBOL_BITS: u8 = 24;
/// The most symbols in all inherited words, which bounds their memory. A writer's dictionaries have far
/// fewer, but the words of a forged one can overlap.
const MAX_INHERITED_SYMBOLS: usize = 1 << 19;

const LIMITS: WordLimits = WordLimits {
    last_symbol: END,
    can_store: |word| Outline::of(word).is_some(),
    group_len: 1,
    max_groups: 65_000,
};

/// About how many bits the code of a word takes, if it has `uses` among `total` codes.
pub(super) fn code_bits(uses: f32, total: f32) -> f32 {
    log2(total / uses.max(1.0)).max(8.0)
}

/// The outline of each token's word.
pub(super) fn outlines(vocabulary: &Vocabulary) -> Vec<Outline> {
    let outline = |token| Outline::of(vocabulary.word(token as Token)).unwrap_or_default();
    (0..vocabulary.token_limit()).map(outline).collect()
}

/// What pruning has left.
pub(super) struct Pruning {
    uses: Vec<u32>,
    /// For each word that was removed, the words that take its place. Those may be removed too.
    replacements: Vec<SmallVec<[Token; 8]>>,
}

impl Pruning {
    /// `tokens` without the words that were removed. That is much faster than a new parse.
    pub(super) fn expand(&self, tokens: &[Token]) -> Vec<Token> {
        let (mut expanded, mut pending) = (Vec::with_capacity(tokens.len() * 5 / 4), Vec::new());
        for &token in tokens {
            let mut next = Some(token);
            while let Some(token) = next {
                match &self.replacements[usize::from(token)][..] {
                    [] => expanded.push(token),
                    parts => pending.extend(parts.iter().rev()),
                }
                next = pending.pop();
            }
        }
        expanded
    }
}

pub(super) struct Trainer {
    pub vocabulary: Vocabulary,
    /// The outline of each token's word.
    outlines: Vec<Outline>,
    /// The current sample, as tokens of the vocabulary.
    pub tokens: Vec<Token>,
    /// The size of all tries divided by the size of the part that `tokens` covers.
    pub scale: f32,
    /// The rounds of Re-Pair so far.
    rounds: usize,
}

impl Trainer {
    pub(super) fn new() -> Self {
        let vocabulary = Vocabulary::new(LIMITS);
        Self {
            outlines: outlines(&vocabulary),
            vocabulary,
            tokens: Vec::new(),
            scale: 1.0,
            rounds: 0,
        }
    }

    /// A trainer with the words of the stored `dictionaries`, and with `text` parsed into them.
    pub(super) fn inheriting(dictionaries: &[Vec<u8>], text: &[Symbol]) -> Self {
        let (mut vocabulary, mut symbols) = (Vocabulary::new(LIMITS), 0);
        let mut code_bits = vec![UNUSED_SYMBOL_BITS; TOKENS];
        for dictionary in dictionaries {
            stored_words::for_each(dictionary, |word, bits| {
                symbols += word.len();
                if symbols <= MAX_INHERITED_SYMBOLS
                    && !word.is_empty()
                    && let Some(token) = vocabulary.add(word)
                {
                    code_bits[usize::from(token)] = bits.min(code_bits[usize::from(token)]);
                }
            });
        }
        let (mut matcher, mut tokens) = (Matcher::new(&vocabulary), Vec::new());
        for (token, _) in vocabulary.iter() {
            matcher.set_price(token, [4 * (code_bits[usize::from(token)] + 1); 2]);
        }
        LatticeParser::new(&matcher).parse(text, false, &mut tokens);
        let (outlines, rounds) = (outlines(&vocabulary), FIRST_ROUND_PAIRS.len());
        Self { vocabulary, outlines, tokens, scale: 1.0, rounds }
    }

    /// Prunes the vocabulary, and parses `text` with the rest.
    pub(super) fn parse(&mut self, text: &[Symbol], min_return: f32, is_greedy: bool) {
        let uses = self.prune(min_return).uses;
        // Without the removed words, the matcher is smaller.
        let parser = LatticeParser::new(&self.matcher(&uses));
        parser.parse(text, is_greedy, &mut self.tokens);
    }

    fn stored_bits(&self, token: Token) -> f32 {
        // Half a byte is the word's share of an entry.
        8.0 * self.outlines[usize::from(token)].stored_len() as f32 + 4.0
    }

    /// Runs up to `rounds` rounds of Re-Pair.
    pub(super) fn grow(&mut self, rounds: usize) {
        for _ in 0..rounds {
            let limit = FIRST_ROUND_PAIRS.get(self.rounds).copied().unwrap_or(PAIRS_PER_ROUND);
            self.rounds += 1;
            let counts = count_tokens(&self.tokens);
            self.vocabulary.make_room(limit, &counts);
            let saves_space = |Pair { tokens, count }: Pair| {
                // Each use saves about one code. A part that occurs only in this pair is replaced by
                // the new word, so only the parts that stay in use add to the dictionary.
                let stays = |token: &Token| counts[usize::from(*token)] > count;
                let storage = tokens.into_iter().filter(stays).map(|part| self.stored_bits(part));
                let [first, second] = tokens.map(|token| self.outlines[usize::from(token)]);
                BITS_PER_CODE * expected_uses(count, self.scale) > storage.sum::<f32>()
                    && first.join(second).is_some()
            };
            let pairs =
                frequent_pairs(&self.tokens, &counts[..self.vocabulary.token_limit()], saves_space);
            if pairs.is_empty() {
                return;
            }
            let outlines = &mut self.outlines;
            merge_pairs(&mut self.tokens, pairs, limit, &mut self.vocabulary, |parts, merged| {
                let [first, second] = parts.map(|token| outlines[usize::from(token)]);
                outlines.resize(outlines.len().max(usize::from(merged) + 1), Outline::default());
                outlines[usize::from(merged)] = first.join(second).unwrap_or_default();
            });
        }
    }

    /// The shapes that are frequent enough to be given leads.
    fn frequent_shapes(&self, uses: &[u32]) -> Vec<Shape> {
        let mut shapes = BTreeMap::<Shape, u32>::new();
        for (outline, &uses) in self.outlines.iter().zip(uses) {
            *shapes.entry(outline.shape).or_default() += uses;
        }
        let mut shapes = Vec::from_iter(shapes);
        shapes.retain(|&(_, uses)| uses as f32 * RARE_SHAPE >= self.tokens.len() as f32);
        shapes.sort_by_key(|&(_, uses)| Reverse(uses));
        shapes.into_iter().map(|(shape, _)| shape).take(MAX_SHAPES).collect()
    }

    /// Removes the words that save fewer bits than they cost.
    ///
    /// A word's saving is measured by parsing it with the other words. The longest words are tested
    /// first, and the uses of a removed word are credited to the words that replace it.
    pub(super) fn prune(&mut self, min_return: f32) -> Pruning {
        let mut uses = count_tokens(&self.tokens);
        self.vocabulary.retain(|token| uses[usize::from(token)] > 0);
        uses[usize::from(STOP)] = 0;
        let shapes = self.frequent_shapes(&uses);
        let mut matcher = self.matcher(&uses);
        let mut compounds = self.vocabulary.compounds();
        compounds.sort_by_key(|&token| Reverse(self.vocabulary.word(token).len()));

        let (mut parser, mut parts) = (Parser::new(Pruned), Vec::new());
        let mut replacements = vec![SmallVec::new(); self.vocabulary.token_limit()];
        for token in compounds {
            let own = uses[usize::from(token)];
            matcher.set_price(token, NO_PRICE);
            parts.clear();
            parser.parse(&matcher, self.vocabulary.word(token), false, &mut parts);
            let without: f32 =
                parts.iter().map(|&part| self.bits(uses[usize::from(part)] + own)).sum();
            let saved = expected_uses(own, self.scale) * (without - self.bits(own));
            if saved > min_return * self.stored_bits(token)
                && shapes.contains(&self.outlines[usize::from(token)].shape)
            {
                matcher.set_price(token, self.price(token, own));
                continue;
            }
            self.vocabulary.remove(token);
            replacements[usize::from(token)] = SmallVec::from_slice(&parts);
            for &part in &parts {
                uses[usize::from(part)] += own;
                matcher.set_price(part, self.price(part, uses[usize::from(part)]));
            }
        }
        Pruning { uses, replacements }
    }

    fn matcher(&self, uses: &[u32]) -> Matcher {
        let mut matcher = Matcher::new(&self.vocabulary);
        for (token, _) in self.vocabulary.iter() {
            matcher.set_price(token, self.price(token, uses[usize::from(token)]));
        }
        matcher
    }

    /// What one use of a word costs: its code, and a bit for the step that a lookup takes.
    fn bits(&self, uses: u32) -> f32 {
        code_bits(uses as f32, self.tokens.len() as f32) + 1.0
    }

    /// The price of a word for the parser, in quarters of a bit. It includes a share of the word's
    /// storage, which steers the parse away from words that can then be dropped.
    fn price(&self, token: Token, uses: u32) -> Price {
        let share = 0.5 * self.stored_bits(token) / expected_uses(uses, self.scale).max(1.0);
        [(4.0 * (self.bits(uses) + share.min(32.0))) as u8; 2]
    }
}
