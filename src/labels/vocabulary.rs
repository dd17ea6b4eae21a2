//! The words of a dictionary in training. It never holds more than a dictionary can store.

#![expect(clippy::indexing_slicing, reason = "tokens come from this vocabulary")]

use std::rc::Rc;

use foldhash::HashMap;

use super::dictionary::{GROUP_LEN, MAX_GROUPS, MAX_WORD_LEN, can_store};
use super::{END, Symbol};

/// The number of a word. Each symbol is the word that holds only itself.
pub(super) type Token = u16;
/// The size of a table with a place for every token.
pub(super) const TOKENS: usize = 1 << Token::BITS;
const FIRST_COMPOUND: usize = END as usize + 1;

pub(super) struct Vocabulary {
    words: Vec<Option<Rc<[Symbol]>>>,
    tokens: HashMap<Rc<[Symbol]>, Token>,
    free: Vec<Token>,
    words_of_len: Vec<usize>,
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

    /// The token of `word`, old or new. `None` if it cannot be stored, or there is no room.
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

    /// Forgets a word of several symbols.
    pub(super) fn remove(&mut self, token: Token) {
        let Some(word) = self.words[usize::from(token)].take() else { return };
        self.tokens.remove(&word);
        self.free.push(token);
        self.words_of_len[word.len()] -= 1;
        self.groups -= usize::from(self.words_of_len[word.len()].is_multiple_of(GROUP_LEN));
    }

    /// Forgets the words of several symbols that `keep` refuses.
    pub(super) fn retain(&mut self, keep: impl Fn(Token) -> bool) {
        self.compounds()
            .into_iter()
            .filter(|&token| !keep(token))
            .for_each(|token| self.remove(token));
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    /// Empty for `END`, and for a token that is not in use.
    pub(super) fn word(&self, token: Token) -> &[Symbol] {
        self.words[usize::from(token)].as_deref().unwrap_or_default()
    }

    /// The bytes that the dictionary spends on a word.
    pub(super) fn stored_len(&self, token: Token) -> usize {
        1 + self.word(token).len()
    }

    /// Every token is below this.
    pub(super) fn token_limit(&self) -> usize {
        self.words.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Token, &[Symbol])> {
        let words = self.words.iter().enumerate();
        words.filter_map(|(token, word)| Some((token as Token, word.as_deref()?)))
    }

    /// The tokens of the words of several symbols.
    pub(super) fn compounds(&self) -> Vec<Token> {
        let tokens = self.iter().map(|(token, _)| token);
        tokens.filter(|&token| usize::from(token) >= FIRST_COMPOUND).collect()
    }
}
