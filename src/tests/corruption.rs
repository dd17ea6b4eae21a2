//! Corrupts small files in many ways, such as by flipping each bit, and checks that every query
//! gives either the right answer or a corruption error, and never panics.

use std::collections::BTreeMap;
use std::fmt::Debug;

use super::*;
use crate::automata::Regex;
use crate::harness::with_value_words;
use crate::io::BlockCache;
use crate::merge::Merge;
use crate::table::{TableIndex, TableIndexWriter};
use crate::{Error, KeyRange, ValueCache, ValueKind};

/// A small segment `file` with its `keys`, and an `other` segment with the same options and
/// slightly different keys, whose bytes can be spliced into it.
pub(super) struct Sample {
    pub keys: Vec<Key>,
    pub file: Vec<u8>,
    other: Vec<u8>,
}

/// A segment of `keys`, in which each value is derived from its key's rank.
pub(super) fn with_values(keys: &[Key], kind: ValueKind, options: Options) -> Vec<u8> {
    written(|path| {
        let mut writer = SegmentWriter::create(path, options.values(kind))?;
        keys.iter().zip(0..).try_for_each(|(key, rank)| match kind {
            ValueKind::None => writer.add(key),
            _ => writer.insert(key, value_of(kind, rank)),
        })?;
        writer.finish().map(drop)
    })
}

pub(super) fn value_of(kind: ValueKind, rank: u64) -> Vec<u8> {
    match kind {
        ValueKind::None => Vec::new(),
        ValueKind::Bytes => format!("the value of the key of rank {rank}").into_bytes(),
        _ => [rank * rank, (rank % 61 / 60) * 500, rank % 3].map(u64::to_le_bytes).concat(),
    }
}

fn fixture() -> (Vec<Key>, Vec<u8>) {
    let keys = Vec::from_iter(sample_keys(150));
    let bytes = bytes_of(&keys, with_limits(16, 1500));
    let sizes = Segment::from_bytes(bytes.clone()).unwrap().sizes().unwrap();
    assert!(sizes.partition_count > 1 && sizes.dictionaries > 0);
    (keys, bytes)
}

/// Small segments that together have every optional feature, in both formats.
pub(super) fn samples() -> Vec<Sample> {
    let full = || with_limits(16, 1500).filter(true).metadata("ours");
    let urls = |len| Vec::from_iter(fixture().0.into_iter().take(len));
    let kinds = [
        (urls(150), ValueKind::None, with_limits(16, 1500)),
        (urls(0), ValueKind::None, Options::default()),
        (urls(3), ValueKind::None, Options::default().hash(false)),
        (urls(40), ValueKind::None, full()),
        (urls(40), ValueKind::Bytes, full()),
        (urls(40), ValueKind::Columns(3), full()),
    ];
    let in_format_1 =
        kinds.clone().map(|(keys, kind, options)| (keys, kind, in_version(1, options)));
    let deep = (1..40).map(|len| [vec![0xff; len], vec![0; len % 2]].concat());
    let with_tails = [
        (Vec::from_iter(ids(3, 100, 30, 1)), ValueKind::None, with_limits(96, 1 << 20)),
        (Vec::from_iter(ids(1, 60, 30, 1)), ValueKind::None, with_limits(96, 1 << 20).hash(false)),
    ];
    let deep_and_long = BTreeSet::from_iter(deep.chain([b"long".repeat(500)]));
    let unusual = [
        (Vec::from_iter(deep_and_long), ValueKind::None, with_limits(96, 1 << 20)),
        (urls(60), ValueKind::None, with_limits(16, 500).fast_hash(true)),
    ];
    let sample = |(keys, kind, options): (Vec<Key>, _, Options)| {
        let changed = keys.iter().map(|key| [&key[..key.len().saturating_sub(1)], b"x"].concat());
        let others = Vec::from_iter(BTreeSet::from_iter(changed));
        let [file, other] = [&keys, &others].map(|keys| with_values(keys, kind, options.clone()));
        Sample { keys, file, other }
    };
    let with_tails = with_tails.map(sample);
    assert!(
        with_tails
            .iter()
            .all(|sample| Segment::from_bytes(sample.file.clone()).unwrap().has_tails())
    );
    let with_words = sample((urls(40), ValueKind::Bytes, with_value_words(with_limits(16, 1500))));
    assert!(Segment::from_bytes(with_words.file.clone()).unwrap().has_value_words());
    let others = kinds.into_iter().chain(in_format_1).chain(unusual).map(sample);
    others.chain(with_tails).chain([with_words]).collect()
}

/// A segment with enough value blocks for the writer to keep a zstd dictionary.
pub(super) fn with_value_dictionary() -> Vec<u8> {
    let file =
        with_values(&Vec::from_iter(sample_keys(600)), ValueKind::Bytes, with_limits(8, 1 << 20));
    assert!(file.windows(4).any(|magic| magic == b"\x37\xa4\x30\xec"));
    file
}

/// The answer, or `None` for a corruption error. Any other error fails the test.
#[track_caller]
pub(super) fn unless_corrupt<T>(answer: Result<T>) -> Option<T> {
    answer.map_err(|error| assert!(matches!(error, Error::Damaged { .. }), "{error}")).ok()
}

#[track_caller]
pub(super) fn right_or_corrupt<T: PartialEq + Debug>(answer: Result<T>, right: T) {
    unless_corrupt(answer).into_iter().for_each(|answer| assert_eq!(answer, right));
}

/// Asserts that no query of a corrupt segment gives a wrong answer, and that `verify` fails. `keys`
/// are those of the intact segment.
fn assert_corruption_detected(keys: &[Key], opened: Result<Segment>) {
    static REGEX: std::sync::LazyLock<Regex> =
        std::sync::LazyLock::new(|| Regex::new("(?s-u).*7/.*").unwrap());
    let Some(segment) = unless_corrupt(opened) else { return };
    let segment = segment.with_cache(&ValueCache::new(0));
    assert_eq!(segment.len(), keys.len() as u64);
    for (key, rank) in keys.iter().zip(0..).step_by(5) {
        let (absent, value) = ([key, &b"x"[..]].concat(), value_of(segment.value_kind(), rank));
        right_or_corrupt(segment.rank(key), Some(rank));
        right_or_corrupt(segment.rank(&absent), None);
        let floor = keys.partition_point(|key| *key <= absent) as u64 - 1;
        right_or_corrupt(segment.floor(&absent).map(|entry| entry.unwrap().rank), floor);
        right_or_corrupt(segment.get(key), Some(value.clone().into()));
        right_or_corrupt(segment.key(rank), Some(key.clone()));
        if segment.has_hash() {
            right_or_corrupt(segment.hash(key), rank);
            right_or_corrupt(segment.get_by_hash(key), value.into());
        }
    }
    right_or_corrupt(segment.rank_many(keys), (0..keys.len() as u64).map(Some).collect());
    let ranks = || (0..keys.len() as u64).step_by(7);
    let some_keys = || keys.iter().step_by(7);
    right_or_corrupt(segment.key_many(ranks()), some_keys().cloned().map(Some).collect());
    let values = ranks().map(|rank| Some(value_of(segment.value_kind(), rank).into()));
    right_or_corrupt(segment.get_many(some_keys()), values.collect());
    if segment.has_hash() {
        right_or_corrupt(segment.hash_many(some_keys()), ranks().collect());
    }
    right_or_corrupt(keys_of(segment.cursor()), keys.to_vec());
    right_or_corrupt(keys_of(segment.cursor().reverse()), keys.iter().rev().cloned().collect());
    let mut search = segment.search(&*REGEX);
    let found = std::iter::from_fn(|| search.next_entry().map(|e| e.map(|e| e.rank())).transpose());
    let matching = (0..).zip(keys).filter(|(_, key)| key.windows(2).any(|pair| pair == b"7/"));
    right_or_corrupt(found.collect::<Result<Vec<_>>>(), matching.map(|(rank, _)| rank).collect());
    assert!(
        unless_corrupt(segment.metadata()).is_none_or(|metadata| matches!(metadata, b"" | b"ours"))
    );
    assert!(unless_corrupt(segment.verify()).is_none());
}

/// Calls `check` with each corrupt variant of `intact`: a bit flipped, truncated at each length,
/// bytes appended, a range zeroed, two ranges swapped, and a range copied in from the file `other`.
pub(super) fn each_change(intact: &[u8], other: &[u8], mut check: impl FnMut(Vec<u8>)) {
    let mut tried = 0;
    let mut try_change = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = intact.to_vec();
        change(&mut bytes);
        if bytes != intact && bytes != other {
            check(bytes);
            tried += 1;
        }
    };
    (0..8 * intact.len()).for_each(|bit| try_change(&|bytes| bytes[bit / 8] ^= 1 << (bit % 8)));
    (1..intact.len()).for_each(|len| try_change(&|bytes| bytes.truncate(len)));
    for tail in [&[0][..], &[0; 4096], intact, other, &intact[intact.len() - 12..]] {
        try_change(&|bytes| bytes.extend(tail));
    }
    for (at, len) in (0..intact.len()).step_by(4).flat_map(|at| [(at, 16), (at, 64), (at, 4096)]) {
        let range = at..intact.len().min(at + len);
        // Keep the header or the footer. Without both, the file is reported as foreign and not as
        // corrupt.
        let keeps_magic = |end: usize| at >= 12 || end + 12 <= intact.len();
        if keeps_magic(range.end) {
            try_change(&|bytes| bytes[range.clone()].fill(0));
        }
        if at + 2 * len <= intact.len() && keeps_magic(at + 2 * len) {
            try_change(&|bytes| bytes[at..at + 2 * len].rotate_left(len));
        }
        // Copying in the footer of `other` would make a corrupt copy of that file instead, so such
        // ranges are skipped.
        if let Some(spliced) = other.get(range.clone()).filter(|_| range.end < other.len()) {
            try_change(&|bytes| bytes[range.clone()].copy_from_slice(spliced));
        }
    }
    println!("{tried} corrupt files");
}

/// One corrupt copy of `intact`, with a single flipped bit, for each block or table whose
/// corruption still lets the segment open. The map's key is the name that errors give that part.
pub(super) fn each_corrupt_part(intact: &[u8]) -> BTreeMap<String, Vec<u8>> {
    let flipped = (0..intact.len()).filter_map(|at| {
        let mut corrupt = intact.to_vec();
        corrupt[at] ^= 1;
        match Segment::from_bytes(corrupt.clone()).ok()?.check_partitions(|| Ok(())) {
            Err(Error::Damaged { part, .. }) => Some((part, corrupt)),
            _ => None,
        }
    });
    flipped.collect()
}

fn assert_every_change_is_caught(open: impl Fn(Vec<u8>) -> Result<Segment>) {
    for Sample { keys, file, other } in samples() {
        each_change(&file, &other, |changed| assert_corruption_detected(&keys, open(changed)));
    }
}

#[test]
fn every_change_to_a_segment_is_caught() {
    assert_every_change_is_caught(Segment::from_bytes);
}

#[test]
#[ignore = "is slow"]
fn sweep_every_change_to_a_mapped_segment() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("changed.seg");
    assert_every_change_is_caught(|bytes| {
        // Some file systems flush a file that is overwritten.
        let _ = std::fs::remove_file(&path);
        std::fs::write(&path, bytes).unwrap();
        Segment::open(&path)
    });
}

#[test]
#[ignore = "is slow"]
fn sweep_every_change_to_a_segment_that_is_read_through_a_cache() {
    let cache = BlockCache::new(1 << 20);
    assert_every_change_is_caught(|bytes| Segment::from_reader(MemoryReader(bytes), &cache));
}

#[test]
#[ignore = "is slow"]
fn sweep_every_change_to_a_pinned_segment() {
    assert_every_change_is_caught(|bytes| Segment::from_reader_pinned(MemoryReader(bytes)));
}

#[test]
#[ignore = "is slow"]
fn sweep_a_change_to_any_byte_of_a_segment_with_a_dictionary_of_values_is_caught() {
    let (keys, intact) = (Vec::from_iter(sample_keys(600)), with_value_dictionary());
    for at in 0..intact.len() {
        let mut changed = intact.clone();
        changed[at] ^= 1 << (at % 8);
        assert_corruption_detected(&keys, Segment::from_bytes(changed));
    }
    println!("{} corrupt files", intact.len());
}

/// Pairs of indexes of one table: in both formats, and with the fast hash. In the second of a pair,
/// every offset is one byte later.
pub(super) fn table_indexes() -> [(Vec<u8>, Vec<u8>); 3] {
    let write = |options: &Options, shift: u64| {
        written(|path| {
            let table = path.with_extension("table");
            std::fs::write(&table, [0; 600]).unwrap();
            let mut writer = TableIndexWriter::create(path, table, options.clone())?;
            (0..60).try_for_each(|n| writer.add(format!("k{n:03}"), 10 * n + shift))?;
            writer.finish().map(drop)
        })
    };
    let options = || with_limits(16, 300).filter(true);
    [in_version(1, options()), options(), options().fast_hash(true)]
        .map(|options| (write(&options, 0), write(&options, 1)))
}

#[test]
fn every_change_to_a_table_index_is_caught() {
    let cache = BlockCache::new(1 << 20);
    for (intact, other) in table_indexes() {
        let prefix = || KeyRange::prefix("k03");
        let right = TableIndex::from_bytes(intact.clone()).unwrap().locate_range(prefix()).unwrap();
        each_change(&intact, &other, |changed| {
            let by_ranges = TableIndex::from_reader(MemoryReader(changed.clone()), &cache);
            let opened = [TableIndex::from_bytes(changed), by_ranges];
            for index in opened.into_iter().filter_map(unless_corrupt) {
                (0..60).for_each(|n| {
                    right_or_corrupt(index.locate(format!("k{n:03}")), 10 * n..10 * n + 10)
                });
                right_or_corrupt(index.locate_range(prefix()), right.clone());
                assert!(unless_corrupt(index.verify()).is_none());
            }
        });
    }
}

#[test]
fn intact_blocks_in_the_wrong_place_are_caught() {
    // Without a dictionary, these keys give blocks of equal length, which can be swapped.
    let keys = |last: u8| Vec::from_iter((0..4).map(|first| vec![first, 200 - first, last]));
    let [ours, theirs] = [7, 9].map(|last| bytes_of(&keys(last), with_limits(1, 1000)));
    let block = Segment::from_bytes(ours.clone()).unwrap().sizes().unwrap().keys as usize / 4;
    let mut swapped = ours.clone();
    swapped[12..12 + 2 * block].rotate_left(block);
    for changed in [swapped, [&theirs[..12 + block], &ours[12 + block..]].concat()] {
        assert_corruption_detected(&keys(7), Segment::from_bytes(changed));
    }
}

#[test]
fn a_merge_gives_corruption_no_fresh_checksum() {
    let (_, bytes) = fixture();
    let directory = tempfile::tempdir().unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        let merged = Segment::from_bytes(changed).and_then(|segment| {
            Merge::new([&segment]).write(directory.path().join("out"), with_limits(16, 1500))
        });
        assert!(matches!(merged, Err(Error::Damaged { .. })), "byte {at}");
    }
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}

#[test]
fn an_error_names_the_block_and_its_checksums() {
    let (keys, mut bytes) = fixture();
    let Err(Error::Damaged { offset, .. }) = (12..)
        .find_map(|at| {
            let mut changed = bytes.clone();
            changed[at] ^= 1;
            let answer = Segment::from_bytes(changed).unwrap().rank(&keys[0]);
            answer
                .as_ref()
                .is_err_and(|error| error.to_string().contains("key block"))
                .then_some(answer)
        })
        .unwrap()
    else {
        panic!("not corruption")
    };
    bytes[offset as usize + 5] ^= 1;
    let message = Segment::from_bytes(bytes).unwrap().verify().unwrap_err().to_string();
    let start = format!(
        "(bytes in memory): key block 0 of partition 0 at byte {offset} is corrupt (checksum "
    );
    assert!(message.starts_with(&start), "{message}");
}
