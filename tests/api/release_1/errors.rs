//! Every variant and field of `Error`, and the failures that return each.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::io;
use std::ops::Range;
use std::path::PathBuf;

use trieseg::automata::{Fuzzy, Regex};
use trieseg::merge::Merge;
use trieseg::store::{Store, StoreOptions};
use trieseg::table::{TableIndex, TableIndexWriter};
use trieseg::whole::MonotoneHash;
use trieseg::{Error, MAX_KEY_LEN, Options, Segment, SegmentWriter, Value, ValueKind};

use super::{WORDS, directory, keys, ok, set_of, typed, words};

/// Compiles only if each variant has these fields with these types, and they can be moved out.
macro_rules! variants {
    ($($variant:ident { $($field:ident: $type:ty),* })+) => {
        fn take_apart(error: Error) {
            match error {
                $(Error::$variant { $($field,)* .. } => { $(typed::<$type>($field);)* })+
                _ => {}
            }
        }
    };
}

variants! {
    Io { path: PathBuf, action: &'static str, source: io::Error }
    Damaged { path: PathBuf, part: String, offset: u64, check: String }
    WrongKind { path: PathBuf, expected: &'static str, found: Option<&'static str> }
    Unsupported { path: PathBuf, feature: String }
    OutOfOrder { previous: Vec<u8>, key: Vec<u8> }
    KeyTooLong { len: usize }
    SetTooLarge { limit: u64 }
    NoHash { path: PathBuf }
    ValueTooLong { len: usize, limit: usize }
    WrongValueKind { expected: ValueKind, found: ValueKind }
    BadPattern { reason: String }
    Combine { key: Vec<u8>, source: Box<dyn std::error::Error + Send + Sync> }
    Locked { path: PathBuf }
    WrongCombine { path: PathBuf, expected: Option<String> }
    NoRanks { path: PathBuf }
    NeedsReopening { path: PathBuf }
    TableChanged { path: PathBuf }
    BadOffset { offset: u64, allowed: Range<u64> }
    Cancelled {}
    AlreadyFailed {}
}

/// Asserts that `$result` is an error that matches the pattern, and that it can be displayed.
macro_rules! fails {
    ($result:expr, $($pattern:tt)+) => {{
        let error: Error = $result.unwrap_err();
        assert!(matches!(&error, $($pattern)+), "{error:?}");
        assert!(!error.to_string().is_empty());
    }};
}

#[test]
fn the_result_alias_takes_one_or_two_parameters() {
    fn open_nothing() -> trieseg::Result<Segment, Box<dyn std::error::Error + Send + Sync>> {
        let opened: trieseg::Result<Segment> = Segment::from_bytes(b"");
        Ok(typed::<Result<Segment, Error>>(opened)?)
    }
    assert!(open_nothing().unwrap_err().is::<Error>());
}

#[test]
fn a_missing_foreign_or_truncated_file_is_named() {
    let directory = directory();
    let [missing, text, hash, cut] =
        ["missing", "text", "hash", "cut"].map(|name| directory.path().join(name));
    fails!(Segment::open(&missing), Error::Io { path, source, .. }
        if *path == missing && source.kind() == io::ErrorKind::NotFound);

    std::fs::write(&text, "This is a text file.\n".repeat(100)).unwrap();
    fails!(Segment::open(&text), Error::WrongKind { path, found: None, .. } if *path == text);
    ok(ok(MonotoneHash::build(WORDS)).save(&hash));
    fails!(Segment::open(&hash), Error::WrongKind { found: Some(_), .. });

    let mut writer = ok(SegmentWriter::create(&cut, Options::default()));
    WORDS.iter().for_each(|word| ok(writer.add(word)));
    ok(writer.finish());
    let stored = std::fs::read(&cut).unwrap();
    std::fs::write(&cut, &stored[..stored.len() - 1]).unwrap();
    let verified = Segment::open(&cut).and_then(|segment| segment.verify());
    fails!(verified, Error::Damaged { path, .. } if *path == cut);
}

#[test]
fn a_writer_refuses_a_bad_entry_and_goes_on() {
    let directory = directory();
    let file = directory.path().join("segment");
    let mut writer = ok(SegmentWriter::create(&file, Options::default()));
    ok(writer.add("b"));
    fails!(writer.add("a"), Error::OutOfOrder { previous, key, .. } if previous == b"b" && key == b"a");
    fails!(writer.add("b"), Error::OutOfOrder { .. });
    fails!(writer.add(vec![b'c'; MAX_KEY_LEN + 1]), Error::KeyTooLong { len, .. }
        if *len == MAX_KEY_LEN + 1);
    fails!(
        writer.insert("c", "value"),
        Error::WrongValueKind { expected: ValueKind::None, found: ValueKind::Bytes, .. }
    );
    fails!(writer.insert_columns("c", &[0; 256]), Error::ValueTooLong { len, limit, .. } if len > limit);
    ok(writer.add("c"));
    ok(writer.finish());
    assert_eq!(keys!(ok(Segment::open(&file)).cursor()), ["b", "c"]);
}

#[test]
fn a_query_that_cannot_be_answered_fails() {
    fails!(set_of(WORDS, Options::default().hash(false)).hash("walk"), Error::NoHash { .. });
    fails!(ok(MonotoneHash::build([""; 0])).hash("walk"), Error::NoHash { .. });
    fails!(MonotoneHash::build(["b", "a"]), Error::OutOfOrder { .. });
    fails!(Regex::new("("), Error::BadPattern { .. });
    fails!(Fuzzy::new("walk", u8::MAX), Error::BadPattern { .. });
}

#[test]
fn the_error_of_a_merge_operator_comes_back_with_its_key() {
    let (segment, directory) = (words(), directory());
    let file = directory.path().join("merged");
    let merge = Merge::new([&segment, &segment]).range("wall"..);
    let failing = merge.combine(|_, _| Err(std::fmt::Error.into()));
    fails!(failing.write(&file, Options::default()), Error::Combine { key, source, .. }
        if key == b"wall" && source.is::<std::fmt::Error>());
    assert!(!file.exists());
}

#[test]
fn a_store_refuses_a_second_writer_and_the_wrong_options() {
    let directory = directory();
    let location = directory.path().join("store");
    let named = |name: &str| {
        StoreOptions::default().background(false).combine(name, |_, _| Ok(Value::default()))
    };
    assert!(Store::open(&location, named("first").create(false)).is_err() && !location.exists());

    let store = ok(Store::open(&location, named("first")));
    fails!(Store::open(&location, named("first")), Error::Locked { .. });
    for _ in 0..2 {
        let mut batch = ok(store.batch());
        fails!(batch.ingest(&words()), Error::WrongValueKind { .. });
        ok(batch.add("twice"));
        ok(batch.commit());
    }
    // A later release may have ranks in more cases.
    match store.snapshot() {
        snapshot if snapshot.has_ranks() => assert_eq!(ok(snapshot.rank("twice")), Some(0)),
        snapshot => fails!(snapshot.rank("twice"), Error::NoRanks { .. }),
    }
    drop(store);

    fails!(Store::open(&location, named("second")), Error::WrongCombine { expected: Some(name), .. }
        if name == "first");
    let with_values = named("first").segments(Options::default().values(ValueKind::Bytes));
    fails!(Store::open(&location, with_values), Error::WrongValueKind { .. });
}

#[test]
fn a_table_index_refuses_a_bad_offset_and_a_changed_table() {
    let directory = directory();
    let [table, file] = ["table", "index"].map(|name| directory.path().join(name));
    std::fs::write(&table, "ant;bee;").unwrap();
    let mut writer = ok(TableIndexWriter::create(&file, &table, Options::default()));
    ok(writer.add("ant", 0));
    fails!(writer.add("bee", 8), Error::BadOffset { offset: 8, allowed, .. } if *allowed == (1..8));
    ok(writer.add("bee", 4));
    ok(writer.finish());

    std::fs::write(&table, "ant;bee;cat;").unwrap();
    let index = ok(TableIndex::open(&file));
    fails!(index.with_table(&table), Error::TableChanged { path, .. } if *path == table);
}
