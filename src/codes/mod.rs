//! Dictionary compression of the tries of format 2.
//!
//! A trie is a string of *symbols*: its labels in preorder, each followed by `END`. A symbol is a
//! *literal* byte of a key, a *fork* byte at which another key branches off, or `END`. Each fork
//! opens a parenthesis and each `END` closes one, so the *level* is the number of open forks.
//!
//! A *word* is a frequent string of symbols, and can span labels. Its *code* is a *lead* byte and
//! up to 11 extra bits. The lead alone tells how the word changes the level and the rank, so a
//! query can skip codes without reading the dictionary.
//!
//! ```text
//! codes of a trie = lead* | padding bits | extra bits, those of the first code last
//! ```
//!
//! `layout` describes the stored dictionary. Reading starts in `dictionary`. Writing starts in
//! `encoder`, and spends most of its time in `training`. `strings` has the same codes for byte values.

mod decoded;
mod dictionary;
mod encoder;
mod layout;
mod leads;
mod position;
mod runs;
mod shape;
mod stored_words;
mod strings;
mod trainer;
mod training;

pub(crate) use decoded::{DecodedWords, END_KIND, FORK_KIND, kinds};
pub(crate) use dictionary::{Dictionary, Word, WordPlace};
pub(crate) use encoder::Encoder;
pub(crate) use layout::LeadTables;
pub(crate) use position::Position;
pub(crate) use strings::{StringDecoder, StringEncoder};
pub(crate) use training::TrainingParams;
