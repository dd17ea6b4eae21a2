//! tantivy's term dictionary on trieseg. This crate has the name and the interface of the *stock*
//! `tantivy-sstable`, and replaces it through `[patch.crates-io]`.
//!
//! A [`Dictionary`] is one trieseg segment and a short footer. Those that the stock crate wrote can be
//! read too, but it cannot read these.
//!
//! ```
//! use tantivy_common::OwnedBytes;
//! use tantivy_sstable::{Dictionary, MonotonicU64SSTable};
//!
//! let mut writer = Dictionary::<MonotonicU64SSTable>::builder(Vec::new())?;
//! writer.insert("walk", &3)?;
//! writer.insert("wall", &8)?;
//! let bytes = OwnedBytes::new(writer.finish()?);
//!
//! let dictionary = Dictionary::<MonotonicU64SSTable>::from_bytes(bytes)?;
//! assert_eq!(dictionary.get("wall")?, Some(8));
//! assert_eq!(dictionary.term_ord("wall")?, Some(1));
//! # Ok::<(), std::io::Error>(())
//! ```

mod automaton;
mod bounds;
mod dictionary;
mod error;
mod file;
mod footer;
mod kinds;
mod stock;
mod streamer;
mod terms;
mod trie;
pub mod value;
mod walk;
mod writer;

pub use dictionary::{Dictionary, TermOrdHit};
pub use kinds::{MonotonicU64SSTable, RangeSSTable, SSTable, VecU32ValueSSTable, VoidSSTable};
pub use streamer::{Streamer, StreamerBuilder};
pub use tantivy_common::{KeyTracking, WithoutKeys};
pub use writer::Writer;

/// The position of a term in its dictionary, from zero. trieseg calls it the rank.
pub type TermOrdinal = u64;
