//! Tests of the two formats of a segment side by side, and of the keys that take the rarer paths of
//! format 2.

use std::collections::BTreeSet;

use trieseg_storage::FileKind;

use super::disk::{DIRECTORY, Disk};
use super::model::assert_agrees;
use super::*;
use crate::harness::golden;
use crate::merge::Merge;
use crate::store::{Store, StoreOptions};
use crate::{Effort, ValueKind};

fn version_of(file: &[u8]) -> u8 {
    file[8]
}

#[test]
fn the_writer_of_format_1_gives_the_bytes_of_the_release() {
    for (name, effort) in [
        ("empty.seg", Effort::Default),
        ("urls.seg", Effort::Default),
        ("plain.seg", Effort::Fast),
        ("columns.seg", Effort::Best),
    ] {
        let segment = Segment::open(golden(&format!("1/{name}"))).unwrap();
        let options = Options::default().effort(effort).hash(segment.has_hash());
        let rewritten = written(|path| {
            let mut writer =
                SegmentWriter::create(path, in_version(1, options.values(segment.value_kind())))?;
            for entry in segment.cursor().into_iter().map(Result::unwrap) {
                match segment.value_kind() {
                    ValueKind::None => writer.add(entry.key)?,
                    _ => writer.insert(entry.key, entry.value)?,
                }
            }
            writer.finish().map(drop)
        });
        assert!(rewritten == segment.source().in_memory().unwrap()[..], "{name}");
    }
    assert_eq!(Options::default().format, FileKind::Segment.latest());
}

#[test]
fn a_merge_rebuilds_every_partition_of_format_1() {
    let (keys, options) = (sample_keys(3000), with_limits(16, 4000));
    // Its partitions have the output's features and a greater effort, so only their format keeps
    // them from being copied.
    let old = bytes_of(&keys, in_version(1, options.clone().effort(Effort::Best)));
    let old = Segment::from_bytes(old).unwrap();
    let merged = written(|path| Merge::new([&old]).write(path, options.clone()).map(drop));
    assert!(version_of(&merged) == 2 && merged == bytes_of(&keys, options));
}

#[test]
fn compaction_upgrades_a_store_that_is_already_one_run() {
    let (disk, keys) = (Disk::default(), sample_keys(3000));
    let open = |version| {
        let segments = in_version(version, disk.options(with_limits(16, 4000)));
        Store::open(DIRECTORY, StoreOptions::default().segments(segments).background(false))
            .unwrap()
    };
    let versions = || {
        let files = disk.files().into_iter();
        let segments = files.filter(|(path, _)| path.extension().is_some_and(|end| end == "seg"));
        Vec::from_iter(segments.map(|(_, file)| version_of(&file)))
    };
    let store = open(1);
    let mut batch = store.batch().unwrap();
    keys.iter().for_each(|key| batch.add(key).unwrap());
    batch.commit().and_then(|_| store.compact_all()).unwrap();
    drop(store);

    let (before, store) = (disk.files(), open(2));
    let listed = || super::store::entries_of(&store.snapshot()).unwrap().into_keys();
    assert!(listed().eq(keys.clone()) && versions() == [1] && disk.files() == before);
    store.compact_all().unwrap();
    assert!(listed().eq(keys.clone()) && versions() == [2]);
}

/// Writes `keys` with the usual limits, and compares every query with the model. Returns the file.
fn checked(keys: impl IntoIterator<Item = Key>) -> Segment {
    let keys = BTreeSet::from_iter(keys);
    let file = bytes_of(&keys, Options::default());
    assert_agrees(&file, &keys, Vec::new());
    Segment::from_bytes(file).unwrap()
}

fn bytes_a_key(segment: &Segment) -> f64 {
    let sizes = segment.sizes().unwrap();
    (sizes.file - sizes.hash) as f64 / segment.len() as f64
}

#[test]
fn ids_take_little_more_than_their_entropy_whatever_their_shape() {
    const KEYS: usize = 20_000;
    // Sorting takes about log2(KEYS / e) bits from each key.
    let sorted_bytes = |random_bits: f64| (random_bits - 12.8) / 8.0;
    let entropies = [122.0, 128.0, 122.0 + 2000_f64.log2(), 12.0 * 10_f64.log2(), 256.0];
    for (kind, random_bits) in entropies.into_iter().enumerate() {
        let regular = checked(ids(kind, KEYS, 0, 1));
        let size = bytes_a_key(&regular);
        assert!(
            regular.has_tails() && size < sorted_bytes(random_bits) + 0.5,
            "kind {kind}: {size}"
        );
        let with_odd_keys = bytes_a_key(&checked(ids(kind, KEYS, 100, 1)));
        assert!(with_odd_keys < 1.05 * size, "kind {kind}: {with_odd_keys} against {size}");
    }
}

#[test]
#[ignore = "is slow"]
fn sweep_each_kind_of_id_in_a_partition_gets_its_own_tails() {
    let table = |kind: usize| {
        ids(kind, 20_000, 0, 2)
            .into_iter()
            .map(move |id| [format!("table {kind}/").into_bytes(), id].concat())
    };
    let apart: f64 = (0..ID_KINDS).map(|kind| bytes_a_key(&checked(table(kind)))).sum();
    let together = checked((0..ID_KINDS).flat_map(table));
    assert_eq!(together.sizes().unwrap().partition_count, 1);
    assert!(
        bytes_a_key(&together) < 1.03 * apart / ID_KINDS as f64,
        "{} against {apart} in all",
        bytes_a_key(&together)
    );
}

#[test]
fn endings_that_repeat_go_in_the_dictionary_and_not_in_tails() {
    let (items, mut random) = (Vec::from_iter(ids(0, 200, 0, 3)), fastrand::Rng::with_seed(3));
    let pair =
        |n: usize| [format!("{:05}:", n / 4).as_bytes(), random.choice(&items).unwrap()].concat();
    let segment = checked((0..20_000).map(pair));
    assert!(!segment.has_tails() && bytes_a_key(&segment) < 4.0, "{}", bytes_a_key(&segment));
}

#[test]
fn the_deepest_and_the_widest_tries_agree_with_the_model() {
    checked((0..700).map(|len| vec![b'a'; len]));
    checked((0..700).map(|len| [vec![b'a'; len], vec![b'b']].concat()));
    // Every separator here ends with a zero byte, which a table of tries cannot hold.
    checked((0..700).map(|len| vec![0; len]));
    checked((0..=u16::MAX).step_by(3).map(|n| n.to_be_bytes().into()));
}

#[test]
fn long_stems_and_long_separators_agree_with_the_model() {
    for len in [120, 254, 255, 256, 300, 5000] {
        let middle = &vec![b'm'; len];
        let key = |n: usize| [&[(n / 500) as u8][..], middle, n.to_string().as_bytes()].concat();
        checked((0..3000).map(key));
    }
}

#[test]
fn random_bytes_among_words_are_stored_as_they_are() {
    let mut random = fastrand::Rng::with_seed(4);
    let blob = |n: usize| {
        let noise = Vec::from_iter((0..1000 + n).map(|_| random.u8(..)));
        [format!("https://1.example/news/{n}/").as_bytes(), &noise, b".jpeg"].concat()
    };
    let blobs = Vec::from_iter((0..100).map(blob));
    let noise = (1000..1100).sum::<usize>() as u64;
    let [without, with] = [0, 100].map(|count| {
        checked(sample_keys(3000).into_iter().chain(blobs[..count].to_vec())).sizes().unwrap()
    });
    // A code for each byte would take nine bits or more.
    assert!(
        with.dictionaries > 0 && with.keys - without.keys < noise + noise / 14,
        "{with:?} {without:?}"
    );
}

/// Keys of several fields, each a counter, a name, a constant or random bytes, with any fan-out.
fn composite_keys(count: usize, seed: u64) -> BTreeSet<Key> {
    let mut random = fastrand::Rng::with_seed(seed);
    let fields = Vec::from_iter((0..random.usize(1..=5)).map(|_| {
        let fan_out = random.choice([1, 3, 30, 250, 2000]).unwrap();
        let len = random.choice([2, 8, 40, 130, 300]).unwrap();
        (random.choice([0, 1, 2, 16, 256]).unwrap(), fan_out, len)
    }));
    let (mut keys, mut key, mut open) = (BTreeSet::new(), Key::new(), Vec::new());
    for step in 0..count {
        while open.pop_if(|&mut (_, left)| left == 0).is_some() {}
        let depth = open.len().saturating_sub(1);
        for (field, &(radix, fan_out, len)) in fields.iter().enumerate().skip(depth) {
            if field == open.len() {
                open.push((key.len(), random.usize(fan_out / 2..=fan_out).max(1)));
            }
            key.truncate(open[field].0);
            open[field].1 -= 1;
            match radix {
                0 => key.extend(
                    format!("{:04}/", open[field].1 + step * usize::from(field == 0)).bytes(),
                ),
                _ => {
                    let len =
                        if seed.is_multiple_of(2) { len } else { random.usize(len / 3..=len) };
                    key.extend((0..len).map(|_| random.usize(..radix) as u8));
                }
            }
        }
        keys.insert(key.clone());
        key.truncate(if open.iter().all(|&(_, left)| left == 0) { 0 } else { key.len() });
    }
    keys
}

/// The model tests use tiny blocks, which never come near the widths of the format's fields.
#[test]
fn composite_keys_verify_under_the_real_limits() {
    for seed in 0..8 {
        let keys = composite_keys(6000, seed);
        let effort = [Effort::Fast, Effort::Default][usize::from(seed % 4 > 1)];
        let segment =
            Segment::from_bytes(bytes_of(&keys, Options::default().effort(effort))).unwrap();
        segment.verify().unwrap();
        assert!(keys_of(segment.cursor()).unwrap().iter().eq(&keys), "seed {seed}");
    }
}
