//! Set operations over segments.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::cell::{Cell, RefCell};
use std::error::Error;

use trieseg::merge::{Merge, MergeCursor, MergedEntry, Operation};
use trieseg::{Options, Segment, Summary, Value};

use super::arguments::{Calls, bytes, items, path, range};
use super::{MANY, directory, keys, many_keys, map_of, ok, set_of, typed};

fn inputs() -> [Segment; 2] {
    [map_of([("a", "1"), ("b", "2")]), map_of([("b", "3"), ("c", "4")])]
}

/// The merge borrows the segments, and not the collection that listed them.
fn merge_of<'a>(old: &'a Segment, new: &'a Segment) -> Merge<'a> {
    let listed = vec![old, new];
    Merge::<'a>::new(items(listed.iter().copied()))
}

/// The key and the ranks outlive the `MergedEntry`, and borrow only the cursor.
fn next<'c>(cursor: &'c mut MergeCursor<'_>) -> (&'c [u8], &'c [(usize, u64)], Value) {
    let entry = ok::<Option<MergedEntry<'c>>>(cursor.next_entry()).unwrap();
    (MergedEntry::key(&entry), MergedEntry::ranks(&entry), ok(MergedEntry::value(&entry)))
}

#[test]
fn each_operation_keeps_its_keys() {
    let (inputs, directory) = (inputs(), directory());
    assert_eq!(keys!(ok(Merge::new(&inputs).cursor())), ["a", "b", "c"]);
    for (operation, expected) in [
        (Operation::Union, &["a", "b", "c"][..]),
        (Operation::Intersection, &["b"]),
        (Operation::Difference, &["a"]),
        (Operation::SymmetricDifference, &["a", "c"]),
    ] {
        let merge = || typed::<Merge<'_>>(Merge::new(&inputs).operation(operation));
        assert_eq!(keys!(ok::<MergeCursor<'_>>(merge().cursor())), expected);
        let file = directory.path().join(expected.concat());
        let summary = ok::<Summary>(merge().write(path(&file), Options::default()));
        assert_eq!(summary.keys, expected.len() as u64);
        assert_eq!(keys!(ok(Segment::open(&file)).cursor()), expected);
    }
}

#[test]
fn a_merge_cursor_seeks_and_reverses_and_the_last_value_wins() {
    let [old, new] = inputs();
    let merge = merge_of(&old, &new).range(range!("b", "z"));
    let mut cursor = ok(merge.cursor());
    assert_eq!(next(&mut cursor), (&b"b"[..], &[(0, 1), (1, 0)][..], b"3".to_vec().into()));
    ok::<()>(cursor.seek(bytes!("bb")));
    assert_eq!(next(&mut cursor), (&b"c"[..], &[(1, 1)][..], b"4".to_vec().into()));
    assert_eq!(keys!(typed::<MergeCursor<'_>>(cursor.reverse())), ["c", "b"]);
}

#[test]
fn a_merge_operator_may_borrow_and_need_not_be_sync() {
    struct Separator<'a>(Cell<&'a [u8]>);

    let (inputs, directory, plus) = (inputs(), directory(), b"+".to_vec());
    let merge = || {
        let separator = Separator(Cell::new(&plus));
        Merge::new(&inputs).combine(
            move |key: &[u8], values: &[Value]| -> Result<Value, Box<dyn Error + Send + Sync>> {
                let separator = &separator;
                Ok([key, &values[0], separator.0.get(), &values[1]].concat().into())
            },
        )
    };
    let mut cursor = ok(merge().cursor());
    assert_eq!(&*next(&mut cursor).2, b"1");
    assert_eq!(&*next(&mut cursor).2, b"b2+3");
    let file = directory.path().join("merged");
    ok(merge().write(&file, Options::default()));
    assert_eq!(&*ok(ok(Segment::open(&file)).get("b")).unwrap(), b"b2+3");
}

#[test]
fn new_ranks_are_reported_in_order_to_a_local_closure() {
    let (inputs, directory) = (inputs(), directory());
    let (count, moves) = (Cell::new(0), RefCell::new(Vec::new()));
    let (mut calls, seen) = (Calls(&count), &moves);
    let merge = Merge::new(&inputs).on_rank(move |input: usize, old: u64, new: u64| {
        calls.count();
        seen.borrow_mut().push((input, old, new));
    });
    ok(merge.write(directory.path().join("merged"), Options::default().threads(4)));
    assert_eq!(moves.take(), [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 2)]);
}

#[test]
fn progress_is_reported_to_a_local_closure() {
    let (segment, directory) = (set_of(many_keys(), Options::default()), directory());
    let count = Cell::new(0);
    let mut calls = Calls(&count);
    let merge = Merge::new([&segment, &segment]).progress(move |passed: u64| {
        assert!(passed <= 2 * MANY);
        calls.count();
    });
    let summary = ok(merge.write(directory.path().join("merged"), Options::default().threads(4)));
    assert!(summary.keys == MANY && count.get() > 0);
}
