//! Finds the frequent *words* of trie labels, and splits labels into them. The dictionaries of both
//! formats are trained with these tools, each under its own limits and prices.
//!
//! A *label* is the string stored at a trie node. Each of its *symbols* is either a *literal*, a
//! byte of the node's key, or a *fork*, the byte on which a child branches off. A word is a sequence
//! of symbols.

mod decomposition;
mod lattice;
mod matcher;
mod parser;
mod re_pair;
mod sample;
mod vocabulary;

pub(crate) use decomposition::append_labels;
pub(crate) use lattice::LatticeParser;
pub(crate) use matcher::{Matcher, NO_PRICE, Price};
pub(crate) use parser::{ParseStrategy, Parser};
pub(crate) use re_pair::{Pair, count_tokens, frequent_pairs, merge_pairs};
pub(crate) use sample::{MIN_SAMPLE, expected_uses, sample};
pub(crate) use vocabulary::{TOKENS, Token, Vocabulary, WordLimits};

/// A literal is represented by its byte, and a fork by `FORK` plus its byte.
pub(crate) type Symbol = u16;
pub(crate) const FORK: Symbol = 256;
/// A boundary that no word crosses: the end of a label in format 1, and of a trie in format 2. It
/// is never written to a file.
pub(crate) const STOP: Symbol = 512;
/// The end of a label in format 2, where it can be part of a word.
pub(crate) const END: Symbol = 513;
