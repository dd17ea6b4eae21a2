//! Compile-time checks that public types keep the traits that users rely on. A new private field
//! could silently remove `Send` or `Sync`.

use std::fmt::Debug;

use trieseg::automata::{Fuzzy, Regex};
use trieseg::io::{BlockCache, FileRange, SuppliedRanges};
use trieseg::merge::{MergeCursor, OwnedMerge};
use trieseg::store::{Batch, Snapshot, SnapshotCursor, SnapshotSearch, Store, StoreOptions};
use trieseg::table::{IndexedTable, TableIndex, TableIndexWriter};
use trieseg::whole::{DictionaryOptions, MonotoneHash, StringDictionary};
use trieseg::{Entries, Error, KeyRange, OwnedEntry, Search, SortingWriter, Value, ValueCache};

use super::*;

/// Compiles only if each of the types has the traits.
macro_rules! assert_traits {
    ([$($traits:tt)+] $($type:ty),+) => {
        const _: () = {
            const fn has<T: Debug + $($traits)+>() {}
            $(has::<$type>();)+
        };
    };
}

assert_traits!([Clone + Send + Sync] Segment, Snapshot, TableIndex, StringDictionary, MonotoneHash, Regex);
assert_traits!([Clone + Send + Sync] Options, StoreOptions, DictionaryOptions, KeyRange, ValueCache);
assert_traits!([Clone + Send + Sync + Eq] Value, OwnedEntry);
assert_traits!([Send + Sync] Store, IndexedTable, Fuzzy);
assert_traits!([Send + Sync + std::error::Error] Error);
assert_traits!([Send] SegmentWriter, SortingWriter, TableIndexWriter, Batch);
assert_traits!([Send] Cursor, Entries, Search<Regex>, MergeCursor, SnapshotCursor, SnapshotSearch<Regex>);
assert_traits!([Clone + Send + Sync] BlockCache, FileRange, SuppliedRanges);
assert_traits!([Send] SegmentWriter<Vec<u8>>, SortingWriter<Vec<u8>>, OwnedMerge);
