//! Compares a segment's point and range queries with a `BTreeSet` of the same keys. Also checks
//! that sorting and merging write the expected bytes.

use super::*;
use crate::merge::Merge;
use crate::{Error, KeyRange, SortingWriter};

/// Each key, and its near misses.
pub(super) fn probes(keys: &BTreeSet<Key>, others: Vec<Key>) -> Vec<Key> {
    keys.iter().flat_map(|key| near(key)).chain(others).collect()
}

/// Asserts that every query for one key or rank of the segment `file` agrees with `keys`.
pub(super) fn assert_agrees(file: &[u8], keys: &BTreeSet<Key>, others: Vec<Key>) {
    let (probes, sorted) = (probes(keys, others), Vec::from_iter(keys.iter().cloned()));
    for segment in opened_every_way(file).unwrap() {
        assert_eq!(segment.len(), sorted.len() as u64);
        let batch = segment.rank_many(&probes).unwrap();
        assert_eq!(batch.len(), probes.len());
        for (probe, in_batch) in probes.iter().zip(batch) {
            let rank = sorted.binary_search(probe).ok().map(|rank| rank as u64);
            assert_eq!((segment.rank(probe).unwrap(), in_batch), (rank, rank));
            let lesser = sorted.partition_point(|key| key < probe);
            assert_eq!(segment.lower_bound(probe).unwrap(), lesser as u64);
            let rank_of = |entry: Result<Option<crate::OwnedEntry>>| {
                entry.unwrap().map(|entry| entry.rank as usize)
            };
            assert_eq!(rank_of(segment.ceiling(probe)), (lesser < sorted.len()).then_some(lesser));
            assert_eq!(
                rank_of(segment.floor(probe)),
                (lesser + usize::from(rank.is_some())).checked_sub(1)
            );
            match segment.hash(probe) {
                Ok(hash) => assert!(hash < segment.len() && rank.is_none_or(|rank| rank == hash)),
                Err(error) => assert!(matches!(error, Error::NoHash { .. }) && sorted.is_empty()),
            }
        }
        for probe in probes.iter().step_by(20.max(probes.len() / 500)) {
            let prefixes = Vec::from_iter(sorted.iter().filter(|key| probe.starts_with(key)));
            assert!(
                segment
                    .prefixes_of(probe)
                    .unwrap()
                    .iter()
                    .map(|entry| &entry.key)
                    .eq(prefixes.iter().copied())
            );
            assert_eq!(
                segment.longest_prefix_of(probe).unwrap().map(|entry| entry.key).as_ref(),
                prefixes.last().copied()
            );
        }
        let mut key = b"left over".to_vec();
        for rank in 0..sorted.len() + 2 {
            let found = segment.key_into(rank as u64, &mut key).unwrap();
            assert_eq!(found.then_some(&key), sorted.get(rank));
        }
        let mut cursor = segment.cursor();
        for rank in (0..sorted.len()).rev().step_by(3) {
            cursor.seek_rank(rank as u64);
            for key in sorted[rank..].iter().take(3) {
                assert_eq!(cursor.next_entry().unwrap().unwrap().key(), key);
            }
        }
        segment.verify().unwrap();
    }
}

fn assert_single_keys_agree(config: Config) {
    proptest!(config, |(
        keys in any_keys(1500),
        others in prop::collection::vec(any_key(), 50),
        options in any_options(),
    )| assert_agrees(&bytes_of(&keys, options), &keys, others));
}

#[test]
fn single_keys_agree_with_the_model() {
    assert_single_keys_agree(seeded(60));
}

#[test]
#[ignore = "is slow"]
fn sweep_single_keys_agree_with_the_model() {
    assert_single_keys_agree(Config { rng_seed: RngSeed::Fixed(2027), ..seeded(180) });
}

proptest! {
    #![proptest_config(seeded(240))]

    #[test]
    fn ranges_agree_with_the_model(
        keys in any_keys(1500),
        ranges in prop::collection::vec((any_bound(), any_bound(), any_key()), 20),
        options in any_options(),
    ) {
        use std::ops::RangeBounds;
        for segment in opened_every_way(&bytes_of(&keys, options)).unwrap() {
            assert!(keys_of(segment.cursor()).unwrap().iter().eq(&keys));
            for (start, end, prefix) in &ranges {
                let (bounds, prefix) = ((start.clone(), end.clone()), &prefix[..prefix.len() / 3]);
                let range = KeyRange::prefix(prefix).intersect(bounds.clone());
                let mut cursor = segment.range(range).unwrap();
                for (key, rank) in keys.iter().zip(0..) {
                    if bounds.contains(key) && key.starts_with(prefix) {
                        let entry = cursor.next_entry().unwrap().unwrap();
                        assert_eq!((entry.key(), entry.rank()), (&key[..], rank));
                    }
                }
                assert!(cursor.next_entry().unwrap().is_none());
            }
        }
    }

    #[test]
    fn sorting_gives_the_bytes_of_the_sorted_keys(
        keys in prop::collection::vec(any_key(), 0..1500),
        memory in prop::sample::select(vec![0, 2000, 40_000, 1 << 30]),
        threads in 1..4_usize,
        options in any_options(),
    ) {
        let sorted = written(|path| {
            let mut writer = SortingWriter::create(path, options.clone().memory(memory).threads(threads))?;
            keys.iter().try_for_each(|key| writer.add(key))?;
            writer.finish().map(drop)
        });
        assert_eq!(sorted, bytes_of(BTreeSet::from_iter(&keys), options));
    }
}

#[test]
fn a_merge_copies_partitions_that_no_other_input_touches() {
    let keys = Vec::from_iter(sample_keys(3000));
    let (low, high) = keys.split_at(1500);
    let inputs =
        [low, high].map(|part| bytes_of(part, with_limits(16, 4000).effort(crate::Effort::Best)));
    let segments = inputs.clone().map(|bytes| Segment::from_bytes(bytes).unwrap());
    // The output has a different block size, so it can contain the inputs' bytes only if they were
    // copied.
    let merged = written(|path| Merge::new(&segments).write(path, with_limits(7, 4000)).map(drop));
    for input in inputs {
        assert!(merged.windows(1000).any(|window| window == &input[12..1012]));
    }
    assert_eq!(keys_of(Segment::from_bytes(merged).unwrap().cursor()).unwrap(), keys);

    // An output without the hash has different features, so the partitions are rebuilt. At the fast
    // effort they inherit no dictionary, so their bytes are those of a build.
    let options = || with_limits(7, 4000).hash(false).effort(crate::Effort::Fast);
    let merged = written(|path| Merge::new(&segments).write(path, options()).map(drop));
    assert!(merged == bytes_of(&keys, options()));
}

#[test]
fn a_long_scan_decodes_the_dictionary_and_reads_the_same() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut key = |n: u32| {
        let noise = (0..if n.is_multiple_of(9) { 20 } else { 0 }).map(|_| random.u8(..));
        let tail = ["/", "/index.html", "/a-word-that-is-too-long-to-be-unpacked"][n as usize % 3];
        format!("{n}{tail}").bytes().chain(noise).collect()
    };
    let keys: BTreeSet<Key> = (0..60_000).map(&mut key).collect();
    for file in
        [1, 2].map(|version| bytes_of(&keys, in_version(version, with_limits(256, 500_000))))
    {
        for segment in opened_every_way(&file).unwrap() {
            assert!(keys_of(segment.cursor()).unwrap().iter().eq(&keys));
        }
    }
}

#[test]
fn a_merge_reuses_the_dictionaries_of_an_input_that_has_nearly_all_keys() {
    let mut random = fastrand::Rng::with_seed(3);
    let words = Vec::from_iter((0..500).map(|_| format!("{:x}", random.u32(..))));
    let mut word = || random.choice(&words).unwrap();
    let mut key = |_| format!("{}/{}/{}", word(), word(), word()).into_bytes();
    let keys = BTreeSet::from_iter((0..30_000).map(&mut key));
    let options = || with_limits(256, 150_000);
    let built = bytes_of(&keys, options());
    for (one_in, is_reused) in [(30, true), (2, false)] {
        let part = |is_new| keys.iter().zip(0..).filter(move |(_, n)| (n % one_in == 0) == is_new);
        let files = [false, true].map(|is_new| bytes_of(part(is_new).map(|it| it.0), options()));
        let merged = |inputs: [Segment; 2], options| {
            written(|path| Merge::new(&inputs).write(path, options).map(drop))
        };
        let file = merged(files.clone().map(|file| Segment::from_bytes(file).unwrap()), options());
        assert_eq!(file != built, is_reused);
        assert!(file.len() < built.len() + built.len() / 20);
        let by_ranges = files.map(|file| opened_every_way(&file).unwrap().pop().unwrap());
        assert!(merged(by_ranges, options().threads(1).memory(0)) == file);
        let segment = Segment::from_bytes(file).unwrap();
        segment.verify().unwrap();
        assert!(keys_of(segment.cursor()).unwrap().iter().eq(&keys));
    }
}

#[test]
fn a_few_long_keys_of_another_kind_make_a_merge_train_anew() {
    let short = BTreeSet::from_iter((0..40_000).map(|n| format!("{n:06}").into_bytes()));
    let urls = sample_keys(3000);
    let long = short.iter().step_by(16).zip(urls.iter().cycle());
    let long = BTreeSet::from_iter(long.map(|(key, url)| [&key[..], url].concat()));
    let open = |keys| Segment::from_bytes(bytes_of(keys, Options::default())).unwrap();
    let inputs = [&short, &long].map(open);
    let merged = written(|path| Merge::new(&inputs).write(path, Options::default()).map(drop));
    assert!(merged == bytes_of(short.union(&long), Options::default()));
}
