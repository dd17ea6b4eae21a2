//! The traits of every public type, its variance, and what is usable in a const context.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::collections::HashSet;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};

use trieseg::automata::{Automaton, FstAutomaton, Fuzzy, FuzzyState, Regex, RegexState};
use trieseg::merge::{Merge, MergeCursor, MergedEntry, Operation};
use trieseg::store::{
    Batch, Snapshot, SnapshotCursor, SnapshotEntry, SnapshotSearch, Store, StoreOptions,
};
use trieseg::table::{IndexedTable, TableIndex, TableIndexWriter};
use trieseg::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};
use trieseg::{
    Cursor, Effort, Entries, Entry, Error, KeyRange, MAX_KEY_LEN, MAX_VALUE_LEN, Options,
    OwnedEntry, Search, Segment, SegmentWriter, Sizes, SortingWriter, Summary, Value, ValueCache,
    ValueKind,
};

/// Compiles only if each of the types has the traits, and also `Debug` and `Unpin`.
macro_rules! have {
    ([$($traits:tt)*] $($type:ty),+) => {{
        fn has<T: Debug + Unpin + $($traits)*>() {}
        $(has::<$type>();)+
    }};
}

trait Plain: Send + Sync + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Send + Sync + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

fn types_have_their_traits<'a>() {
    have!([Plain + Copy + Default + Eq + Hash] Effort, Operation, Paths, ValueKind);
    have!([Display] ValueKind);
    have!([Plain + Copy + Default + Eq] Sizes);
    have!([Plain + Copy + Eq] Summary);
    have!([Plain + Copy] FuzzyState, RegexState, FstAutomaton<u8>);
    have!([Plain + Clone + Default] DictionaryOptions, KeyRange);
    have!([Plain + Clone + Default + Eq + Deref<Target = [u8]> + AsRef<[u8]> + From<Vec<u8>>] Value);
    have!([Plain + Clone + Eq] OwnedEntry);
    have!([Plain + Clone] ValueCache);
    have!([Plain + Clone + Automaton<State = RegexState>] Regex);
    have!([Plain + Automaton<State = FuzzyState>] Fuzzy);
    have!([Send + Sync + Clone + Default + 'static] Options, StoreOptions);
    have!([Send + Sync + Clone + 'static] Segment, Snapshot, TableIndex);
    have!([Send + Sync + Clone + 'static] StringDictionary, MonotoneHash);
    have!([Send + Sync + 'static] Store, IndexedTable);
    have!([Send + Sync + Display + std::error::Error + 'static] Error);
    have!([Send + 'static] SegmentWriter, SortingWriter, TableIndexWriter);
    have!([Send] Batch<'a>, MergeCursor<'a>, SnapshotCursor<'a>);
    have!([Send + IntoIterator<Item = Result<OwnedEntry, Error>, IntoIter: Send>] Cursor<'a>);
    have!([Send + Iterator<Item = Result<OwnedEntry, Error>>] Entries<'a>);
    have!([Copy] Entry<'a>, MergedEntry<'a>, SnapshotEntry<'a>);
    have!([Sized] Merge<'a>);
}

fn is_debug<T: Debug>() {}
fn is_send<T: Send>() {}
fn is_unpin<T: Unpin>() {}

fn searches_are_debug_for_any_automaton<'a, A: Automaton, Unbounded>() {
    is_debug::<Search<'a, A>>();
    is_debug::<SnapshotSearch<'a, Unbounded>>();
    is_unpin::<SnapshotSearch<'a, Unbounded>>();
}

fn searches_are_send<'a, A: Automaton<State: Send> + Send, Shared: Send + Sync>() {
    is_send::<Search<'a, A>>();
    is_send::<SnapshotSearch<'a, Shared>>();
}

fn a_search_is_unpin<'a, A: Automaton<State: Unpin> + Unpin>() {
    is_unpin::<Search<'a, A>>();
}

/// Compiles only if each type is covariant: a longer lifetime can stand in for a shorter one.
macro_rules! covariant {
    ($($name:ident $(<$parameter:ty>)?),+) => {$(
        const _: () = {
            fn shorten<'short, 'long: 'short>(
                long: $name<'long $(, $parameter)?>,
            ) -> $name<'short $(, $parameter)?> {
                long
            }
        };
    )+};
}

covariant!(Cursor, Entries, Entry, Search<Regex>, Merge, MergeCursor, MergedEntry);
covariant!(Batch, SnapshotCursor, SnapshotEntry, SnapshotSearch<Regex>);

/// These borrows end at their last use. A destructor would extend them to the end of the scope.
fn a_segment_can_move_while_its_cursors_are_in_scope(segment: Segment, regex: Regex) -> Segment {
    let mut cursor = segment.cursor();
    let entry = cursor.next_entry();
    let entries = segment.cursor().into_iter();
    let search = segment.search(regex);
    segment
}

#[test]
fn constants_and_variants_work_in_const_contexts() {
    const LIMITS: [usize; 2] = [MAX_KEY_LEN, MAX_VALUE_LEN];
    static EFFORTS: [Effort; 3] = [Effort::Fast, Effort::Default, Effort::Best];
    const COLUMNS: fn(u8) -> ValueKind = ValueKind::Columns;
    const BYTES: ValueKind = ValueKind::Bytes;
    const DEFAULTS: (Effort, Operation, Paths, ValueKind) =
        (Effort::Default, Operation::Union, Paths::Lexicographic, ValueKind::None);
    const WRAPPED: FstAutomaton<u8> = FstAutomaton(7);

    // A later release may raise a limit.
    assert!(LIMITS[0] >= 4 << 20 && LIMITS[1] >= 512 << 20);
    assert!(matches!(Default::default(), DEFAULTS));
    assert!(matches!(COLUMNS(3), ValueKind::Columns(3)) && !matches!(COLUMNS(3), BYTES));
    assert_eq!(HashSet::from(EFFORTS).len(), 3);
    let FstAutomaton(inner) = WRAPPED;
    assert_eq!((inner, WRAPPED.0), (7, 7));
}

#[test]
fn variants_are_distinct_and_those_without_fields_cast_to_integers() {
    let kinds = [ValueKind::None, ValueKind::Bytes, ValueKind::Columns(1), ValueKind::Columns(2)];
    assert_eq!(HashSet::from(kinds).len(), 4);
    assert_eq!(HashSet::from(kinds.map(|kind| kind.to_string())).len(), 4);
    assert_eq!([Effort::Fast, Effort::Default, Effort::Best].map(|effort| effort as u8), [0, 1, 2]);
    assert_eq!([Paths::Lexicographic, Paths::Centroid].map(|paths| paths as u8), [0, 1]);
    let operations = [
        Operation::Union,
        Operation::Intersection,
        Operation::Difference,
        Operation::SymmetricDifference,
    ];
    assert_eq!(operations.map(|operation| operation as u8), [0, 1, 2, 3]);
}
