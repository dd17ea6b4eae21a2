//! The paper's structures over a whole set of keys: one large trie, where a segment has many small.
//!
//! ```text
//! file = [dictionary of words] | trie | keys: u64 | variant: u64
//! ```

mod dictionary;
mod hash;
mod piece;

pub use dictionary::{Labels, Paths, StringDictionary};
pub use hash::MonotoneHash;
