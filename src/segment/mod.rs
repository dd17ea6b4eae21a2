//! The segment: an immutable file of sorted keys, like an SSTable. It is a sequence of
//! *partitions*, each of which has its own dictionary and some hundreds of *blocks* of keys.
//!
//! | directory | what it does |
//! |---|---|
//! | `layout` | Says where the partitions and blocks are in the file |
//! | `key_blocks` | Encodes and queries one block of keys. Only it knows their format |
//! | `read` | Opens a file, and answers point queries |
//! | `scan` | Cursors and automaton searches |
//! | `inspect` | Sizes, verification and salvage |
//! | `merge_input` | Lets a merge copy partitions, and read values in bounded memory |
//! | `write` | Turns sorted entries into a file |
//!
//! Each directory uses only those above it in this table, and `options`, `limits` and `effort`.

mod effort;
mod inspect;
mod key_blocks;
mod layout;
mod limits;
mod merge_input;
mod options;
mod read;
mod scan;
mod write;

pub use effort::Effort;
pub(crate) use inspect::salvage::LostPartition;
pub use inspect::sizes::Sizes;
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) use limits::SizeLimits;
pub(crate) use merge_input::raw_partition::RawPartition;
pub(crate) use merge_input::values::MergeValueReader;
pub use options::Options;
pub(crate) use read::batch::{SortedQueries, for_each_window, next_window};
pub(crate) use read::block_reader::MIN_WINDOW;
pub(crate) use read::bloom_probe::{Candidate, find_in_each};
pub use read::cache::BlockCache;
pub use read::lookup::Segment;
pub use scan::cursor::{Cursor, Entries};
pub use scan::entry::{Entry, OwnedEntry};
pub use scan::search::Search;
pub(crate) use scan::search::{MatchSource, SearchState};
pub use write::destination::{AtomicFile, Destination};
pub use write::file_writer::Summary;
pub(crate) use write::partitioner::Partitioner;
pub(crate) use write::validate::{columns_value, common_value_kind, validate_entry};
pub(crate) use write::writer::PROGRESS_STEP;
pub use write::writer::SegmentWriter;
