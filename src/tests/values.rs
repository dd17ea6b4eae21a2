//! Compares every way of reading byte values that are coded with words with a list of the values.

use super::*;
use crate::harness::with_value_words;
use crate::merge::Merge;
use crate::{Effort, ValueCache};

/// A segment of every `step`th of `values`, from the `first` on.
fn segment_of(values: &[Vec<u8>], (first, step): (usize, usize), options: Options) -> Vec<u8> {
    written(|path| {
        let mut writer = SegmentWriter::create(path, options)?;
        let mut entries = values.iter().enumerate().skip(first).step_by(step);
        entries.try_for_each(|(rank, value)| writer.insert(key(rank), value))?;
        writer.finish().map(drop)
    })
}

fn key(rank: usize) -> [u8; 4] {
    (rank as u32).to_be_bytes()
}

fn assert_holds(file: &[u8], values: &[Vec<u8>]) {
    for segment in opened_every_way(file).unwrap() {
        let scanned = |cursor: Cursor| {
            Vec::from_iter(cursor.into_iter().map(|entry| entry.unwrap().value.to_vec()))
        };
        assert!(scanned(segment.cursor()) == values);
        assert!(scanned(segment.cursor().reverse()).iter().rev().eq(values));
        // Close ranks make a reader decode whole blocks, and distant ones single values.
        for step in [1, 5, 37] {
            let ranks = (0..values.len()).step_by(step);
            let batch = segment.get_many(ranks.clone().map(key)).unwrap();
            assert_eq!(batch.len(), ranks.len());
            for (rank, in_batch) in ranks.zip(batch) {
                assert!(*in_batch.unwrap() == values[rank]);
                assert!(*segment.get(key(rank)).unwrap().unwrap() == values[rank]);
            }
        }
        segment.verify().unwrap();
    }
}

/// Mostly short values of a few pieces, among empty, random, long and large ones.
fn any_value() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        60 => any_key(),
        5 => prop::collection::vec(any::<u8>(), 0..300),
        2 => (any::<u8>(), 1000..1050_usize).prop_map(|(byte, len)| vec![byte; len]),
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn coded_values_agree_with_the_model_and_survive_a_merge(
        mut values in prop::collection::vec(any_value(), 20..1500),
        kept_one_in in prop::sample::select(vec![1, 1, 4, 32]),
        options in any_options(),
        memory in prop::sample::select(vec![0, 1 << 30]),
    ) {
        (0..values.len()).filter(|rank| rank % kept_one_in > 0).for_each(|rank| values[rank].clear());
        values[1] = b"so that there is something to train on".to_vec();
        let options = in_version(2, with_value_words(options));
        let file = segment_of(&values, (0, 1), options.clone());
        assert!(Segment::from_bytes(file.clone()).unwrap().has_value_words());
        assert_holds(&file, &values);

        let [even, odd] = [0, 1].map(|start| segment_of(&values, (start, 2), options.clone()));
        let inputs = [Segment::from_bytes(even).unwrap(), by_ranges(&odd).unwrap()];
        let merged = written(|path| Merge::new(&inputs).write(path, options.memory(memory)).map(drop));
        assert_holds(&merged, &values);
    }
}

fn records(count: usize) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(3);
    let record = |_| {
        let status = [200, 301, 404][random.usize(..3)];
        format!(r#"{{"status":{status},"length":{}}}"#, random.u32(..90_000)).into_bytes()
    };
    (0..count).map(record).collect()
}

#[test]
fn empty_values_among_few_others_take_almost_no_space() {
    let dense = records(8000);
    let spread = dense.iter().flat_map(|value| [&[][..]; 31].into_iter().chain([&value[..]]));
    let spread = Vec::from_iter(spread.map(<[u8]>::to_vec));
    let files = [&dense, &spread].map(|values| segment_of(values, (0, 1), Options::default()));
    assert_holds(&files[1], &spread);
    let [dense, sparse] =
        files.map(|file| Segment::from_bytes(file).unwrap().sizes().unwrap().values);
    assert!(sparse < dense + spread.len() as u64 / 6, "{dense} {sparse}");
}

#[test]
fn a_full_block_of_empty_values_is_read() {
    let mut values = vec![Vec::new(); 600];
    values[599] = b"so that there is something to train on".to_vec();
    assert_holds(
        &segment_of(&values, (0, 1), with_value_words(with_limits(256, 1 << 20))),
        &values,
    );
}

#[test]
fn bytes_that_the_sample_lacks_are_escaped_or_left_to_zstd() {
    let (mut values, mut random) = (records(30_000), fastrand::Rng::with_seed(4));
    (0..=u8::MAX).for_each(|byte| values[100 * usize::from(byte)].push(byte));
    values[26_000..26_300].iter_mut().for_each(|value| random.fill(value));
    values[29_999] = vec![7; 100_000];
    let file = segment_of(&values, (0, 1), Options::default());
    assert!(Segment::from_bytes(file.clone()).unwrap().has_value_words());
    assert_holds(&file, &values);
}

#[test]
fn words_are_chosen_only_where_they_are_as_small_as_zstd() {
    let (count, mut random) = (40_000, fastrand::Rng::with_seed(5));
    let noise = Vec::from_iter((0..count).map(|_| random.u128(..).to_le_bytes().to_vec()));
    let like_neighbours = (0..count).map(|rank| noise[rank / 20].clone()).collect();
    let kinds = [
        (records(count), true),
        (records(100), false),
        (records(count).chunks(20).map(<[_]>::concat).collect(), false),
        (vec![Vec::new(); count], false),
        (like_neighbours, false),
        (noise, false),
    ];
    for (values, has_words) in kinds {
        for effort in [Effort::Fast, Effort::Default, Effort::Best] {
            let [only_zstd, chosen] = [1, 2].map(|version| {
                let options = in_version(version, Options::default().effort(effort));
                Segment::from_bytes(segment_of(&values, (0, 1), options)).unwrap()
            });
            assert_eq!((only_zstd.has_value_words(), chosen.has_value_words()), (false, has_words));
            assert!(chosen.sizes().unwrap().values <= only_zstd.sizes().unwrap().values);
        }
    }
}

#[test]
fn words_may_be_larger_than_zstd_where_the_keys_dwarf_the_values() {
    let mut random = fastrand::Rng::with_seed(6);
    // Each value is like its neighbours, which only zstd can use.
    let values = Vec::from_iter((0..150).map(|_| random.u128(..).to_le_bytes()));
    for (suffix_len, has_words) in [(0, false), (1500, true)] {
        let key = |rank| [&key(rank)[..], &b"x".repeat(suffix_len)].concat();
        let file = written(|path| {
            let mut writer = SegmentWriter::create(path, Options::default())?;
            (0..3000).try_for_each(|rank| writer.insert(key(rank), values[rank / 20]))?;
            writer.finish().map(drop)
        });
        let segment = Segment::from_bytes(file).unwrap();
        assert_eq!(segment.has_value_words(), has_words);
        assert_eq!(*segment.get(key(79)).unwrap().unwrap(), values[3]);
    }
}

#[test]
fn coded_values_take_no_room_in_the_cache() {
    let (values, cache) = (records(5000), ValueCache::new(1 << 20));
    let segment = Segment::from_bytes(segment_of(&values, (0, 1), Options::default())).unwrap();
    assert!(*segment.with_cache(&cache).value(77).unwrap().unwrap() == values[77]);
    assert_eq!(cache.used_bytes(), 0);
}

/// A small segment in which most values are empty.
pub(super) fn with_sparse_values() -> Vec<u8> {
    let value = |rank| b"a value".repeat(usize::from(rank % 8 == 3));
    let values = Vec::from_iter((0..60).map(value));
    segment_of(&values, (0, 1), with_value_words(with_limits(32, 1500)).hash(false))
}
