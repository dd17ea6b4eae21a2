//! *Tails*: the random endings of ids, stored as numbers beside a trie.
//!
//! Past their first few characters, ids and digests are noise, which no dictionary compresses. So a
//! key is split into a *head*, which goes in the trie, and a tail of fixed width. A `pattern` lists
//! the bytes that occur at each place of a tail, which makes the tail a mixed-radix number. A dash
//! then costs nothing, and a hexadecimal digit four bits.
//!
//! Keys can share a head, and no head is a prefix of another. So the keys ascend with the pair of
//! the head's rank and the tail, and a `column` stores those pairs within a bit of their entropy.
//! Keys that do not fit the pattern are *odd*, and go whole in a second trie.
//!
//! ```text
//! pattern: u8 | overlap: u8 | low width: u8 | odd keys: u8 | first bucket: varint
//! | bytes of the heads: varint | [bytes of the odd keys: varint | their ranks: u8 *]
//! | trie of the heads | trie of the odd keys | column
//! ```
//!
//! The *overlap* is the number of bytes by which the stem is longer than the heads. It is zero
//! unless there is just one head.

mod column;
mod finder;
mod heads;
mod learn;
mod pattern;
mod read;
mod scan;
mod write;

pub(crate) use finder::PatternFinder;
pub(crate) use pattern::{Alphabets, Pattern, read_patterns, write_patterns};
pub(crate) use read::{TailProbe, TailedTrie};
pub(crate) use scan::TailScan;
pub(crate) use write::SplitKeys;
