//! Counts how often a parse uses each word, and gives the one-byte codes to the most frequent
//! words.
//!
//! A word has separate counts and codes for two *contexts*: inside a label, and at its end.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cmp::Reverse;

use super::dictionary::{
    ENTRY_LEN, ESCAPE, GROUP_LEN, GROUPS_PER_LEAD, MAX_FINAL_CODES, MAX_WORD_LEN,
};
use crate::words::{STOP, TOKENS, Token, Vocabulary};

/// The context of a word that is followed by another word in its label.
pub(super) const INNER: usize = 0;
/// The context of the last word of a label.
pub(super) const FINAL: usize = 1;

/// Pairs each token with its context. The last token gets `last_context`, and the others `INNER`.
pub(super) fn with_contexts(
    tokens: &[Token],
    last_context: usize,
) -> impl Iterator<Item = (Token, usize)> {
    let context = move |at| if at + 1 == tokens.len() { last_context } else { INNER };
    tokens.iter().enumerate().map(move |(at, &token)| (token, context(at)))
}

pub(super) struct Usage {
    /// For each token, the number of its uses in each context.
    pub uses: Vec<[u32; 2]>,
    /// For each context, the tokens that have one-byte codes, most frequent first.
    pub short: [Vec<Token>; 2],
    /// For each token, the length in bytes of its code in each context.
    pub code_len: Vec<[u8; 2]>,
}

impl Usage {
    /// Counts the uses in `tokens`. Code lengths assume a dictionary of only the words that are
    /// used.
    pub(super) fn count(tokens: &[Token], vocabulary: &Vocabulary) -> Self {
        let mut uses = vec![[0; 2]; TOKENS];
        for pair in tokens.windows(2) {
            uses[usize::from(pair[0])][usize::from(pair[1] == STOP)] += 1;
        }
        Self::new(uses, vocabulary)
    }

    pub(super) fn new(uses: Vec<[u32; 2]>, vocabulary: &Vocabulary) -> Self {
        let mut words_of_len = [0_usize; MAX_WORD_LEN + 1];
        let mut used = Vec::new();
        for (token, word) in vocabulary.iter() {
            if uses[usize::from(token)] != [0; 2] {
                words_of_len[word.len()] += 1;
                used.push(token);
            }
        }
        let groups: usize = words_of_len.iter().map(|words| words.div_ceil(GROUP_LEN)).sum();
        // Inner one-byte codes get the byte values that the escape and the lead bytes of two-byte
        // codes leave free.
        let capacity = [usize::from(ESCAPE) - groups.div_ceil(GROUPS_PER_LEAD), MAX_FINAL_CODES];
        let mut code_len = vec![[2; 2]; TOKENS];
        let short = [INNER, FINAL].map(|context| {
            let uses = |token: Token| uses[usize::from(token)][context];
            // A one-byte code saves one byte per use, which must outweigh its dictionary entry.
            let mut short: Vec<_> =
                used.iter().copied().filter(|&token| uses(token) > ENTRY_LEN as u32).collect();
            short.sort_unstable_by_key(|&token| (Reverse(uses(token)), token));
            short.truncate(capacity[context]);
            short.iter().for_each(|&token| code_len[usize::from(token)][context] = 1);
            short
        });
        Self { uses, short, code_len }
    }

    pub(super) fn total(&self, token: Token) -> u32 {
        self.uses[usize::from(token)].iter().sum()
    }

    /// The bytes that one more word adds to the encoding of the other words. Every 256 words need
    /// another lead byte, which takes the one-byte code away from the least used word that has one.
    pub(super) fn code_space_cost(&self) -> f32 {
        let least_used = self.short[INNER].last();
        least_used.map_or(0, |&token| self.uses[usize::from(token)][INNER]) as f32 / 256.0
    }
}
