//! Dictionary training: chooses the words, and parses the tries into them.
//!
//! Training runs in *stages*, on larger and larger samples. Each stage:
//!
//! 1. Prunes the words that save fewer bits than they cost, and parses its sample with the rest.
//! 2. Adds words by rounds of approximate Re-Pair. A parsed sample is far shorter than its symbols, so
//!    these can afford to read enough of it to find the words that were too rare for the last stage.
//!
//! After a last pruning, all tries are parsed.
//!
//! A merge can skip all that, and parse with the words of an input. One round of Re-Pair and one
//! pruning then fit them to the keys that have changed.

use std::borrow::Cow;

use super::trainer::Trainer;
use crate::words::{Symbol, Token, Vocabulary, sample};

/// Inherited words do not fit the tries if one round of Re-Pair, once pruned, saves more than this
/// share of their codes. More rounds would then save much more.
const MISFIT_SAVING: f32 = 0.04;

/// The settings that trade training time against compressed size.
#[derive(Clone, Copy)]
pub(crate) struct TrainingParams {
    /// For each stage, the divisor of its sample and its rounds of Re-Pair.
    stages: &'static [(usize, usize)],
    /// A word must save this many times the bits that it takes in the dictionary. Above 1, the
    /// dictionary is smaller, so more of it stays in the CPU cache during lookups.
    min_return: f32,
    parses_greedily: bool,
}

impl TrainingParams {
    pub(crate) const FAST: Self =
        Self { stages: &[(64, 7), (16, 2)], min_return: 1.5, parses_greedily: true };
    pub(crate) const DEFAULT: Self =
        Self { stages: &[(48, 7), (8, 2), (2, 3)], min_return: 2.0, parses_greedily: false };
    pub(crate) const BEST: Self = Self {
        stages: &[(12, 7), (2, 4), (1, 3), (1, 3), (1, 3), (1, 0)],
        min_return: 1.25,
        parses_greedily: false,
    };
    /// For a sample of byte values. Its words also serve the values outside it, so they need not pay
    /// for themselves within it.
    pub(super) const STRINGS: Self =
        Self { stages: &[(1, 11)], min_return: 0.5, parses_greedily: false };
}

/// Trains a vocabulary on `tries`, each of which is followed by `STOP`. Returns it, and the tries
/// parsed into its tokens.
pub(super) fn train(tries: &[Symbol], params: TrainingParams) -> (Vocabulary, Vec<Token>) {
    let mut trainer = Trainer::new();
    for &(divisor, rounds) in params.stages {
        let (text, scale) = sample_or_all(tries, divisor);
        if trainer.tokens.is_empty() {
            trainer.tokens = text.into_owned();
        } else if scale != trainer.scale || divisor <= 2 {
            trainer.parse(&text, params.min_return, params.parses_greedily);
        }
        trainer.scale = scale;
        trainer.grow(rounds);
    }
    trainer.parse(tries, params.min_return, params.parses_greedily);
    (trainer.vocabulary, trainer.tokens)
}

/// [`train`] that starts from the words of the stored `dictionaries`, if those fit the tries.
pub(super) fn retrain(
    tries: &[Symbol],
    params: TrainingParams,
    dictionaries: &[Vec<u8>],
) -> (Vocabulary, Vec<Token>) {
    let mut trainer = Trainer::inheriting(dictionaries, tries);
    let inherited_codes = trainer.tokens.len() as f32;
    trainer.grow(1);
    let tokens = trainer.prune(params.min_return).expand(&trainer.tokens);
    if (tokens.len() as f32) < (1.0 - MISFIT_SAVING) * inherited_codes {
        drop((trainer, tokens));
        return train(tries, params);
    }
    (trainer.vocabulary, tokens)
}

/// About one in `divisor` of the symbols of `tries`, and the divisor that was used.
fn sample_or_all(tries: &[Symbol], divisor: usize) -> (Cow<'_, [Symbol]>, f32) {
    if divisor == 1 {
        return (Cow::Borrowed(tries), 1.0);
    }
    let (text, scale) = sample(tries, divisor);
    (Cow::Owned(text), scale)
}
