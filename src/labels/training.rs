//! Dictionary training: chooses the words, and parses the labels into them.
//!
//! 1. Rounds of approximate Re-Pair on a sample of the labels find the common words cheaply.
//! 2. Words that save fewer bytes than they cost are pruned, and all labels are parsed with the
//!    rest.
//! 3. The parsed labels are far shorter than the original ones, so further rounds of Re-Pair can
//!    afford to read all of them, and find the long words that were too rare for the sample. Step 2
//!    then repeats.
//!
//! The effort level sets the size of the sample and the number of parses.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cmp::Reverse;

use super::dictionary::{GROUP_LEN, MAX_GROUPS, can_store};
use super::usage::{FINAL, INNER, Usage, with_contexts};
use crate::words::ParseStrategy::{Greedy, Pruned};
use crate::words::{
    MIN_SAMPLE, Matcher, NO_PRICE, Pair, ParseStrategy, Parser, Price, STOP, Symbol, Token,
    Vocabulary, WordLimits, count_tokens, expected_uses, frequent_pairs, merge_pairs, sample,
};

/// The maximum number of pairs merged in each round on the sample. Early rounds merge few, because
/// their frequent pairs overlap each other.
const SAMPLE_ROUND_PAIRS: [usize; 9] =
    [64, 256, 1024, 2048, 4096, PAIRS_PER_ROUND, PAIRS_PER_ROUND, PAIRS_PER_ROUND, PAIRS_PER_ROUND];
const PAIRS_PER_ROUND: usize = 8192;
const PAIRS_FOR_RANDOM_DATA: usize = 512;
const ROUNDS_BETWEEN_PARSES: usize = 3;

const LIMITS: WordLimits =
    WordLimits { last_symbol: STOP, can_store, group_len: GROUP_LEN, max_groups: MAX_GROUPS };

/// The settings that trade training time against compressed size.
#[derive(Clone, Copy)]
pub(crate) struct TrainingParams {
    /// The sample is `1 / sample_divisor` of the labels.
    sample_divisor: usize,
    /// The strategy of each parse of all labels. More rounds of Re-Pair run between the parses.
    parses: &'static [ParseStrategy],
    /// Multiplies the code-space cost that a word must save to be kept. Above 1, the dictionary is
    /// smaller than the one that compresses best, so more of it stays in the CPU cache during
    /// lookups.
    code_space_weight: f32,
}

impl TrainingParams {
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) const FAST: Self =
        Self { sample_divisor: 12, parses: &[Greedy], code_space_weight: 1.0 };
    pub(crate) const DEFAULT: Self =
        Self { sample_divisor: 6, parses: &[Greedy, Pruned], code_space_weight: 4.0 };
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) const BEST: Self = Self {
        sample_divisor: 2,
        parses: &[Pruned, Pruned, Pruned, ParseStrategy::Exact, ParseStrategy::Exact],
        code_space_weight: 1.0,
    };
}

struct Trainer {
    vocabulary: Vocabulary,
    /// The sample, or after the first parse all labels, as tokens of the vocabulary.
    tokens: Vec<Token>,
    /// The size of all labels divided by the size of the part that `tokens` covers.
    scale: f32,
    code_space_weight: f32,
}

/// Trains a vocabulary on `labels`. Returns it, and the labels parsed into its tokens.
pub(super) fn train(labels: &[Symbol], params: TrainingParams) -> (Vocabulary, Vec<Token>) {
    let (tokens, scale) = sample(labels, params.sample_divisor);
    let (mut rounds, parses) = match looks_random(&tokens) {
        true => (&[PAIRS_FOR_RANDOM_DATA][..], &[ParseStrategy::Greedy][..]),
        false => (&SAMPLE_ROUND_PAIRS[..], params.parses),
    };
    let (vocabulary, code_space_weight) = (Vocabulary::new(LIMITS), params.code_space_weight);
    let mut trainer = Trainer { vocabulary, tokens, scale, code_space_weight };

    for &strategy in parses {
        for &limit in rounds {
            if !trainer.merge(limit) {
                break;
            }
        }
        let matcher = trainer.prune();
        Parser::new(strategy).parse_all(&matcher, labels, &mut trainer.tokens);
        (trainer.scale, rounds) = (1.0, &[PAIRS_PER_ROUND; ROUNDS_BETWEEN_PARSES]);
    }
    (trainer.vocabulary, trainer.tokens)
}

/// Whether `sample` consists of long labels without long repeats, as digests and random ids do.
/// Only two-symbol words can compress such data, so training stops after one round.
///
/// The test is that at least a third of the positions end a window of eight symbols, and that under
/// 1% of the windows are repeats.
fn looks_random(sample: &[Symbol]) -> bool {
    let (mut seen, mut windows, mut repeats) = (foldhash::HashSet::default(), 0, 0);
    for label in sample.split(|&symbol| symbol == STOP) {
        let mut window = 0_u64;
        for (at, &symbol) in label.iter().enumerate() {
            window = window << 8 | u64::from(symbol as u8);
            // Check one window in 16, chosen by its hash, so that if one occurrence of a window is
            // checked then all are.
            if at >= 7 && window.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60 == 0 {
                windows += 1;
                repeats += usize::from(!seen.insert(window));
            }
        }
    }
    sample.len() >= MIN_SAMPLE && 16 * windows > sample.len() / 3 && 100 * repeats < windows
}

impl Trainer {
    fn expected_uses(&self, count: u32) -> f32 {
        expected_uses(count, self.scale)
    }

    /// The bytes that the word takes in the stored dictionary.
    fn stored_len(&self, token: Token) -> usize {
        1 + self.vocabulary.word(token).len()
    }

    /// Runs one round of Re-Pair on up to `limit` pairs. Returns `false` if no pair is worth
    /// merging.
    fn merge(&mut self, limit: usize) -> bool {
        let counts = count_tokens(&self.tokens);
        self.vocabulary.make_room(limit, &counts);
        let saves_space = |Pair { tokens, count }: Pair| {
            // Each use saves about one two-byte code. A part that occurs only in this pair is
            // replaced by the new word, so only the parts that stay in use add to the dictionary.
            let stays = |token: &Token| counts[usize::from(*token)] > count;
            let storage = tokens.into_iter().filter(stays).map(|part| self.stored_len(part));
            2.0 * self.expected_uses(count) > storage.sum::<usize>() as f32
        };
        let pairs =
            frequent_pairs(&self.tokens, &counts[..self.vocabulary.token_limit()], saves_space);
        let found = !pairs.is_empty();
        if found {
            merge_pairs(&mut self.tokens, pairs, limit, &mut self.vocabulary, |_, _| ());
        }
        found
    }

    /// The price of a word for the parser, in sixteenths of a byte. It is the length of the code,
    /// plus 1 so that the parse with fewer words wins a tie, plus half of the word's dictionary
    /// storage divided among its uses.
    fn price(&self, usage: &Usage, token: Token) -> Price {
        let uses = self.expected_uses(usage.total(token)).max(1.0);
        let share = (8.0 * self.stored_len(token) as f32 / uses).min(64.0) as u8;
        usage.code_len[usize::from(token)].map(|len| 16 * len + 1 + share)
    }

    fn set_prices(&self, usage: &Usage, matcher: &mut Matcher) {
        for (token, _) in self.vocabulary.iter() {
            matcher.set_price(token, self.price(usage, token));
        }
    }

    /// Removes the words that save fewer bytes than they cost, and returns a matcher with the
    /// prices of the rest.
    ///
    /// A word's saving is measured by parsing it with the other words. The longest words are tested
    /// first, and the uses of a removed word are credited to the words that replace it.
    fn prune(&mut self) -> Matcher {
        let mut usage = Usage::count(&self.tokens, &self.vocabulary);
        self.vocabulary.retain(|token| usage.total(token) > 0);
        let mut matcher = Matcher::new(&self.vocabulary);
        self.set_prices(&usage, &mut matcher);
        let code_space_cost = usage.code_space_cost() * self.scale * self.code_space_weight;
        let mut compounds = self.vocabulary.compounds();
        compounds.sort_by_key(|&token| Reverse(self.vocabulary.word(token).len()));

        let (mut parser, mut parts) = (Parser::new(ParseStrategy::Pruned), Vec::new());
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
            let code_len = |(token, context): (Token, usize)| {
                f32::from(usage.code_len[usize::from(token)][context])
            };
            let saved = [INNER, FINAL].map(|context| {
                let without: f32 = with_contexts(&parts, context).map(code_len).sum();
                uses[context] as f32 * (without - code_len((token, context)))
            });
            let total = usage.total(token);
            let saved = (saved[INNER] + saved[FINAL]) * self.expected_uses(total) / total as f32;
            if saved > self.stored_len(token) as f32 + code_space_cost {
                matcher.set_price(token, self.price(&usage, token));
                continue;
            }
            self.vocabulary.remove(token);
            for context in [INNER, FINAL] {
                for (part, part_context) in with_contexts(&parts, context) {
                    usage.uses[usize::from(part)][part_context] += uses[context];
                }
            }
            parts.iter().for_each(|&part| matcher.set_price(part, self.price(&usage, part)));
        }
        // Rebuild the matcher without the removed words: it is smaller, and its walks end sooner.
        let mut matcher = Matcher::new(&self.vocabulary);
        self.set_prices(&Usage::new(usage.uses, &self.vocabulary), &mut matcher);
        matcher
    }
}
