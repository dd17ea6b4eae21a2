//! Tests of values: bytes and integer columns, their sizes and limits, the value cache, and merge
//! operators.

use trieseg::merge::Merge;
use trieseg::store::{Store, StoreOptions};
use trieseg::{Effort, Error, MAX_VALUE_LEN, SortingWriter, ValueCache, ValueKind};

use super::*;

fn segment_bytes(
    options: Options,
    fill: impl FnOnce(&mut SegmentWriter) -> trieseg::Result<()>,
) -> Vec<u8> {
    let path = scratch();
    let mut writer = SegmentWriter::create(&path, options).unwrap();
    fill(&mut writer).unwrap();
    writer.finish().unwrap();
    std::fs::read(path).unwrap()
}

fn open(fill: impl FnOnce(&mut SegmentWriter) -> trieseg::Result<()>) -> Segment {
    Segment::from_bytes(segment_bytes(Options::default(), fill)).unwrap()
}

fn record(n: u32) -> String {
    format!(
        r#"{{"status":{},"length":{},"type":"text/html"}}"#,
        [200, 301, 404][n as usize % 3],
        n.wrapping_mul(2_654_435_761) % 90_000
    )
}

fn records(writer: &mut SegmentWriter) -> trieseg::Result<()> {
    (0..30_000_u32).try_for_each(|n| writer.insert(n.to_be_bytes(), record(n)))
}

#[test]
fn empty_and_large_values_come_back() {
    let large: Vec<_> = (0..256 << 20).map(|at: u32| (at / 1000) as u8).collect();
    let entries =
        [("a", &b"small"[..]), ("b", b""), ("c", &large[..5000]), ("d", &large), ("e", b"after")];
    let segment =
        open(|writer| entries.iter().try_for_each(|(key, value)| writer.insert(key, value)));
    for (key, value) in entries {
        assert!(*segment.get(key).unwrap().unwrap() == *value);
    }
    assert_eq!(segment.get("f").unwrap(), None);
}

#[test]
fn an_entry_of_the_wrong_kind_or_size_is_refused_and_the_writer_stays_usable() {
    let segment = open(|writer| {
        assert!(matches!(
            writer.insert("a", vec![0; MAX_VALUE_LEN + 1]),
            Err(Error::ValueTooLong { .. })
        ));
        assert!(matches!(writer.insert_columns("a", &[0; 256]), Err(Error::ValueTooLong { .. })));
        writer.insert_columns("a", &[1, 2])?;
        for refused in
            [writer.add("b"), writer.insert("b", "text"), writer.insert_columns("b", &[1])]
        {
            assert!(matches!(
                refused,
                Err(Error::WrongValueKind { expected: ValueKind::Columns(2), .. })
            ));
        }
        writer.insert_columns("b", &[3, 4])
    });
    assert!(segment.get("b").unwrap().unwrap().columns().eq([3, 4]));
    let merged =
        Merge::new([&segment, &super::segment(["a"])]).write(scratch(), Options::default());
    assert!(matches!(merged, Err(Error::WrongValueKind { .. })));
    Merge::new([&open(|_| Ok(())), &segment]).write(scratch(), Options::default()).unwrap();
}

#[test]
fn a_rising_column_and_a_skewed_one_take_a_few_bits() {
    let (mut random, mut offset) = (fastrand::Rng::with_seed(4), 1 << 50);
    let segment = open(|writer| {
        (0..100_000_u32).try_for_each(|n| {
            let frequency = 1 + if n % 200 == 0 { 300 } else { random.u64(..2) };
            offset += 2 * frequency;
            writer.insert_columns(n.to_be_bytes(), &[offset, frequency])
        })
    });
    assert!(segment.sizes().unwrap().values * 8 < 9 * segment.len());
}

#[test]
fn small_records_are_compressed_at_every_effort() {
    for effort in [Effort::Fast, Effort::Default, Effort::Best] {
        let segment =
            Segment::from_bytes(segment_bytes(Options::default().effort(effort), records)).unwrap();
        assert!(segment.sizes().unwrap().values < 7 * segment.len());
        assert!(
            segment
                .cursor()
                .into_iter()
                .zip(0..)
                .all(|(entry, n)| *entry.unwrap().value == *record(n).as_bytes())
        );
    }
}

#[test]
fn a_value_through_the_hash_reads_no_key_block() {
    let mut bytes = segment_bytes(Options::default(), records);
    let sizes = Segment::from_bytes(bytes.clone()).unwrap().sizes().unwrap();
    // The key blocks come first, after the header.
    bytes[12..][..(sizes.keys - sizes.dictionaries) as usize].fill(0);
    let segment = Segment::from_bytes(bytes).unwrap();
    assert!(matches!(segment.get(7_u32.to_be_bytes()), Err(Error::Damaged { .. })));
    assert_eq!(*segment.get_by_hash(7_u32.to_be_bytes()).unwrap(), *record(7).as_bytes());
}

#[test]
fn segments_share_a_bounded_cache_without_mixing_their_values() {
    let cache = ValueCache::new(200_000);
    // Short values can be read without the cache.
    let record = |n| record(n).repeat(8);
    let first =
        open(|writer| (0..30_000_u32).try_for_each(|n| writer.insert(n.to_be_bytes(), record(n))));
    let first = first.with_cache(&cache);
    let second = open(|writer| {
        (0..30_000_u32).try_for_each(|n| writer.insert(n.to_be_bytes(), record(n + 1)))
    });
    let second = second.with_cache(&cache);
    for n in (0..30_000).step_by(29) {
        assert_eq!(*first.value(n.into()).unwrap().unwrap(), *record(n).as_bytes());
        assert_eq!(*second.value(n.into()).unwrap().unwrap(), *record(n + 1).as_bytes());
    }
    assert!((100_000..=200_000).contains(&cache.used_bytes()));
    assert!(first.with_cache(&ValueCache::new(0)).value(5).unwrap().is_some());
}

#[test]
fn the_cache_keeps_any_value_that_fits_and_stays_within_its_bound() {
    const MIB: usize = 1 << 20;
    let lens = [5 * MIB, 5 * MIB, 7 * MIB, 9 * MIB];
    let cache = ValueCache::new(8 * MIB);
    let large =
        open(|writer| (0..4).try_for_each(|n| writer.insert([n], vec![n; lens[n as usize]])));
    let small =
        open(|writer| (0..8000_u32).try_for_each(|n| writer.insert(n.to_be_bytes(), [7; 1024])));
    let [large, small] = [large, small].map(|segment| segment.with_cache(&cache));
    let is_cached = |segment: &Segment, rank| {
        let [first, second] = [(); 2].map(|()| segment.value(rank).unwrap().unwrap());
        assert!(first == second && cache.used_bytes() <= 8 * MIB);
        first.as_ptr() == second.as_ptr()
    };
    assert!((0..8000).all(|rank| is_cached(&small, rank)));
    assert_eq!([0, 1, 2, 3].map(|rank| is_cached(&large, rank)), [true, true, true, false]);

    // A large value stays while it is in use, and then gives its space back.
    let held = large.value(2).unwrap().unwrap();
    let is_held = || large.value(2).unwrap().unwrap().as_ptr() == held.as_ptr();
    assert!((0..24_000).all(|n| is_cached(&small, n % 8000) && is_held()));
    assert!((0..24_000).all(|n| is_cached(&small, n % 8000)));
    assert!(cache.used_bytes() > 7 * MIB && !is_held());
}

#[test]
fn bytes_of_the_wrong_length_for_columns_are_refused_with_the_key_and_both_lengths() {
    let options = Options::default().values(ValueKind::Columns(2));
    let segment = open(|writer| writer.insert_columns("key", &[1, 2]));
    let merge = Merge::new([&segment, &segment]).combine(|_, _| Ok(vec![0; 11].into()));
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(&directory, StoreOptions::default().segments(options.clone())).unwrap();
    for result in [
        merge.write(scratch(), Options::default()).map(drop),
        SegmentWriter::create(scratch(), options.clone()).unwrap().insert("key", [0; 11]),
        SortingWriter::create(scratch(), options).unwrap().insert("key", [0; 11]),
        store.batch().unwrap().insert("key", [0; 11]),
    ] {
        let error = result.unwrap_err();
        assert_eq!(
            error.to_string(),
            "the value of \"key\" has 11 bytes, but must have 16 for 2 integer columns"
        );
        assert!(matches!(
            error,
            Error::WrongValueKind { expected: ValueKind::Columns(2), found: ValueKind::Bytes, .. }
        ));
    }
}

#[test]
fn large_and_small_changes_to_a_key_keep_their_order_under_any_budget() {
    let append = |_: &[u8], parts: &[trieseg::Value]| {
        Ok(Vec::from_iter(parts.iter().map(|part| &**part)).concat().into())
    };
    for (memory, threads) in [(0, 1), (1 << 20, 1), (4 << 20, 3), (1 << 30, 3)] {
        for appends in [false, true] {
            let options = Options::default().values(ValueKind::Bytes).memory(memory);
            let options = StoreOptions::default().segments(options.threads(threads));
            let options = if appends { options.combine("append", append) } else { options };
            let directory = tempfile::tempdir().unwrap();
            let store = Store::open(&directory, options).unwrap();
            let (mut batch, mut random) = (store.batch().unwrap(), fastrand::Rng::with_seed(5));
            let mut model = std::collections::BTreeMap::<_, Vec<u8>>::new();
            for step in 0..=u8::MAX {
                let key = vec![random.u8(..6)];
                if random.u8(..25) == 0 {
                    batch.delete(&key).unwrap();
                    model.remove(&key);
                    continue;
                }
                let value = vec![step; [0, 9, 30_000, 65_535, 65_536, 300_000][random.usize(..6)]];
                batch.insert(&key, &value).unwrap();
                let expected = model.entry(key).or_default();
                expected.truncate(if appends { usize::MAX } else { 0 });
                expected.extend(value);
            }
            batch.commit().unwrap();
            let snapshot = store.snapshot();
            let entries = snapshot.cursor().into_entries().map(Result::unwrap);
            assert!(entries.map(|(key, value)| (key, value.to_vec())).eq(model));
        }
    }
}

#[test]
fn metadata_comes_back() {
    let segment =
        Segment::from_bytes(segment_bytes(Options::default().metadata("schema 7"), |_| Ok(())))
            .unwrap();
    assert_eq!(segment.metadata().unwrap(), b"schema 7");
    assert_eq!(open(|_| Ok(())).metadata().unwrap(), b"");
}

#[test]
fn an_error_from_the_merge_operator_stops_the_merge() {
    let segment = open(|writer| writer.insert("key", "value"));
    let merge = Merge::new([&segment, &segment]).combine(|_, _| Err("bad postings".into()));
    let error = merge.write(scratch(), Options::default()).unwrap_err();
    assert_eq!(error.to_string(), "the merge operator failed on the key \"key\": bad postings");
}

#[test]
#[ignore = "writes 4.3 GB"]
fn a_value_beyond_byte_2_to_the_32_is_read() {
    let value = |n: u32| {
        let mut value = vec![0; 1 << 20];
        fastrand::Rng::with_seed(n.into()).fill(&mut value);
        value
    };
    let path = scratch();
    let mut writer = SegmentWriter::create(&path, Options::default().effort(Effort::Fast)).unwrap();
    (0..4150_u32).for_each(|n| writer.insert(n.to_be_bytes(), value(n)).unwrap());
    assert!(writer.finish().unwrap().file_bytes > (1 << 32) + (1 << 25));
    assert!(
        *Segment::open(&path).unwrap().get(4149_u32.to_be_bytes()).unwrap().unwrap() == value(4149)
    );
}
