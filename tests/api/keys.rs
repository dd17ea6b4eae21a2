//! Tests of unusual keys: empty, binary, very long, deeply nested, incompressible and out of order.

use std::collections::BTreeSet;

use trieseg::merge::Merge;
use trieseg::{Error, MAX_KEY_LEN, SortingWriter};

use super::*;

/// Asserts that `segment` has exactly `keys`, by rank, by hash, by key of rank and by scan.
#[track_caller]
fn assert_holds(segment: &Segment, keys: impl IntoIterator<Item = impl AsRef<[u8]>> + Clone) {
    let mut found = Vec::new();
    for (key, rank) in keys.clone().into_iter().zip(0..) {
        assert_eq!((segment.rank(&key).unwrap(), segment.hash(&key).unwrap()), (Some(rank), rank));
        assert!(segment.key_into(rank, &mut found).unwrap() && found == key.as_ref());
    }
    assert_lists(segment.cursor(), keys);
}

#[test]
fn zero_bytes_and_the_empty_key_are_ordinary() {
    let keys = ["", "\0", "\0\0", "x", "x\0", "x\0y"];
    let segment = segment(keys);
    assert_holds(&segment, keys);
    assert_eq!(segment.rank_many(["\0\0\0", "x\0\0", "x\0y\0"]).unwrap(), [None; 3]);
}

#[test]
fn a_segment_can_be_empty_or_hold_only_the_empty_key() {
    let empty = segment([""; 0]);
    empty.verify().unwrap();
    assert!(
        empty.is_empty() && empty.rank("").unwrap().is_none() && empty.key(0).unwrap().is_none()
    );
    assert!(matches!(empty.hash(""), Err(Error::NoHash { .. })));
    assert_lists(empty.range("a"..).unwrap(), [""; 0]);
    assert_holds(&segment([""]), [""]);
}

#[test]
fn ten_short_keys_take_under_300_bytes() {
    let keys =
        ["apple", "banana", "cherry", "date", "elder", "fig", "grape", "honey", "kiwi", "lemon"];
    assert!(segment(keys).sizes().unwrap().file < 300);
}

#[test]
fn all_bytes_and_runs_of_the_extremes_are_found_in_order() {
    let fans = [&b""[..], b"p"]
        .into_iter()
        .flat_map(|prefix| (0..=255).map(move |b| [prefix, &[b]].concat()));
    let runs = (0..600).flat_map(|len| [vec![0; len], vec![0xff; len]]);
    let keys: BTreeSet<_> = fans.chain(runs).collect();
    assert_holds(&segment(&keys), &keys);
    // One node with 255 children, which is the deepest that a block's parentheses nest.
    let fan: Vec<_> = (0..=255).map(|byte| [b'p', byte]).collect();
    assert_holds(&segment(&fan), &fan);
}

#[test]
fn chains_of_20_000_keys_need_little_stack() {
    let job = || {
        let growing = (1..=20_000).map(|len| vec![b'a'; len]);
        let shrinking = (0..20_000).rev().map(|len| [vec![b'a'; len], vec![b'b']].concat());
        let options = Options::default().threads(1);
        let paths =
            [write(growing.clone(), options.clone()), write(shrinking.clone(), options.clone())];
        let segments = [&paths[0], &paths[1]].map(|path| Segment::open(path).unwrap());
        assert_holds(&segments[0], growing.clone());
        assert_holds(&segments[1], shrinking.clone());
        assert_lists(segments[0].cursor().reverse(), growing.clone().rev());
        assert_lists(segments[1].cursor().reverse(), shrinking.clone().rev());
        let merged = scratch();
        Merge::new(&segments).write(&merged, options.clone()).unwrap();
        assert_lists(Segment::open(&merged).unwrap().cursor(), growing.clone().chain(shrinking));

        let mut writer = SortingWriter::create(&merged, options).unwrap();
        growing.clone().rev().for_each(|key| writer.add(key).unwrap());
        writer.finish().unwrap();
        assert_lists(Segment::open(&merged).unwrap().cursor(), growing);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(job).unwrap().join().unwrap();
}

#[test]
fn long_keys_are_kept_whole_up_to_the_limit() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut keys = BTreeSet::new();
    for len in [32_767, 32_768, 65_535, 65_536, 1 << 20, MAX_KEY_LEN] {
        keys.extend([
            vec![b'k'; len],
            std::iter::repeat_with(|| random.u8(..)).take(len).collect(),
        ]);
    }
    let long = segment(&keys);
    assert_holds(&long, &keys);
    assert_lists(long.cursor().reverse(), keys.iter().rev());

    let (path, over) = (scratch(), vec![b'k'; MAX_KEY_LEN + 1]);
    let is_refused =
        |result| matches!(result, Err(Error::KeyTooLong { len, .. }) if len == over.len());
    assert!(is_refused(SegmentWriter::create(&path, Options::default()).unwrap().add(&over)));
    assert!(is_refused(SortingWriter::create(&path, Options::default()).unwrap().add(&over)));
    assert_eq!(long.rank(&over).unwrap(), None);
}

#[test]
fn an_out_of_order_key_is_refused_with_both_keys_and_the_writer_stays_usable() {
    let path = scratch();
    let mut writer = SegmentWriter::create(&path, Options::default()).unwrap();
    writer.add("9").unwrap();
    for refused in ["10", "9", ""] {
        let error = writer.add(refused).unwrap_err();
        assert!(
            error.to_string().contains(&format!("{refused:?}"))
                && error.to_string().contains("\"9\"")
        );
        assert!(
            matches!(error, Error::OutOfOrder { previous, key, .. } if previous == b"9" && key == refused.as_bytes())
        );
    }
    writer.add("90").unwrap();
    assert_eq!(writer.finish().unwrap().keys, 2);
    assert_holds(&Segment::open(&path).unwrap(), ["9", "90"]);
}

#[test]
fn random_keys_and_counters_take_no_more_than_front_coding_and_a_tenth() {
    let mut random = fastrand::Rng::with_seed(2);
    let ids: BTreeSet<_> = (0..100_000).map(|_| random.u128(..).to_be_bytes().to_vec()).collect();
    let digests = (0..50_000).map(|_| format!("{:032x}{:032x}", random.u128(..), random.u128(..)));
    let digests = digests.map(String::into_bytes).collect();
    let counters = (0..300_000_u64).map(|n| n.to_be_bytes().to_vec()).collect();
    let blobs = (0..1000).map(|_| (0..1000).map(|_| random.u8(..)).collect()).collect();
    for keys in [ids, digests, counters, blobs] {
        let keys = Vec::from_iter(keys);
        // A byte for the shared length, a byte for the length of the rest, and the rest.
        let rest = |pair: &[Vec<u8>]| {
            pair[1].len() - pair[0].iter().zip(&pair[1]).take_while(|(a, b)| a == b).count()
        };
        let front_coded: usize = keys.windows(2).map(|pair| 2 + rest(pair)).sum();
        let segment = segment(&keys);
        let sizes = segment.sizes().unwrap();
        assert!(sizes.file - sizes.hash <= (front_coded + front_coded / 10) as u64, "{sizes:?}");
        assert_holds(&segment, &keys);
    }
}

#[test]
#[ignore = "takes a minute"]
fn every_rank_past_2_to_the_24_round_trips() {
    let keys = (0..(1 << 24) + 1000_u64).map(|n| (n * 7).to_be_bytes());
    assert_holds(&segment(keys.clone()), keys);
}
