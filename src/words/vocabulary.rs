//! The set of candidate words while a dictionary is being trained.
//!
//! It enforces the limits of the on-disk format as words are added, so whatever training ends with
//! can be stored.

#![expect(clippy::indexing_slicing, reason = "tokens come from this vocabulary")]

use std::rc::Rc;

use foldhash::HashMap;

use super::{STOP, Symbol};

/// The id of a word. The token of a one-symbol word equals that symbol.
pub(crate) type Token = u16;
/// The length of an array that is indexed by token.
pub(crate) const TOKENS: usize = 1 << Token::BITS;
const EVICTION_THRESHOLD: usize = 55_000;

/// What a format's dictionary can store.
#[derive(Clone, Copy)]
pub(crate) struct WordLimits {
    /// The format's greatest symbol. Every later token is a *compound*: a word of several symbols.
    pub last_symbol: Symbol,
    /// It must refuse a word of over 255 symbols.
    pub can_store: fn(&[Symbol]) -> bool,
    /// Words of equal length are stored in groups of this many, and there are at most `max_groups`.
    pub group_len: usize,
    pub max_groups: usize,
}

pub(crate) struct Vocabulary {
    limits: WordLimits,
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
    pub(crate) fn new(limits: WordLimits) -> Self {
        let mut vocabulary = Self {
            limits,
            words: Vec::new(),
            tokens: HashMap::default(),
            free: Vec::new(),
            words_of_len: vec![0; 256],
            groups: 0,
        };
        for symbol in 0..=limits.last_symbol {
            match symbol {
                STOP => vocabulary.words.push(None),
                _ => _ = vocabulary.add(&[symbol]),
            }
        }
        vocabulary
    }

    /// Returns the token of `word`, adding the word if it is new. Returns `None` if the format
    /// cannot represent it, or if the dictionary is full.
    pub(crate) fn add(&mut self, word: &[Symbol]) -> Option<Token> {
        if let Some(&token) = self.tokens.get(word) {
            return Some(token);
        }
        let opens_group = self.words_of_len.get(word.len())?.is_multiple_of(self.limits.group_len);
        let groups = self.groups + usize::from(opens_group);
        if groups > self.limits.max_groups || !(self.limits.can_store)(word) {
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
    pub(crate) fn remove(&mut self, token: Token) {
        let Some(word) = self.words[usize::from(token)].take() else { return };
        self.tokens.remove(&word);
        self.free.push(token);
        self.words_of_len[word.len()] -= 1;
        self.groups -=
            usize::from(self.words_of_len[word.len()].is_multiple_of(self.limits.group_len));
    }

    /// Removes the compounds for which `keep` returns `false`.
    pub(crate) fn retain(&mut self, keep: impl Fn(Token) -> bool) {
        self.compounds()
            .into_iter()
            .filter(|&token| !keep(token))
            .for_each(|token| self.remove(token));
    }

    /// Makes room for `count` more words, by removing the compounds that have no `uses`. It does so
    /// only near the limit of tokens, because a later parse may still use them.
    pub(crate) fn make_room(&mut self, count: usize, uses: &[u32]) {
        if self.tokens.len() + count > EVICTION_THRESHOLD {
            self.retain(|token| uses[usize::from(token)] > 0);
        }
    }

    /// The symbols of a word. Empty for `STOP` and for a token that is not in use.
    pub(crate) fn word(&self, token: Token) -> &[Symbol] {
        self.words[usize::from(token)].as_deref().unwrap_or_default()
    }

    /// An exclusive upper bound on the tokens in use.
    pub(crate) fn token_limit(&self) -> usize {
        self.words.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Token, &[Symbol])> {
        let words = self.words.iter().enumerate();
        words.filter_map(|(token, word)| Some((token as Token, word.as_deref()?)))
    }

    /// The tokens of all words of more than one symbol.
    pub(crate) fn compounds(&self) -> Vec<Token> {
        let tokens = self.iter().map(|(token, _)| token);
        tokens.filter(|&token| token > self.limits.last_symbol).collect()
    }
}
