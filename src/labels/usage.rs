//! How often a parse uses each word, and which words therefore get the one-byte codes.

#![expect(clippy::indexing_slicing, reason = "the tables have a place for every token")]

use std::cmp::Reverse;

use super::END;
use super::dictionary::{
    ENTRY_LEN, ESCAPE, GROUP_LEN, GROUPS_PER_LEAD, MAX_FINAL_CODES, MAX_WORD_LEN,
};
use super::vocabulary::{TOKENS, Token, Vocabulary};

/// Indexes of the two places in which a word can stand: before another, or last in its label.
pub(super) const INNER: usize = 0;
pub(super) const FINAL: usize = 1;

/// Each of `tokens` with its place, when the last is in `last_place`.
pub(super) fn with_places(
    tokens: &[Token],
    last_place: usize,
) -> impl Iterator<Item = (Token, usize)> {
    let place = move |at| if at + 1 == tokens.len() { last_place } else { INNER };
    tokens.iter().enumerate().map(move |(at, &token)| (token, place(at)))
}

pub(super) struct Usage {
    /// For each token, its uses in each place.
    pub uses: Vec<[u32; 2]>,
    /// For each place, the tokens with one-byte codes, most used first.
    pub short: [Vec<Token>; 2],
    /// For each token, the length of its code in each place.
    pub code_len: Vec<[u8; 2]>,
}

impl Usage {
    /// Counts `tokens`, as the codes would be if the dictionary held only the words in use.
    pub(super) fn count(tokens: &[Token], vocabulary: &Vocabulary) -> Self {
        let mut uses = vec![[0; 2]; TOKENS];
        for pair in tokens.windows(2) {
            uses[usize::from(pair[0])][usize::from(pair[1] == END)] += 1;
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
        let room = [usize::from(ESCAPE) - groups.div_ceil(GROUPS_PER_LEAD), MAX_FINAL_CODES];
        let mut code_len = vec![[2; 2]; TOKENS];
        let short = [INNER, FINAL].map(|place| {
            let uses = |token: Token| uses[usize::from(token)][place];
            // A one-byte code must save more than its entry takes.
            let mut short: Vec<_> =
                used.iter().copied().filter(|&token| uses(token) > ENTRY_LEN as u32).collect();
            short.sort_unstable_by_key(|&token| (Reverse(uses(token)), token));
            short.truncate(room[place]);
            short.iter().for_each(|&token| code_len[usize::from(token)][place] = 1);
            short
        });
        Self { uses, short, code_len }
    }

    pub(super) fn total(&self, token: Token) -> u32 {
        self.uses[usize::from(token)].iter().sum()
    }

    /// The bytes that one more word costs the others: 256 words take away a one-byte code.
    pub(super) fn rent(&self) -> f32 {
        let least_used = self.short[INNER].last();
        least_used.map_or(0, |&token| self.uses[usize::from(token)][INNER]) as f32 / 256.0
    }
}
