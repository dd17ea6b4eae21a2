//! Writing a segment, and the queries that return a single answer.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use trieseg::{
    Effort, Options, OwnedEntry, Segment, SegmentWriter, Sizes, SortingWriter, Summary, Value,
    ValueKind,
};

use super::arguments::{Calls, OnlyOwner, borrow_bytes, bytes, items, path, range};
use super::{MANY, WORDS, directory, keys, many_keys, ok, set_of, typed, words};

#[test]
fn a_segment_appears_when_its_writer_finishes() {
    let directory = directory();
    let file = directory.path().join("words");
    let mut writer = ok::<SegmentWriter>(SegmentWriter::create(path(&file), Options::default()));
    for word in WORDS {
        ok::<()>(writer.add(bytes!(word)));
    }
    assert!(!file.exists());
    let Summary { keys, file_bytes, .. } = ok::<Summary>(writer.finish());
    assert_eq!((typed::<u64>(keys), typed::<u64>(file_bytes)), (6, file.metadata().unwrap().len()));

    drop(ok(SegmentWriter::create(file.clone(), Options::default())));
    drop(ok(SortingWriter::create(file.to_str().unwrap(), Options::default())));
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);

    let stored = std::fs::read(&file).unwrap();
    for segment in [
        Segment::open(path(&file)),
        Segment::open(&file),
        Segment::open(file.to_str().unwrap().to_owned()),
        Segment::from_bytes(OnlyOwner(stored.clone())),
        Segment::from_bytes(Arc::<[u8]>::from(&stored[..])),
        Segment::from_bytes(stored),
    ] {
        assert_eq!(keys!(ok::<Segment>(segment).clone().cursor()), WORDS);
    }
}

#[test]
fn a_sorting_writer_takes_any_order_and_duplicates() {
    let directory = directory();
    let file = directory.path().join("words");
    let mut writer = ok::<SortingWriter>(SortingWriter::create(path(&file), Options::default()));
    for word in WORDS.into_iter().rev().chain(WORDS) {
        ok::<()>(writer.add(bytes!(word)));
    }
    assert_eq!(ok::<Summary>(writer.finish()).keys, 6);
    assert_eq!(keys!(ok(Segment::open(&file)).cursor()), WORDS);
}

#[test]
fn sorting_and_verifying_report_progress_to_local_closures() {
    let directory = directory();
    let file = directory.path().join("numbers");
    let mut writer = ok(SortingWriter::create(&file, Options::default().memory(1 << 20)));
    many_keys().for_each(|key| ok(writer.add(key)));
    let count = Cell::new(0);
    let mut calls = Calls(&count);
    let summary = ok::<Summary>(writer.finish_with_progress(move |written: u64| {
        assert!(written <= MANY);
        calls.count();
    }));
    assert!(summary.keys == MANY && count.take() > 0);

    let (segment, mut calls) = (ok(Segment::open(&file)), Calls(&count));
    ok::<()>(segment.verify_with_progress(move |done: u64, total: u64| {
        assert!(done <= total && total == MANY);
        calls.count();
    }));
    assert!(count.get() > 0);
    ok::<()>(segment.verify());
}

#[test]
fn options_choose_what_a_segment_holds() {
    let default = set_of(WORDS, Options::default());
    assert!(typed::<bool>(default.has_hash()) && !typed::<bool>(default.has_filter()));
    assert_eq!(typed::<ValueKind>(default.value_kind()), ValueKind::None);
    assert_eq!(ok::<&[u8]>(default.metadata()), b"");

    for (effort, threads) in [(Effort::Fast, 0), (Effort::Default, 1), (Effort::Best, 3)] {
        let options: Options = Options::default()
            .hash(false)
            .filter(true)
            .effort(effort)
            .values(ValueKind::None)
            .metadata(bytes!("mine"))
            .memory(typed::<usize>(64 << 20))
            .threads(typed::<usize>(threads));
        let segment = set_of(WORDS, options.clone());
        assert!(!segment.has_hash() && segment.has_filter());
        assert_eq!(ok(segment.metadata()), b"mine");
        assert_eq!(keys!(segment.cursor()), WORDS);
    }

    let empty = set_of([""; 0], Options::default().values(ValueKind::Columns(2)));
    assert!(typed::<bool>(empty.is_empty()) && !default.is_empty());
    assert_eq!((empty.len(), empty.value_kind()), (0, ValueKind::Columns(2)));
    assert_eq!((ok(empty.first()), ok(empty.last())), (None, None));
}

#[test]
fn keys_and_ranks_map_to_each_other() {
    let segment = words();
    assert_eq!(typed::<u64>(segment.len()), 6);
    let mut buffer = b"old".to_vec();
    for (rank, word) in (0_u64..).zip(WORDS) {
        assert_eq!(ok::<Option<u64>>(segment.rank(bytes!(word))), Some(rank));
        assert_eq!(ok::<u64>(segment.hash(bytes!(word))), rank);
        assert_eq!(ok::<Option<Vec<u8>>>(segment.key(rank)).unwrap(), word.as_bytes());
        assert!(ok::<bool>(segment.key_into(rank, &mut buffer)) && buffer == word.as_bytes());
    }
    assert_eq!((ok(segment.rank("wal")), ok(segment.key(6))), (None, None));
    assert!(!ok(segment.key_into(6, &mut buffer)) && buffer.is_empty());
    assert!(ok(segment.hash("absent")) < 6);

    let owned = ["wall", "absent", "talk"].map(String::from);
    let queries = items(owned.iter().map(|key| borrow_bytes(key)));
    assert_eq!(ok::<Vec<Option<u64>>>(segment.rank_many(queries)), [Some(5), None, Some(0)]);
    assert_eq!(ok(segment.rank_many::<&String>(&owned)), [Some(5), None, Some(0)]);
}

#[test]
fn a_key_is_any_bytes_in_any_container() {
    let segment = set_of([&b""[..], b"\0", b"a", b"\xff\xff"], Options::default());
    let ranks = [
        segment.rank(""),
        segment.rank([0]),
        segment.rank(String::from("a")),
        segment.rank(vec![0xff, 0xff]),
        segment.rank(b"a"),
        segment.rank(&b"a"[..]),
        segment.rank(&String::from("a")),
        segment.rank(Value::from(b"a".to_vec())),
    ];
    assert_eq!(ranks.map(ok), [0, 1, 2, 3, 2, 2, 2, 2].map(Some));
}

#[test]
fn ordered_queries_find_neighbours_and_prefixes() {
    let segment = words();
    let rank_of = |entry| ok::<Option<OwnedEntry>>(entry).map(|entry| entry.rank);
    assert_eq!(ok::<u64>(segment.lower_bound(bytes!("walkers"))), 4);
    assert_eq!((rank_of(segment.first()), rank_of(segment.last())), (Some(0), Some(5)));
    assert_eq!(rank_of(segment.floor(bytes!("walkers"))), Some(3));
    assert_eq!(rank_of(segment.ceiling(bytes!("walkers"))), Some(4));
    assert_eq!(rank_of(segment.floor("walk")), rank_of(segment.ceiling("walk")));
    assert_eq!((rank_of(segment.floor("a")), rank_of(segment.ceiling("z"))), (None, None));
    assert_eq!(rank_of(segment.longest_prefix_of(bytes!("walking"))), Some(1));
    assert_eq!(rank_of(segment.longest_prefix_of("wal")), None);

    let prefixes = ok::<Vec<OwnedEntry>>(segment.prefixes_of(bytes!("walkers")));
    assert_eq!(Vec::from_iter(prefixes.iter().map(|entry| entry.rank)), [1, 3]);
    let mut entry = prefixes[1].clone();
    assert!(entry == prefixes[1] && entry != prefixes[0]);
    entry.rank += 1;
    let OwnedEntry { key, rank, value, .. } = entry;
    assert_eq!((typed::<Vec<u8>>(key), typed::<u64>(rank)), (b"walker".to_vec(), 4));
    assert_eq!(&*typed::<Value>(value), b"WALKER");
}

#[test]
fn ranges_are_counted_and_sharded() {
    let segment = words();
    assert_eq!(ok::<Range<u64>>(segment.ranks(range!("walk", "wall"))), 1..5);
    assert_eq!(ok::<u64>(segment.count(range!("walk", "wall"))), 4);
    let shards = segment.shards(range!("walk", "wall"), typed::<usize>(2));
    assert_eq!(ok::<Vec<Range<u64>>>(shards), [1..3, 3..5]);
}

#[test]
fn sizes_measure_each_part_of_a_file() {
    let directory = directory();
    let file = directory.path().join("numbers");
    let mut writer = ok(SegmentWriter::create(&file, Options::default().filter(true)));
    many_keys().take(5000).for_each(|key| ok(writer.insert(key, key)));
    ok(writer.finish());

    let sizes = ok::<Sizes>(ok(Segment::open(&file)).sizes());
    let parts: [u64; 5] = [sizes.keys, sizes.hash, sizes.values, sizes.filter, sizes.other];
    assert_eq!(typed::<u64>(sizes.file), file.metadata().unwrap().len());
    assert!(parts.iter().sum::<u64>() <= sizes.file && !parts.contains(&0));
    assert!(typed::<u64>(sizes.dictionaries) <= sizes.keys);
    assert_eq!(typed::<u64>(sizes.segment_count), 1);
    assert!(typed::<u64>(sizes.partition_count) > 0 && typed::<u64>(sizes.block_count) > 0);

    let bare = ok(set_of(WORDS, Options::default().hash(false)).sizes());
    assert_eq!([bare.hash, bare.values, bare.filter], [0; 3]);
    let mut own = Sizes::default();
    own.file += 1;
    assert!(own.file == 1 && own != Sizes::default());
}
