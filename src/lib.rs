//! Immutable sorted segments of keys: compressed, checksummed, and searched in place.
//!
//! A segment is one file. It maps each key to its *rank*, the key's place in bytewise order, and
//! each rank back to its key. It can also hold a value for each key.
//!
//! # Writing and reading
//!
//! [`SegmentWriter`] takes keys in ascending order, and [`SortingWriter`] takes them in any.
//!
//! ```
//! use trieseg::{KeyRange, Options, Segment, SegmentWriter};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("words.seg");
//! let mut writer = SegmentWriter::create(&path, Options::default())?;
//! for word in ["walk", "walked", "walker", "walks", "wall"] {
//!     writer.add(word)?;
//! }
//! writer.finish()?;
//!
//! let segment = Segment::open(&path)?;
//! assert_eq!(segment.rank("walker")?, Some(2));
//! assert_eq!(segment.rank("wal")?, None);
//! assert_eq!(segment.key(4)?.unwrap(), b"wall");
//! // For a key that is known to be there, the hash gives the rank without reading any key.
//! assert_eq!(segment.hash("walks")?, 3);
//!
//! // Batches are faster than single lookups, above all in ascending order.
//! assert_eq!(segment.rank_many(["walk", "walking", "wall"])?, [Some(0), None, Some(4)]);
//!
//! // A range is a run of ranks, so counting it needs no scan.
//! assert_eq!(segment.count("walked".."wall")?, 3);
//! assert_eq!(segment.longest_prefix_of("walkers")?.unwrap().key, b"walker");
//!
//! // Each entry borrows its key from the cursor.
//! let mut cursor = segment.range(KeyRange::prefix("walke"))?.reverse();
//! assert_eq!(cursor.next_entry()?.unwrap().key(), b"walker");
//! assert_eq!(cursor.next_entry()?.unwrap().key(), b"walked");
//! assert!(cursor.next_entry()?.is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Values
//!
//! A segment's values are all bytes, which are compressed, or all a fixed number of integers,
//! which are bit-packed. A term dictionary has integers:
//!
//! ```
//! use trieseg::{Options, Segment, SortingWriter};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("terms.seg");
//! let mut writer = SortingWriter::create(&path, Options::default())?;
//! // The documents that have the term, and the offset of its postings.
//! writer.insert_columns("trie", &[12, 4096])?;
//! writer.insert_columns("segment", &[3, 0])?;
//! writer.finish()?;
//!
//! let terms = Segment::open(&path)?;
//! assert_eq!(terms.get("trie")?.unwrap().column(1), Some(4096));
//! for entry in terms.cursor() {
//!     let entry = entry?;
//!     println!("{}: {:?}", entry.key.escape_ascii(), entry.value.column(0));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Merging
//!
//! A segment never changes. [`Merge`](merge::Merge) makes a new one of several, or reads their
//! union, intersection or difference as a cursor.
//!
//! ```
//! use trieseg::merge::Merge;
//! use trieseg::{Options, Segment, SegmentWriter};
//!
//! # let directory = tempfile::tempdir()?;
//! # let directory = directory.path();
//! let mut days = Vec::new();
//! for (day, visited) in [("monday", ["/", "/about"]), ("tuesday", ["/", "/news"])] {
//!     let mut writer = SegmentWriter::create(directory.join(day), Options::default())?;
//!     visited.iter().try_for_each(|page| writer.insert(page, day))?;
//!     writer.finish()?;
//!     days.push(Segment::open(directory.join(day))?);
//! }
//!
//! let mut new_ranks = [Vec::new(), Vec::new()];
//! Merge::new(&days)
//!     .on_rank(|input, _old, new| new_ranks[input].push(new))
//!     .write(directory.join("week"), Options::default())?;
//! assert_eq!(new_ranks, [[0, 1], [0, 2]]);
//! // Of equal keys the last wins, unless the merge has a merge operator (`combine`).
//! assert_eq!(&*Segment::open(directory.join("week"))?.get("/")?.unwrap(), b"tuesday");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Searching
//!
//! [`Segment::search`] finds the keys that one of the [`automata`] matches, and skips what cannot.
//! The cargo features `regex`, `fuzzy` and `fst` add `Regex`, `Fuzzy` and `FstAutomaton`. A fuzzy
//! search can also allow transpositions, and match prefixes.
//!
//! ```
//! # #[cfg(all(feature = "fuzzy", feature = "regex"))] {
//! use trieseg::automata::{Fuzzy, Regex};
//! use trieseg::{Options, Segment, SegmentWriter};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("cities.seg");
//! let mut writer = SegmentWriter::create(&path, Options::default())?;
//! ["Bern", "Zug", "Zürich"].iter().try_for_each(|city| writer.add(city))?;
//! writer.finish()?;
//! let cities = Segment::open(&path)?;
//!
//! let mut near = cities.search(Fuzzy::new("Zurich", 2)?);
//! let (entry, state) = near.next_with_state()?.unwrap();
//! assert_eq!((entry.key(), state.distance()), ("Zürich".as_bytes(), Some(1)));
//! assert_eq!(cities.search(Regex::new("Z..")?).next_entry()?.unwrap().key(), b"Zug");
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # A store
//!
//! A [`store`] is a directory of segments that changes by atomic batches and compacts itself: an
//! LSM tree without a write-ahead log. A batch can [say which keys are
//! new](store::Batch::add_if_new), and a snapshot can be [backed up](store::Snapshot::backup).
//!
//! ```
//! use trieseg::store::{Store, StoreOptions};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("urls");
//! let store = Store::open(&path, StoreOptions::default())?;
//! let mut batch = store.batch()?;
//! batch.add("/old")?;
//! batch.commit()?;
//! let before = store.snapshot();
//!
//! let mut batch = store.batch()?;
//! batch.add("/new")?;
//! batch.delete("/old")?;
//! batch.commit()?;
//! assert!(before.contains("/old")? && !store.snapshot().contains("/old")?);
//! store.close()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Inside an engine
//!
//! [`io`] shows how to keep segments in your own files, and read them through your own I/O.
//!
//! # Other structures
//!
//! A [`table`] index finds records in a sorted file that cannot be rewritten, and stores no keys.
//! [`whole`] has the paper's tries as single in-memory structures over a whole set. [`repair`]
//! saves what can be read of a corrupt segment or store.
//!
//! # Costs and limits
//!
//! Opening a segment costs the same at any size. A lookup reads the index and one block of a few
//! KiB. The hash adds about a byte a key, and [`Options::hash`] leaves it out. A key has at
//! most [`MAX_KEY_LEN`] bytes, and a value [`MAX_VALUE_LEN`].
//!
//! Every query returns a [`Result`], because a block's checksum is verified when a query first uses
//! it.
//!
//! # Compatibility
//!
//! A program that is written against a release keeps working with every later one, and what a
//! release has stored opens in every later one.

pub mod automata;
mod bits;
mod bloom;
mod budget;
mod codes;
mod cpu;
mod error;
mod fast_hash;
#[cfg(any(test, feature = "_fuzzing"))]
#[doc(hidden)]
pub mod harness;
mod hollow;
pub mod io;
mod iter;
mod keys;
mod labels;
mod log2;
mod loser_tree;
pub mod merge;
mod narrow;
mod range;
pub mod repair;
mod segment;
mod small_trie;
mod sort;
pub mod store;
pub mod table;
mod tails;
#[cfg(test)]
mod tests;
mod trie;
mod values;
pub mod whole;
mod words;
mod workers;

pub use error::{Error, Result};
pub use iter::IntoIter;
pub use keys::MAX_KEY_LEN;
pub use range::KeyRange;
pub use segment::{
    Cursor, Effort, Entries, Entry, Options, OwnedEntry, Search, Segment, SegmentWriter, Sizes,
    Summary,
};
pub use sort::SortingWriter;
pub use values::{MAX_VALUE_LEN, Value, ValueCache, ValueKind};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/store.md")]
struct StoreGuide;
