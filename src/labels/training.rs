//! Chooses the words of a dictionary, and cuts the labels into them.
//!
//! Rounds of pair merging on a sample find the common words cheaply. A parse of all labels with
//! those leaves few tokens, so more rounds can afford to look at everything, and find the rare long
//! words. Before each parse, the words that save less than they cost are pruned.

#![expect(clippy::indexing_slicing, reason = "the tables have a place for every token")]

use std::cmp::Reverse;

use super::matcher::{Matcher, NO_PRICE, Price};
use super::pairs::{Pair, count_tokens, frequent_pairs, merge_pairs};
use super::parser::{Parser, Thoroughness};
use super::usage::{FINAL, INNER, Usage, with_places};
use super::vocabulary::{Token, Vocabulary};
use super::{END, Symbol};

/// The pairs merged in each round on the sample. Early rounds take few, since their pairs overlap.
const SAMPLE_ROUNDS: [usize; 9] = [64, 256, 1024, 2048, 4096, ROUND, ROUND, ROUND, ROUND];
const ROUND: usize = 8192;
const NOISE_ROUND: usize = 512;
const ROUNDS_BETWEEN_PARSES: usize = 3;
/// A smaller sample misses too much, and takes no time anyway.
const MIN_SAMPLE: usize = 1 << 17;
const SAMPLE_STRIPE: usize = 1024;
/// Near the vocabulary's limit, unused words make room. Until then they may be of use to a parse.
const CROWDED: usize = 55_000;

/// How hard to work on a dictionary.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    /// The sample is one part in this many.
    pub sample_share: usize,
    /// Each entry is a parse of all labels, and all but the first follow more merging.
    pub parses: &'static [Thoroughness],
    /// How many times its share of the code space a word must earn. Above one, the dictionary is
    /// smaller than size alone would have it, and lookups find more of it in the cache.
    pub rent_factor: f32,
}

struct Trainer {
    vocabulary: Vocabulary,
    /// The sample, and later all labels, in words of the vocabulary.
    tokens: Vec<Token>,
    /// How many times more labels there are than `tokens` holds.
    scale: f32,
    rent_factor: f32,
}

/// A vocabulary for `labels`, and the labels in its words.
pub(super) fn train(labels: &[Symbol], recipe: Recipe) -> (Vocabulary, Vec<Token>) {
    let share = recipe.sample_share.min(labels.len() / MIN_SAMPLE).max(1);
    let stripes = labels.chunks(SAMPLE_STRIPE).step_by(share);
    let mut tokens = Vec::with_capacity(labels.len() / share + SAMPLE_STRIPE);
    stripes.for_each(|stripe| tokens.extend_from_slice(stripe));
    tokens.push(END);
    let (mut rounds, parses) = match is_noise(&tokens) {
        true => (&[NOISE_ROUND][..], &[Thoroughness::Greedy][..]),
        false => (&SAMPLE_ROUNDS[..], recipe.parses),
    };
    let (vocabulary, rent_factor) = (Vocabulary::new(), recipe.rent_factor);
    let mut trainer = Trainer { vocabulary, tokens, scale: share as f32, rent_factor };

    for &thoroughness in parses {
        for &limit in rounds {
            if !trainer.merge(limit) {
                break;
            }
        }
        let matcher = trainer.prune();
        Parser::new(thoroughness).parse_all(&matcher, labels, &mut trainer.tokens);
        (trainer.scale, rounds) = (1.0, &[ROUND; ROUNDS_BETWEEN_PARSES]);
    }
    (trainer.vocabulary, trainer.tokens)
}

/// Whether `sample` is long labels in which nothing long repeats, as with digests and random ids.
/// Pairs of symbols are then all that there is to gain.
fn is_noise(sample: &[Symbol]) -> bool {
    let (mut seen, mut windows, mut repeats) = (foldhash::HashSet::default(), 0, 0);
    for label in sample.split(|&symbol| symbol == END) {
        let mut window = 0_u64;
        for (at, &symbol) in label.iter().enumerate() {
            window = window << 8 | u64::from(symbol as u8);
            // Chosen by content, so that a window which is looked at once is looked at each time.
            if at >= 7 && window.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60 == 0 {
                windows += 1;
                repeats += usize::from(!seen.insert(window));
            }
        }
    }
    sample.len() >= MIN_SAMPLE && 16 * windows > sample.len() / 3 && 100 * repeats < windows
}

impl Trainer {
    /// What `count` uses in the sample promise for all labels. A word was chosen because the
    /// sample has it, so its first use there says nothing about the rest.
    fn expected_uses(&self, count: u32) -> f32 {
        count as f32 + count.saturating_sub(1) as f32 * (self.scale - 1.0)
    }

    /// Merges up to `limit` pairs, and says whether there were any.
    fn merge(&mut self, limit: usize) -> bool {
        let counts = count_tokens(&self.tokens);
        if self.vocabulary.len() + limit > CROWDED {
            self.vocabulary.retain(|token| counts[usize::from(token)] > 0);
        }
        let pays = |Pair { tokens, count }: Pair| {
            // A part that occurs nowhere else is replaced by the new word, which so takes no room.
            let stays = |token: &Token| counts[usize::from(*token)] > count;
            let storage =
                tokens.into_iter().filter(stays).map(|part| self.vocabulary.stored_len(part));
            2.0 * self.expected_uses(count) > storage.sum::<usize>() as f32
        };
        let pairs = frequent_pairs(&self.tokens, &counts, pays);
        let found = !pairs.is_empty();
        if found {
            merge_pairs(&mut self.tokens, pairs, limit, &mut self.vocabulary);
        }
        found
    }

    /// A word's code, a little more so that fewer words win a tie, and half its share of its storage.
    fn price(&self, usage: &Usage, token: Token) -> Price {
        let uses = self.expected_uses(usage.total(token)).max(1.0);
        let share = (8.0 * self.vocabulary.stored_len(token) as f32 / uses).min(64.0) as u8;
        usage.code_len[usize::from(token)].map(|len| 16 * len + 1 + share)
    }

    fn set_prices(&self, usage: &Usage, matcher: &mut Matcher) {
        for (token, _) in self.vocabulary.iter() {
            matcher.set_price(token, self.price(usage, token));
        }
    }

    /// Removes the words that save less than they cost, and prices the others.
    ///
    /// The longest go first, and hand their uses on to the words that replace them.
    fn prune(&mut self) -> Matcher {
        let mut usage = Usage::count(&self.tokens, &self.vocabulary);
        self.vocabulary.retain(|token| usage.total(token) > 0);
        let mut matcher = Matcher::new(&self.vocabulary);
        self.set_prices(&usage, &mut matcher);
        let rent = usage.rent() * self.scale * self.rent_factor;
        let mut compounds = self.vocabulary.compounds();
        compounds.sort_by_key(|&token| Reverse(self.vocabulary.word(token).len()));

        let (mut parser, mut parts) = (Parser::new(Thoroughness::Pruned), Vec::new());
        for token in compounds {
            let uses = usage.uses[usize::from(token)];
            matcher.set_price(token, NO_PRICE);
            parts.clear();
            parser.parse(
                &matcher,
                self.vocabulary.word(token),
                uses[FINAL] > uses[INNER],
                &mut parts,
            );
            let code_len = |(token, place): (Token, usize)| {
                f32::from(usage.code_len[usize::from(token)][place])
            };
            let saved = [INNER, FINAL].map(|place| {
                let without: f32 = with_places(&parts, place).map(code_len).sum();
                uses[place] as f32 * (without - code_len((token, place)))
            });
            let total = usage.total(token);
            let saved = (saved[INNER] + saved[FINAL]) * self.expected_uses(total) / total as f32;
            if saved > self.vocabulary.stored_len(token) as f32 + rent {
                matcher.set_price(token, self.price(&usage, token));
                continue;
            }
            self.vocabulary.remove(token);
            for place in [INNER, FINAL] {
                for (part, place_of_part) in with_places(&parts, place) {
                    usage.uses[usize::from(part)][place_of_part] += uses[place];
                }
            }
            parts.iter().for_each(|&part| matcher.set_price(part, self.price(&usage, part)));
        }
        // A trie of the survivors alone is smaller, and its walks end sooner.
        let mut matcher = Matcher::new(&self.vocabulary);
        self.set_prices(&Usage::new(usage.uses, &self.vocabulary), &mut matcher);
        matcher
    }
}
