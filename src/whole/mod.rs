//! The string dictionary and the monotone hash of Grossi and Ottaviano, "Fast Compressed Tries
//! through Path Decompositions". Each is a single trie over a whole set of keys, and is built in
//! memory, whereas a segment is built from many small tries.
//!
//! A [`Segment`](crate::Segment) is about as small, is faster, and is built in bounded memory. Use
//! these types for a standalone monotone hash, or for a trie whose height is logarithmic even for
//! adversarial keys.

mod dictionary;
mod file;
mod hash;
mod input;
mod options;

pub use dictionary::StringDictionary;
pub use hash::MonotoneHash;
pub use options::{DictionaryOptions, Paths};
