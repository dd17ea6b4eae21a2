//! What a private field could take away without a word: the traits that programs rely on.

use std::fmt::Debug;

use trieseg::automata::{Fuzzy, Regex};
use trieseg::merge::MergeCursor;
use trieseg::store::{Batch, Snapshot, SnapshotCursor, SnapshotSearch, Store, StoreOptions};
use trieseg::table::{IndexedTable, TableIndex, TableIndexWriter};
use trieseg::whole::{DictionaryOptions, MonotoneHash, StringDictionary};
use trieseg::{Entries, Error, KeyRange, OwnedEntry, Search, SortingWriter, Value, ValueCache};

use super::*;

/// Compiles only if each of the types has the traits.
macro_rules! have {
    ([$($traits:tt)+] $($type:ty),+) => {
        const _: () = {
            const fn has<T: Debug + $($traits)+>() {}
            $(has::<$type>();)+
        };
    };
}

have!([Clone + Send + Sync] Segment, Snapshot, TableIndex, StringDictionary, MonotoneHash, Regex);
have!([Clone + Send + Sync] Options, StoreOptions, DictionaryOptions, KeyRange, ValueCache);
have!([Clone + Send + Sync + Eq] Value, OwnedEntry);
have!([Send + Sync] Store, IndexedTable, Fuzzy);
have!([Send + Sync + std::error::Error] Error);
have!([Send] SegmentWriter, SortingWriter, TableIndexWriter, Batch);
have!([Send] Cursor, Entries, Search<Regex>, MergeCursor, SnapshotCursor, SnapshotSearch<Regex>);
