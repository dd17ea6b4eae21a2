//! The structures of Grossi and Ottaviano over a whole set of keys: one large trie, built in memory,
//! where a segment has many small ones.
//!
//! A [`Segment`](crate::Segment) is about as small, is faster, and is built in bounded memory. Choose
//! these for a hash that stands alone, or for a trie whose height no choice of keys can spoil.

mod dictionary;
mod file;
mod hash;
mod input;
mod options;

pub use dictionary::StringDictionary;
pub use hash::MonotoneHash;
pub use options::{DictionaryOptions, Paths};
