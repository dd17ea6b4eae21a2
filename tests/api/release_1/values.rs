//! Byte values, integer columns and the value cache.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use trieseg::{Options, Segment, SegmentWriter, SortingWriter, Value, ValueCache, ValueKind};

use super::arguments::bytes;
use super::{WORDS, directory, many_keys, map_of, ok, set_of, typed, words};

#[test]
fn a_value_is_found_by_key_by_hash_and_by_rank() {
    let segment = words();
    assert_eq!(segment.value_kind(), ValueKind::Bytes);
    assert_eq!(&*ok::<Option<Value>>(segment.get(bytes!("walk"))).unwrap(), b"WALK");
    assert_eq!(&*ok::<Value>(segment.get_by_hash(bytes!("walk"))), b"WALK");
    assert_eq!(&*ok::<Option<Value>>(segment.value(1_u64)).unwrap(), b"WALK");
    assert_eq!((ok(segment.get("wal")), ok(segment.value(6))), (None, None));
    assert_eq!(ok(set_of(WORDS, Options::default()).get("walk")), Some(Value::default()));
}

/// The two writers have the same methods, and share no trait.
macro_rules! check_writer {
    ($writer:ident) => {{
        let directory = directory();
        let file = directory.path().join("values");
        let mut writer = ok($writer::create(&file, Options::default()));
        ok::<()>(writer.insert(bytes!("a"), bytes!("one")));
        ok(writer.insert(String::from("b"), Vec::new()));
        ok(writer.finish());
        let segment = ok(Segment::open(&file));
        assert_eq!(&*ok(segment.get("a")).unwrap(), b"one");
        assert_eq!(&*ok(segment.get("b")).unwrap(), b"");

        let file = directory.path().join("columns");
        let options = Options::default().values(ValueKind::Columns(2));
        let mut writer = ok($writer::create(&file, options));
        ok::<()>(writer.insert_columns(bytes!("a"), &[1, u64::MAX]));
        ok(writer.insert_columns("b", &vec![3, 4]));
        ok(writer.insert("c", Value::from_columns(&[5, 6])));
        ok(writer.finish());
        let segment = ok(Segment::open(&file));
        assert_eq!(segment.value_kind(), ValueKind::Columns(2));
        for (key, columns) in [("a", [1, u64::MAX]), ("b", [3, 4]), ("c", [5, 6])] {
            assert_eq!(Vec::from_iter(ok(segment.get(key)).unwrap().columns()), columns);
        }
    }};
}

#[test]
fn both_writers_take_bytes_and_columns() {
    check_writer!(SegmentWriter);
    check_writer!(SortingWriter);
}

#[test]
fn a_sorting_writer_keeps_the_last_value_of_a_key() {
    let directory = directory();
    let file = directory.path().join("values");
    let mut writer = ok(SortingWriter::create(&file, Options::default()));
    for (key, value) in [("b", "old"), ("a", "only"), ("b", "new")] {
        ok(writer.insert(key, value));
    }
    ok(writer.finish());
    assert_eq!(&*ok(ok(Segment::open(&file)).get("b")).unwrap(), b"new");
}

/// The auto traits of an `impl Trait` are visible to callers, so they are promised too.
fn columns_of(
    value: &Value,
) -> impl ExactSizeIterator<Item = u64>
+ DoubleEndedIterator
+ Clone
+ Send
+ Sync
+ Unpin
+ std::panic::UnwindSafe
+ std::panic::RefUnwindSafe {
    value.columns()
}

#[test]
fn columns_are_little_endian_integers() {
    let value: Value = Value::from_columns(&[1, 2]);
    let stored = [1_u64, 2].map(u64::to_le_bytes).concat();
    assert_eq!(typed::<&[u8]>(&value), stored);
    assert_eq!(typed::<&[u8]>(value.as_ref()), stored);
    assert_eq!(value.clone(), Value::from(stored));
    assert_ne!(value, Value::default());
    assert!(Value::default().is_empty());
    assert_eq!(typed::<Option<u64>>(value.column(1_usize)), Some(2));
    assert_eq!(value.column(2), None);
    assert_eq!(columns_of(&value).len(), 2);
    assert_eq!(Vec::from_iter(columns_of(&value).rev()), [2, 1]);
}

#[test]
fn a_segment_uses_the_cache_that_it_is_given() {
    let segment = map_of(many_keys().take(2000).map(|key| (key, key.repeat(10))));
    for capacity in [0_usize, 8 << 20] {
        let cache: ValueCache = ValueCache::new(capacity);
        assert_eq!(typed::<usize>(cache.used_bytes()), 0);
        // A clone is a handle to the same cache, and the segment does not borrow it.
        let cached: Segment = segment.clone().with_cache(&cache.clone());
        for key in many_keys().take(2000) {
            assert_eq!(*ok(cached.get(key)).unwrap(), key.repeat(10));
        }
        assert!(cache.used_bytes() <= capacity);
        assert_eq!(cache.used_bytes() > 0, capacity > 0);
    }
}
