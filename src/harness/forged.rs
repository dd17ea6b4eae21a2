//! Fuzz target bodies that run every query on a *forged* file: mutated bytes with recomputed
//! checksums.
//!
//! Checksums guard against accidents only, so such a file may give wrong answers. But it must not
//! make a reader panic, hang, or reach outside it. Each body returns how many queries were
//! answered.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::checksums::with_valid_checksums;
use super::disk::{DIRECTORY, Disk};
use super::reader::MemoryReader;
use super::{Key, Without, golden, near, opened_every_way, with_limits, written_on};
use crate::cpu::Cpu;
use crate::io::BlockCache;
use crate::merge::{Merge, Operation};
use crate::store::{Snapshot, Store, StoreOptions};
use crate::table::TableIndex;
use crate::values::operands_in;
use crate::whole::{MonotoneHash, StringDictionary};
use crate::{Cursor, Effort, Error, Result, Segment, SegmentWriter, ValueCache, ValueKind};

/// About how many keys are looked up in one file.
const PROBES: usize = 8;
/// Limits a scan, because a small valid file can hold many long keys.
const MAX_KEY_BYTES: usize = 1 << 20;

/// A hash of the input, which chooses among checks that are too slow to run on every input.
fn choice(file: &[u8]) -> usize {
    xxhash_rust::xxh3::xxh3_64(file) as u32 as usize
}

/// The keys up to the first error.
fn scan(mut cursor: Cursor) -> Vec<Key> {
    let (mut keys, mut bytes) = (Vec::new(), 0);
    while let Ok(Some(entry)) = cursor.next_entry()
        && bytes < MAX_KEY_BYTES
    {
        bytes += entry.key().len() + 1;
        keys.push(entry.key().to_vec());
    }
    keys
}

/// Ranks spread evenly over `0..len`, followed by `len`, which is out of range.
fn ranks(len: u64, choice: usize) -> impl Iterator<Item = u64> {
    let step = len / PROBES as u64 + 1;
    let spread = (0..PROBES as u64).map(move |number| number * step + choice as u64 % step);
    spread.filter(move |&rank| rank < len).chain([len])
}

/// Runs every query on a forged segment, and then merges it.
pub fn segment(input: &[u8]) -> usize {
    let file = with_valid_checksums(input);
    let (choice, mut answered) = (choice(&file), 0);
    let segments = opened_every_way(&file).unwrap_or_default();
    for (number, segment) in segments.iter().enumerate() {
        let segment = &segment.clone().with_cache(&ValueCache::new(0));
        let (keys, reversed) = (scan(segment.cursor()), scan(segment.cursor().reverse()));
        for rank in ranks(segment.len(), choice) {
            let key =
                segment.key(rank).ok().flatten().unwrap_or(b"https://1.example/news/5".into());
            let _ = (segment.value(rank), segment.get_by_hash(&key), segment.prefixes_of(&key));
            let mut probes = near(&key);
            let _ = (segment.rank_many(&probes), segment.floor(&probes[4]));
            probes.sort();
            let _ = (segment.get_many(&probes), segment.key_many([rank, rank / 2]));
            let _ = segment.hash_many(&probes);
            for probe in probes {
                answered += usize::from(segment.rank(&probe).is_ok());
                let _ = (segment.lower_bound(&probe), segment.hash(&probe));
            }
        }
        ranks(segment.len(), choice)
            .for_each(|rank| drop(scan(segment.slice(rank..rank.saturating_add(3)))));
        for cursor in [segment.cursor(), segment.cursor().reverse()] {
            let mut search = cursor.search(Without(choice as u8 % 16 + b'0'));
            while let Ok(Some(_)) = search.next_entry() {}
        }
        let _ = (segment.sizes(), segment.metadata(), segment.get(""), segment.last());
        let is_small = keys.len() as u64 == segment.len() && reversed.len() == keys.len();
        if is_small && choice % segments.len() == number {
            if segment.verify().is_ok() {
                assert!(keys.iter().rev().eq(&reversed) && keys.is_sorted_by(|a, b| a < b));
                let found = segment.rank_many(&keys).unwrap();
                assert!(found.into_iter().eq((0..segment.len()).map(Some)));
                for entry in segment.cursor().into_iter().map(Result::unwrap) {
                    assert!(segment.value(entry.rank).unwrap() == Some(entry.value));
                }
            }
            merge(segment, &keys, choice >> 8);
        }
    }
    answered
}

/// Merges `forged`, whose keys are `keys`, with itself or with an intact segment. The bits of
/// `choice` select the operation, the inputs, and whether the result is also written or `forged` is
/// ingested into a store.
fn merge(forged: &Segment, keys: &[Key], choice: usize) {
    static INTACT: LazyLock<Segment> = LazyLock::new(|| {
        let keys = (0..60).map(|n| format!("https://{}.example/news/{:02}/", n / 20, n % 20 * 5));
        let bytes = written_on(&Disk::default(), with_limits(7, 1000), |path, options| {
            let mut writer = SegmentWriter::create(path, options)?;
            keys.into_iter().try_for_each(|key| writer.add(key)).and_then(|()| writer.finish())
        });
        Segment::from_bytes(bytes.unwrap()).unwrap()
    });
    let operations = [
        Operation::Union,
        Operation::Intersection,
        Operation::Difference,
        Operation::SymmetricDifference,
    ];
    let other = if choice & 4 == 0 { forged } else { &INTACT };
    let inputs = if choice & 8 == 0 { [forged, other] } else { [other, forged] };
    let merge = || Merge::new(inputs).operation(operations[choice % 4]);
    for mut cursor in
        [merge().cursor(), merge().cursor().map(|c| c.reverse())].into_iter().flatten()
    {
        while let Ok(Some(_)) = cursor.next_entry() {}
    }
    let options = with_limits(16, 4000).effort(Effort::Fast).filter(forged.has_filter());
    match choice >> 4 & 31 {
        0 | 1 => drop(written_on(&Disk::default(), options, |path, options| {
            merge().write(path, options)
        })),
        2 => {
            let options = Disk::default().options(options.values(forged.value_kind()));
            let store =
                Store::open(DIRECTORY, StoreOptions::default().segments(options).background(false));
            let store = store.unwrap();
            let _ = commit_and_compact(
                &store,
                Some(forged),
                keys.get(keys.len() / 2).map_or(&[], Vec::as_slice),
            );
        }
        _ => {}
    }
}

fn commit_and_compact(store: &Store, ingested: Option<&Segment>, deleted: &[u8]) -> Result<()> {
    let mut batch = store.batch()?;
    ingested.into_iter().try_for_each(|segment| batch.ingest(segment))?;
    batch.delete(deleted)?;
    batch.commit()?;
    query(&store.snapshot(), 0);
    store.compact().and_then(|()| store.compact_all())
}

fn query(snapshot: &Snapshot, choice: usize) -> usize {
    let mut answered = 0;
    for (key, rank) in ranks(300, choice).map(|rank| (format!("key {rank}"), rank)) {
        answered += usize::from(snapshot.get(&key).is_ok());
        let _ =
            (snapshot.rank(&key), snapshot.hash(&key), snapshot.key(rank), snapshot.value(rank));
    }
    let _ = (snapshot.sizes(), snapshot.count("key 2".."key 3"));
    let mut search = snapshot.cursor().reverse().search(Without(b'1'));
    while let Ok(Some(entry)) = search.next_entry() {
        let _ = entry.value();
    }
    answered
}

/// The golden stores. Files of the same name have the same bytes, except for the manifests.
pub(crate) const GOLDEN_STORES: [&str; 4] =
    ["1/set-store", "1/combining-store", "2/store-of-both-formats", "2/store-with-operands"];

/// Opens and queries a store that has a forged manifest and the segments of the golden stores. It
/// also reads the input as a list of operands, which is the other layout that only a store has.
pub fn manifest(input: &[u8]) -> usize {
    static FILES: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
        let files = GOLDEN_STORES.map(|name| golden(name).read_dir().unwrap());
        let read = |file: std::fs::DirEntry| {
            (Path::new(DIRECTORY).join(file.file_name()), std::fs::read(file.path()).unwrap())
        };
        files.into_iter().flatten().map(|file| read(file.unwrap())).collect()
    });
    let operands = operands_in(Ok(input.to_vec().into()), true, |_| Error::Cancelled {});
    assert!(
        operands.iter().flatten().map(|operand| operand.len() + 1).sum::<usize>() <= input.len()
    );
    let (disk, file) = (Disk::default(), with_valid_checksums(input));
    FILES.iter().for_each(|(path, bytes)| disk.set(path, Some(bytes)));
    disk.set(&Path::new(DIRECTORY).join("trieseg.manifest"), Some(&file));
    let segments = disk.options(with_limits(16, 4000).effort(Effort::Fast));
    let plain = StoreOptions::default().segments(segments).background(false);
    let with_operator = plain.clone().combine("append", |_, values| Ok(values[0].clone()));
    let mut answered = 0;
    for options in [plain, with_operator] {
        let Ok(snapshot) = Snapshot::open_with(DIRECTORY, &options) else { continue };
        answered += query(&snapshot, choice(&file));
        if snapshot.verify().is_ok() {
            for entry in snapshot.cursor().into_entries() {
                let (key, value) = entry.unwrap();
                let is_set = snapshot.value_kind() == ValueKind::None;
                assert!(snapshot.get(key).unwrap().unwrap() == value && is_set == value.is_empty());
            }
        }
        if choice(&file).is_multiple_of(4) {
            let _ = commit_and_compact(&Store::open(DIRECTORY, options).unwrap(), None, b"key 7");
        }
    }
    answered
}

/// Queries a forged table index. If its fingerprint matches the golden table, also reads the table
/// through it.
pub fn table_index(input: &[u8]) -> usize {
    let file = with_valid_checksums(input);
    let Ok(index) = TableIndex::from_bytes(file.clone()) else { return 0 };
    let _ = (index.verify(), index.sizes(), index.metadata());
    let keys =
        Vec::from_iter(ranks(600, choice(&file)).flat_map(|n| near(format!("k{n:03}").as_bytes())));
    if let Ok(table) = index.clone().with_table(golden("1/table.tsv")) {
        keys.iter().step_by(7).for_each(|key| drop(table.read(key, &mut Vec::new())));
    }
    for key in keys.iter().step_by(5) {
        let _ = (index.locate_floor(key), index.locate_range(crate::KeyRange::prefix(key)));
    }
    let answered = |index: TableIndex| keys.iter().filter(|key| index.locate(key).is_ok()).count();
    let by_ranges = TableIndex::from_reader(MemoryReader(file), &BlockCache::new(1 << 20));
    Cpu::all().into_iter().map(|cpu| index.clone().on(cpu)).chain(by_ranges).map(answered).sum()
}

/// Queries a forged string dictionary or monotone hash.
pub fn whole(input: &[u8]) -> usize {
    let (file, mut answered) = (with_valid_checksums(input), 0);
    let choice = choice(&file);
    if let Ok(dictionary) = StringDictionary::from_bytes(file.clone()) {
        dictionary.average_height();
        for dictionary in Cpu::all().into_iter().map(|cpu| dictionary.clone().on(cpu)) {
            for id in ranks(dictionary.len(), choice) {
                let key = dictionary.key(id).ok().flatten().unwrap_or(b"123/page".into());
                answered += near(&key).iter().filter(|key| dictionary.id(key).is_ok()).count();
            }
        }
    }
    if let Ok(hash) = MonotoneHash::from_bytes(file) {
        hash.average_height();
        for hash in Cpu::all().into_iter().map(|cpu| hash.clone().on(cpu)) {
            for key in ranks(9000, choice).flat_map(|n| near(format!("{n}ing").as_bytes())) {
                answered += usize::from(hash.hash(key).is_ok());
            }
        }
    }
    answered
}
