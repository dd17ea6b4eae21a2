//! Key ranges, and the cursors of a segment.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::ops::{Bound, Range};

use trieseg::{Cursor, Entries, Entry, KeyRange, OwnedEntry, Segment, Value};

use super::arguments::{bytes, range};
use super::{WORDS, keys, ok, typed, words};

#[test]
fn every_kind_of_range_converts_to_a_key_range() {
    let segment = words();
    let ranks = |range: KeyRange| ok(segment.ranks(range));
    assert_eq!(ranks(KeyRange::from(bytes!("walk")..bytes!("walks"))), 1..4);
    assert_eq!(ranks(KeyRange::from(bytes!("walk")..=bytes!("walks"))), 1..5);
    assert_eq!(ranks(KeyRange::from(bytes!("walk")..)), 1..6);
    assert_eq!(ranks(KeyRange::from(..bytes!("walks"))), 0..4);
    assert_eq!(ranks(KeyRange::from(..=bytes!("walks"))), 0..5);
    assert_eq!(ranks(KeyRange::from(..)), 0..6);
    assert_eq!(ranks(KeyRange::from((Bound::Excluded(bytes!("walk")), Bound::Unbounded))), 2..6);
    assert_eq!(ranks((Bound::Unbounded, Bound::Included(b"walk".to_vec())).into()), 0..2);
    assert_eq!(ranks(KeyRange::default()), 0..6);
    assert_eq!(ranks(KeyRange::prefix(bytes!("walke"))), 2..4);
    assert_eq!(ok(segment.count("z".."a")), 0);

    let both: KeyRange = KeyRange::prefix("walk").intersect(range!("walker", "z"));
    assert_eq!(ranks(both.clone()), 3..5);
    assert!(typed::<bool>(both.contains(bytes!("walking"))));
    assert!(!both.contains("walked") && !both.contains("wall"));
}

/// The cursor borrows the segment and not the bounds.
fn from_key<'a>(segment: &'a Segment, key: &str) -> Cursor<'a> {
    ok::<Cursor<'a>>(segment.range(key.to_owned()..))
}

/// The key outlives the `Entry`, and borrows only the cursor.
fn next_key<'c>(cursor: &'c mut Cursor<'_>) -> &'c [u8] {
    let entry = ok::<Option<Entry<'c>>>(cursor.next_entry()).unwrap();
    entry.key()
}

#[test]
fn a_cursor_reads_a_range_in_either_direction() {
    let segment = words();
    assert_eq!(keys!(typed::<Cursor<'_>>(segment.cursor())), WORDS);
    assert_eq!(keys!(from_key(&segment, "walks")), WORDS[4..]);
    assert_eq!(keys!(ok(segment.range(range!("walk", "walker")))), WORDS[1..3]);
    assert_eq!(keys!(typed::<Cursor<'_>>(segment.slice(4_u64..100))), WORDS[4..]);
    assert_eq!(keys!(typed::<Cursor<'_>>(segment.slice(0..2).reverse())), ["walk", "talk"]);
    assert_eq!(keys!(segment.cursor().reverse().reverse()), WORDS);
}

#[test]
fn a_cursor_seeks_forwards_and_backwards() {
    let segment = words();
    let mut cursor = segment.slice(1..5);
    ok::<()>(cursor.seek(bytes!("walkers")));
    assert_eq!(typed::<Range<u64>>(Cursor::remaining(&cursor)), 4..5);
    assert_eq!(next_key(&mut cursor), b"walks");
    typed::<()>(cursor.seek_rank(0_u64));
    assert_eq!(next_key(&mut cursor), b"walk");

    let mut cursor = cursor.reverse();
    ok(cursor.seek("walkers"));
    assert_eq!(next_key(&mut cursor), b"walker");
    cursor.seek_rank(2);
    assert_eq!(cursor.remaining(), 1..3);
    assert_eq!(keys!(cursor), ["walked", "walk"]);
}

#[test]
fn owned_entries_and_values_outlive_their_segment() {
    let segment = words();
    let mut cursor = segment.slice(2..3);
    let entry = ok(cursor.next_entry()).unwrap();
    assert_eq!((Entry::key(&entry), typed::<u64>(Entry::rank(&entry))), (&b"walked"[..], 2));
    let value = ok::<Value>(Entry::value(&entry));
    let owned = ok::<OwnedEntry>(Entry::into_owned(entry));
    let all: Vec<OwnedEntry> = ok(typed::<Entries<'_>>(segment.cursor().into_iter()).collect());
    let mut ranks = Vec::new();
    for entry in segment.cursor().reverse() {
        ranks.push(ok(entry).rank);
    }
    drop(segment);

    assert_eq!(&*value, b"WALKED");
    assert_eq!((all.len(), &all[2]), (6, &owned));
    assert_eq!((&owned.key[..], owned.rank, owned.value), (&b"walked"[..], 2, value));
    assert_eq!(ranks, [5, 4, 3, 2, 1, 0]);
}
