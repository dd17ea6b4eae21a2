//! The fuzz target body that builds a segment from generated entries, and compares every query with
//! a `BTreeMap`.

use std::collections::BTreeMap;

use super::disk::Disk;
use super::{
    Key, Without, in_version, near, opened_every_way, with_limits, with_value_words, written_on,
};
use crate::cpu::Cpu;
use crate::merge::{Merge, Operation};
use crate::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};
use crate::{Effort, KeyRange, Options, Segment, SegmentWriter, SortingWriter, ValueKind};

type Map = BTreeMap<Key, Vec<u8>>;

const MAX_ENTRIES: usize = 400;
const MAX_BASE_KEY_LEN: usize = 700;
const MAX_PROBED_KEYS: usize = 20;

/// Decodes `input` into entries. Each step keeps a prefix of the last key, appends bytes, and
/// derives a family of similar keys, so that a short input yields enough keys to train a
/// dictionary.
fn entries(mut input: &[u8], kind: ValueKind) -> Vec<(Key, Vec<u8>)> {
    let (mut entries, mut key) = (Vec::new(), Key::new());
    while let Some((&[kept, len, family], rest)) = input.split_first_chunk() {
        let bytes;
        (bytes, input) = rest.split_at(rest.len().min(usize::from(len % 32)));
        key.truncate(kept.into());
        let tail = bytes.repeat(if len >= 224 { 16 } else { 1 });
        for member in 0..=if family < 128 { 0 } else { family % 128 * 2 + 1 } {
            let middle = match (member, len / 32 % 4) {
                (0, _) => Vec::new(),
                (_, 0) => vec![member],
                (_, 1) => vec![kept; member.into()],
                (_, 2) => member.to_string().into_bytes(),
                _ => id(kept, member),
            };
            let wide = u64::MAX.unbounded_shr(u32::from(kept) % 65) / (u64::from(member) + 1);
            let value = match kind {
                ValueKind::None => Vec::new(),
                ValueKind::Bytes => tail.repeat(usize::from(member % 3)),
                _ => [entries.len() as u64, wide].map(u64::to_le_bytes).concat(),
            };
            entries.push(([&key[..], &middle, &tail].concat(), value));
        }
        key.extend(tail.iter().take(MAX_BASE_KEY_LEN.saturating_sub(key.len())));
        if entries.len() >= MAX_ENTRIES {
            break;
        }
    }
    entries
}

/// A pseudorandom id, whose alphabet and length depend on `seed`. A family of them gets tails.
fn id(seed: u8, member: u8) -> Key {
    let noise = xxhash_rust::xxh3::xxh3_128(&[seed, member]);
    let id = match seed % 3 {
        0 => noise.to_be_bytes().into(),
        1 => format!("{noise:032x}").into_bytes(),
        _ => format!("{:07}", noise % 10_000_000).into_bytes(),
    };
    // A few are odd.
    id[..id.len() - usize::from(member % 32 == seed)].to_vec()
}

fn build<'a>(entries: impl Iterator<Item = (&'a Key, &'a Vec<u8>)>, options: &Options) -> Vec<u8> {
    let file = written_on(&Disk::default(), options.clone(), |path, options| {
        let kind = options.values.unwrap();
        let mut writer = SegmentWriter::create(path, options)?;
        for (key, value) in entries {
            if kind == ValueKind::None { writer.add(key)? } else { writer.insert(key, value)? }
        }
        writer.finish()
    });
    file.unwrap()
}

fn probes(map: &Map) -> impl Iterator<Item = Key> {
    map.keys()
        .step_by(map.len() / MAX_PROBED_KEYS + 1)
        .flat_map(|key| near(key))
        .chain([Key::new()])
}

fn assert_matches_model(segment: &Segment, map: &Map, excluded_byte: u8) {
    let keys = Vec::from_iter(map.keys());
    let pairs = |cursor: crate::Cursor| {
        Vec::from_iter(
            cursor.into_iter().map(|entry| entry.unwrap()).map(|e| (e.key, e.value.to_vec())),
        )
    };
    assert!(pairs(segment.cursor()).into_iter().eq(map.clone()));
    assert!(pairs(segment.cursor().reverse()).into_iter().rev().eq(map.clone()));
    let mut probes = Vec::from_iter(probes(map));
    if excluded_byte & 8 != 0 {
        probes.sort();
    }
    for (probe, in_batch) in probes.iter().zip(segment.rank_many(&probes).unwrap()) {
        let lesser = keys.partition_point(|&key| key < probe) as u64;
        let rank = map.contains_key(probe).then_some(lesser);
        assert_eq!((segment.rank(probe).unwrap(), in_batch), (rank, rank));
        assert_eq!(segment.lower_bound(probe).unwrap(), lesser);
        assert_eq!(segment.key(lesser).unwrap().as_ref(), keys.get(lesser as usize).copied());
        assert_eq!(segment.get(probe).unwrap().as_deref(), map.get(probe).map(Vec::as_slice));
        assert!(rank.is_none_or(|rank| segment.hash(probe).unwrap() == rank));
        let below = map.range(probe.clone()..).take_while(|(key, _)| key.starts_with(probe));
        assert_eq!(segment.count(KeyRange::prefix(probe)).unwrap(), below.count() as u64);
    }
    let matching =
        keys.iter().filter(|key| key.len().is_multiple_of(2) && !key.contains(&excluded_byte));
    let mut forward = segment.search(Without(excluded_byte));
    let mut backward = segment.cursor().reverse().search(Without(excluded_byte));
    for (first, last) in matching.clone().zip(matching.rev()) {
        assert_eq!(forward.next_entry().unwrap().unwrap().key(), *first);
        assert_eq!(backward.next_entry().unwrap().unwrap().key(), *last);
    }
    assert!(forward.next_entry().unwrap().is_none() && backward.next_entry().unwrap().is_none());
}

fn assert_whole_sets_match_model(map: &Map, options: DictionaryOptions) {
    let dictionary = StringDictionary::build(map.keys(), options).unwrap();
    let hash = MonotoneHash::build(map.keys()).unwrap();
    for cpu in Cpu::all() {
        let (dictionary, hash) = (dictionary.clone().on(cpu), hash.clone().on(cpu));
        assert!(map.keys().map(|key| hash.hash(key).unwrap()).eq(0..hash.len()));
        for probe in probes(map) {
            let found = dictionary.id(&probe).unwrap().and_then(|id| dictionary.key(id).unwrap());
            assert_eq!(found, map.contains_key(&probe).then_some(probe));
        }
    }
}

/// Runs the fuzz target. The first three bytes choose the options, the build method (sorted writer,
/// sorting writer, merge or whole-set structures) and the byte that the search excludes, which
/// also picks the format, the kind of hash, the coding of values and the order of the batch. The rest
/// encode the entries.
pub fn model(input: &[u8]) {
    let Some((&[layout, method, excluded_byte], input)) = input.split_first_chunk() else { return };
    let (layout, method) = (usize::from(layout), usize::from(method));
    let kind = [ValueKind::None, ValueKind::Bytes, ValueKind::Columns(2)][layout / 16 % 3];
    let options = with_limits([256, 1, 3, 50][layout % 4], [1 << 20, 2500][layout / 4 % 2])
        .filter(layout & 8 != 0)
        .fast_hash(excluded_byte & 4 != 0)
        .effort([Effort::Fast, Effort::Default, Effort::Best][layout / 86])
        .values(kind);
    let options = in_version(if excluded_byte % 4 == 3 { 1 } else { 2 }, options);
    let options = if excluded_byte % 4 < 2 { with_value_words(options) } else { options };
    let given = entries(input, kind);
    let map = Map::from_iter(given.iter().cloned());
    let (disk, mut expected) = (Disk::default(), map.clone());
    let file = match method % 4 {
        0 => Ok(build(map.iter(), &options)),
        1 => written_on(&disk, options.memory(100 << (method / 16)), |path, options| {
            let mut writer = SortingWriter::create(path, options)?;
            for (key, value) in &given {
                if kind == ValueKind::None {
                    writer.add(key)?
                } else {
                    writer.insert(key, value)?
                }
            }
            writer.finish()
        }),
        2 => {
            let halves = given.split_at(given.len() / 2);
            let [old, new] = [halves.0, halves.1].map(|half| Map::from_iter(half.iter().cloned()));
            let (operation, keeps): (_, fn(bool, bool) -> bool) = match method / 4 % 4 {
                0 => (Operation::Union, |old, new| old | new),
                1 => (Operation::Intersection, |old, new| old & new),
                2 => (Operation::Difference, |old, new| old & !new),
                _ => (Operation::SymmetricDifference, |old, new| old ^ new),
            };
            expected.retain(|key, _| keeps(old.contains_key(key), new.contains_key(key)));
            let inputs =
                [old, new].map(|half| Segment::from_bytes(build(half.iter(), &options)).unwrap());
            let merge = Merge::new(&inputs).operation(operation);
            written_on(&disk, options, |path, options| merge.write(path, options))
        }
        _ => {
            let paths = [Paths::Lexicographic, Paths::Centroid][method / 4 % 2];
            let options = DictionaryOptions::default().paths(paths).compress(method & 8 == 0);
            return assert_whole_sets_match_model(&map, options);
        }
    };
    for segment in opened_every_way(&file.unwrap()).unwrap() {
        assert_matches_model(&segment, &expected, excluded_byte);
    }
}
