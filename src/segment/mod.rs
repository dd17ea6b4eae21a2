//! The segment: a file of partitions, each a dictionary and blocks of keys.
//!
//! A key goes in through `writer`, which collects a `draft`; `output` has drafts built into
//! partitions on other threads. It comes back through `reader`, `opened`, `index`,
//! `partition` and `block`.

mod admission;
mod backward;
mod block;
mod cursor;
mod draft;
mod entry;
mod filtering;
mod format;
mod forward;
mod index;
mod key_blocks;
mod merge_values;
mod opened;
mod options;
mod order;
mod output;
mod partition;
mod rank_many;
mod reader;
mod rows;
mod salvage;
mod search;
mod sizes;
mod stored;
mod values;
mod verify;
mod writer;

pub(crate) use admission::{admit, columns_value};
pub use cursor::{Cursor, Entries};
pub use entry::{Entry, OwnedEntry};
pub(crate) use filtering::{Candidate, find_in_each};
pub(crate) use key_blocks::KeyEncoding;
pub(crate) use merge_values::MergeValueReader;
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) use options::Cuts;
pub use options::{Effort, Options};
pub use reader::Segment;
pub(crate) use salvage::LostPartition;
pub use search::Search;
pub(crate) use search::{Finder, Matches};
pub use sizes::Sizes;
pub(crate) use stored::StoredPartition;
use values::ValueReader;
pub(crate) use writer::PROGRESS_STEP;
pub use writer::{SegmentWriter, Summary};
