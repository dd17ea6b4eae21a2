//! Tests of ordered queries: bounds, floor, prefixes, counts, shards and intersections. Some
//! corrupt most blocks of a segment, to prove that a query does not read them.

use trieseg::merge::{Merge, Operation};
use trieseg::{Error, KeyRange, OwnedEntry};

use super::*;

fn key_of(entry: trieseg::Result<Option<OwnedEntry>>) -> Option<Vec<u8>> {
    entry.unwrap().map(|entry| entry.key)
}

#[test]
fn the_lower_bound_of_an_absent_key_is_the_next_key() {
    let segment = segment(["a", "bbb", "c"]);
    assert_eq!(["", "b", "bbb", "d"].map(|key| segment.lower_bound(key).unwrap()), [0, 1, 1, 3]);
    assert_eq!(key_of(segment.ceiling("b")).unwrap(), b"bbb");
    assert_eq!([segment.first(), segment.last()].map(|entry| key_of(entry).unwrap()), [b"a", b"c"]);
    assert_eq!(key_of(super::segment([""; 0]).last()), None);
}

#[test]
fn the_floor_is_the_greatest_key_not_above_the_query() {
    let segment = segment([0_u32, 10, 1000, 1001].map(u32::to_be_bytes));
    assert_eq!(key_of(segment.floor(999_u32.to_be_bytes())).unwrap(), 10_u32.to_be_bytes());
    assert_eq!(key_of(segment.floor([0, 0, 0])), None);
}

#[test]
fn the_prefixes_of_a_query_are_found() {
    let segment = segment(["+961", "+9617", "+96171"]);
    assert_eq!(key_of(segment.longest_prefix_of("+961712345678")).unwrap(), b"+96171");
    let all = segment.prefixes_of("+961712345678").unwrap();
    assert_eq!(Vec::from_iter(all.iter().map(|entry| entry.key.len())), [4, 5, 6]);
    assert_eq!(key_of(segment.longest_prefix_of("+96")), None);
}

#[test]
fn a_prefix_has_the_same_keys_in_either_direction() {
    let segment = segment(["g-1", "g-2", "k-1"]);
    let prefix = || segment.range(KeyRange::prefix("g")).unwrap();
    assert_lists(prefix(), ["g-1", "g-2"]);
    assert_lists(prefix().reverse(), ["g-2", "g-1"]);
    assert_lists(prefix().reverse().reverse(), ["g-1", "g-2"]);
    assert_lists(segment.range("k".."g").unwrap(), [""; 0]);
    assert_lists(segment.range("k".."g").unwrap().reverse(), [""; 0]);
}

/// A segment of the keys `0000000` to `0099999`, in which only the key blocks near the start, the
/// middle and the end are intact.
fn mostly_corrupt() -> Segment {
    let keys = (0..100_000).map(|n| format!("{n:07}"));
    let mut bytes = std::fs::read(write(keys, Options::default())).unwrap();
    let sizes = Segment::from_bytes(bytes.clone()).unwrap().sizes().unwrap();
    let (start, tenth) =
        (12 + sizes.dictionaries as usize, (sizes.keys - sizes.dictionaries) as usize / 10);
    for first in [1, 6] {
        bytes[start + first * tenth..][..3 * tenth].fill(0);
    }
    let segment = Segment::from_bytes(bytes).unwrap();
    assert!(matches!(segment.cursor().into_iter().last(), Some(Err(Error::Damaged { .. }))));
    segment
}

#[test]
fn counts_nth_keys_and_shards_need_no_scan() {
    let (segment, range) = (mostly_corrupt(), "0000100".."0099003");
    assert_eq!(segment.count(range.clone()).unwrap(), 98_903);
    assert_eq!(
        segment.key(segment.ranks(range.clone()).unwrap().start + 50_000).unwrap().unwrap(),
        b"0050100"
    );
    let shards = segment.shards(range, 10).unwrap();
    assert_eq!((shards.len(), shards[0].start, shards[9].end), (10, 100, 99_003));
    assert!(shards.windows(2).all(|pair| pair[0].end == pair[1].start));
    assert!(shards.iter().all(|shard| (9890..=9891).contains(&(shard.end - shard.start))));
}

#[test]
fn an_intersection_with_a_small_set_and_a_search_skip_blocks() {
    let (large, wanted) = (mostly_corrupt(), ["0000005", "0050000", "0099990"]);
    let small = segment(wanted);
    for inputs in [[&small, &large], [&large, &small]] {
        let mut both = Merge::new(inputs).operation(Operation::Intersection).cursor().unwrap();
        wanted
            .iter()
            .for_each(|key| assert_eq!(both.next_entry().unwrap().unwrap().key(), key.as_bytes()));
        assert!(both.next_entry().unwrap().is_none());
    }
    let regex = trieseg::automata::Regex::new(&wanted.join("|")).unwrap();
    for cursor in [large.cursor(), large.cursor().reverse()] {
        let mut search = cursor.search(&regex);
        assert_eq!(std::iter::from_fn(|| search.next_entry().unwrap().map(drop)).count(), 3);
    }
}

#[test]
fn a_merge_cursor_does_not_go_on_past_corruption() {
    let large = mostly_corrupt();
    let mut cursor = Merge::new([&large]).cursor().unwrap();
    while let Ok(entry) = cursor.next_entry() {
        assert!(entry.is_some());
    }
    assert!(matches!(cursor.next_entry(), Err(Error::AlreadyFailed { .. })));
    cursor.seek("0099999").unwrap();
    assert_eq!(cursor.next_entry().unwrap().unwrap().ranks(), [(0, 99_999)]);
}

#[test]
fn an_intersection_finds_keys_at_any_distance_apart() {
    let all = segment((0..400_u16).map(u16::to_be_bytes));
    for gap in 1..20 {
        let some = (0..400_u16).step_by(gap).map(u16::to_be_bytes);
        let path = scratch();
        Merge::new([&segment(some.clone()), &all])
            .operation(Operation::Intersection)
            .write(&path, Options::default())
            .unwrap();
        assert_lists(Segment::open(&path).unwrap().cursor(), some);
    }
}
