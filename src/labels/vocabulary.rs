//! The set of candidate words while a dictionary is being trained.
//!
//! It enforces the limits of the on-disk format as words are added, so whatever training ends with
//! can be stored.

#![expect(clippy::indexing_slicing, reason = "tokens come from this vocabulary")]

use std::rc::Rc;

use foldhash::HashMap;

use super::dictionary::{GROUP_LEN, MAX_GROUPS, MAX_WORD_LEN, can_store};
use super::{END, Symbol};

/// The id of a word. The token of a one-symbol word equals that symbol.
pub(super) type Token = u16;
/// The length of an array that is indexed by token.
pub(super) const TOKENS: usize = 1 << Token::BITS;
/// The first token of a *compound*: a word of more than one symbol.
const FIRST_COMPOUND: usize = END as usize + 1;

pub(super) struct Vocabulary {
    words: Vec<Option<Rc<[Symbol]>>>,
    /// The reverse of `words`.
    tokens: HashMap<Rc<[Symbol]>, Token>,
    /// Tokens of removed words, for reuse.
    free: Vec<Token>,
    words_of_len: Vec<usize>,
    /// The number of groups of equal-length words that the stored dictionary would need.
    groups: usize,
}

impl Vocabulary {
    pub(super) fn new() -> Self {
        let mut vocabulary = Self {
            words: Vec::new(),
            tokens: HashMap::default(),
            free: Vec::new(),
            words_of_len: vec![0; MAX_WORD_LEN + 1],
            groups: 0,
        };
        for symbol in 0..END {
            vocabulary.add(&[symbol]);
        }
        vocabulary.words.push(None);
        vocabulary
    }

    /// Returns the token of `word`, adding the word if it is new. Returns `None` if the format
    /// cannot represent it, or if the dictionary is full.
    pub(super) fn add(&mut self, word: &[Symbol]) -> Option<Token> {
        if let Some(&token) = self.tokens.get(word) {
            return Some(token);
        }
        let opens_group = self.words_of_len.get(word.len())?.is_multiple_of(GROUP_LEN);
        let groups = self.groups + usize::from(opens_group);
        if groups > MAX_GROUPS || !can_store(word) {
            return None;
        }
        self.groups = groups;
        self.words_of_len[word.len()] += 1;
        let token = self.free.pop().unwrap_or_else(|| {
            self.words.push(None);
            (self.words.len() - 1) as Token
        });
        let word = Rc::<[Symbol]>::from(word);
        self.tokens.insert(Rc::clone(&word), token);
        self.words[usize::from(token)] = Some(word);
        Some(token)
    }

    /// Removes a compound. One-symbol words must stay, so that every label can be parsed.
    pub(super) fn remove(&mut self, token: Token) {
        let Some(word) = self.words[usize::from(token)].take() else { return };
        self.tokens.remove(&word);
        self.free.push(token);
        self.words_of_len[word.len()] -= 1;
        self.groups -= usize::from(self.words_of_len[word.len()].is_multiple_of(GROUP_LEN));
    }

    /// Removes the compounds for which `keep` returns `false`.
    pub(super) fn retain(&mut self, keep: impl Fn(Token) -> bool) {
        self.compounds()
            .into_iter()
            .filter(|&token| !keep(token))
            .for_each(|token| self.remove(token));
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    /// The symbols of a word. Empty for `END` and for a token that is not in use.
    pub(super) fn word(&self, token: Token) -> &[Symbol] {
        self.words[usize::from(token)].as_deref().unwrap_or_default()
    }

    /// The bytes that the word takes in the stored dictionary.
    pub(super) fn stored_len(&self, token: Token) -> usize {
        1 + self.word(token).len()
    }

    /// An exclusive upper bound on the tokens in use.
    pub(super) fn token_limit(&self) -> usize {
        self.words.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Token, &[Symbol])> {
        let words = self.words.iter().enumerate();
        words.filter_map(|(token, word)| Some((token as Token, word.as_deref()?)))
    }

    /// The tokens of all words of more than one symbol.
    pub(super) fn compounds(&self) -> Vec<Token> {
        let tokens = self.iter().map(|(token, _)| token);
        tokens.filter(|&token| usize::from(token) >= FIRST_COMPOUND).collect()
    }
}
