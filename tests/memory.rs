//! Peak memory of the writers, of `Merge` and of compaction, measured by a counting allocator.
//!
//! This is a binary of its own because the allocator is global. The ignored tests repeat the cases
//! at full size; add `--nocapture` to see the peaks.

#![expect(unsafe_code, reason = "a global allocator, and glibc's statistics")]
#![expect(clippy::unwrap_used, clippy::indexing_slicing, reason = "helpers of tests")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempDir;
use trieseg::merge::Merge;
use trieseg::store::{Store, StoreOptions};
use trieseg::{Effort, Options, Segment, SegmentWriter, SortingWriter, Value, ValueKind};

const MIB: usize = 1 << 20;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(freed: usize, allocated: usize) {
    let change = allocated.wrapping_sub(freed);
    PEAK.fetch_max(LIVE.fetch_add(change, Relaxed).wrapping_add(change), Relaxed);
}

// SAFETY: every call is passed to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), size);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// A temporary directory, and the lock that keeps other tests from allocating meanwhile.
struct Case {
    directory: TempDir,
    over_limit: Vec<String>,
    _alone: MutexGuard<'static, ()>,
}

impl Case {
    /// Runs `test`, and then fails if any of its measurements was over its limit.
    fn run(test: impl FnOnce(&mut Self)) {
        static ALONE: Mutex<()> = Mutex::new(());
        let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut case = Self { directory: TempDir::new().unwrap(), over_limit: Vec::new(), _alone };
        test(&mut case);
        assert!(case.over_limit.is_empty(), "{:#?}", case.over_limit);
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn measure<T>(&mut self, name: &str, limit: usize, work: impl FnOnce() -> T) -> T {
        let before = LIVE.load(Relaxed);
        PEAK.store(before, Relaxed);
        let result = work();
        let peak = PEAK.load(Relaxed) - before;
        let line = format!("{name}: {} MiB, limit {}", peak.div_ceil(MIB), limit / MIB);
        println!("{line}");
        self.over_limit.extend((peak > limit).then_some(line));
        result
    }

    /// A segment of ascending `entries`.
    fn segment(&self, entries: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>) -> Segment {
        let mut writer = SegmentWriter::create(self.path("input"), Options::default()).unwrap();
        entries.into_iter().for_each(|(key, value)| writer.insert(key, value).unwrap());
        writer.finish().unwrap();
        Segment::from_bytes(std::fs::read(self.path("input")).unwrap()).unwrap()
    }

    fn store(&self, options: StoreOptions) -> Store {
        let path = TempDir::new_in(&self.directory).unwrap().keep();
        Store::open(path, options.background(false)).unwrap()
    }

    /// Merges `inputs`, and compacts a store that has a sorted run for each. Both must produce
    /// `keys` keys, and use at most `limit` bytes of memory.
    fn merge_and_compact(&mut self, inputs: &[Segment], options: Options, limit: usize, keys: u64) {
        let path = self.path("merged");
        let merge = || Merge::new(inputs).write(&path, options.clone()).unwrap();
        assert_eq!(self.measure("merge", limit, merge).keys, keys);

        let store = self.store(StoreOptions::default().segments(options));
        let mut batch = store.batch().unwrap();
        inputs.iter().for_each(|input| batch.ingest(input).unwrap());
        batch.commit().unwrap();
        assert_eq!(store.snapshot().layer_count(), inputs.len());
        self.measure("compaction", limit, || store.compact_all().unwrap());

        let (merged, snapshot) = (Segment::open(path).unwrap(), store.snapshot());
        assert_eq!((snapshot.layer_count(), snapshot.count(..).unwrap()), (1, keys));
        for entry in inputs.last().unwrap().cursor().into_iter().take(50_000) {
            let entry = entry.unwrap();
            assert!(merged.get(&entry.key).unwrap().unwrap() == entry.value);
            assert!(snapshot.get(&entry.key).unwrap().unwrap() == entry.value);
        }
    }
}

fn options(memory: usize, threads: usize) -> Options {
    Options::default().values(ValueKind::Bytes).memory(memory).threads(threads)
}

/// Bytes that do not compress.
fn noise(seed: u8, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed.into()).fill(&mut bytes);
    bytes
}

/// A merge operator whose result depends on every value, and is no longer than they are.
fn xor(_: &[u8], values: &[Value]) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
    let mut result = values[0].to_vec();
    for value in &values[1..] {
        result.iter_mut().zip(value.iter()).for_each(|(byte, other)| *byte ^= other);
    }
    Ok(result.into())
}

fn xor_of_noise(seeds: impl Iterator<Item = u8>, len: usize) -> Value {
    seeds
        .map(|seed| Value::from(noise(seed, len)))
        .reduce(|a, b| xor(b"", &[a, b]).unwrap())
        .unwrap()
}

/// Measures every writer, a merge and a compaction on `count` values of `len` bytes. The limit
/// includes the caller's copy of a value.
fn large_values(case: &mut Case, count: u8, len: usize, memory: usize, threads: usize) {
    let (options, limit) = (options(memory, threads).effort(Effort::Fast), memory + 4 * len);
    let (sorted, unsorted) = (case.path("sorted"), case.path("unsorted"));
    case.measure("SegmentWriter", limit, || {
        let mut writer = SegmentWriter::create(&sorted, options.clone()).unwrap();
        (0..count).for_each(|n| writer.insert([n], noise(n, len)).unwrap());
        writer.finish().unwrap()
    });
    case.measure("SortingWriter", limit, || {
        let mut writer = SortingWriter::create(&unsorted, options.clone()).unwrap();
        writer.insert([0], "replaced by a large value").unwrap();
        (0..count).rev().for_each(|n| writer.insert([n], noise(n, len)).unwrap());
        writer.finish().unwrap()
    });
    assert!(std::fs::read(sorted).unwrap() == std::fs::read(unsorted).unwrap());

    let plain = StoreOptions::default().segments(options.clone());
    for (name, store_options, keys) in [
        ("batch", plain.clone(), count),
        ("batch with a merge operator", plain.combine("xor", xor), 1),
    ] {
        let store = case.store(store_options);
        case.measure(name, limit, || {
            let mut batch = store.batch().unwrap();
            (0..count).rev().for_each(|n| batch.insert([n % keys], noise(n, len)).unwrap());
            assert_eq!(batch.commit().unwrap().keys, keys.into());
        });
        let expected = xor_of_noise((0..count).step_by(keys.into()), len);
        assert!(store.snapshot().get([0]).unwrap().unwrap() == expected);
    }

    // The inputs overlap, so that no partition is copied. Each has keys after its large value.
    let input =
        |n| case.segment([(vec![0], vec![n]), (vec![1, n], noise(n, len)), (vec![2], vec![n])]);
    let inputs = Vec::from_iter((0..count).map(input));
    case.merge_and_compact(&inputs, options, limit, u64::from(count) + 2);
}

#[test]
fn large_values_take_four_copies_beyond_a_small_budget() {
    Case::run(|case| large_values(case, 7, 16 * MIB, 4 * MIB, 1));
}

#[test]
fn threads_do_not_multiply_the_copies_of_large_values() {
    Case::run(|case| large_values(case, 4, 32 * MIB, 120 * MIB, 8));
}

#[test]
#[ignore = "writes 7 GB"]
fn seven_values_of_128_mib() {
    Case::run(|case| large_values(case, 7, 128 * MIB, 256 * MIB, 8));
}

#[test]
fn compaction_with_a_merge_operator_does_not_hold_all_values_of_a_key() {
    Case::run(|case| {
        let (memory, len) = (4 * MIB, 16 * MIB);
        let options = StoreOptions::default().segments(options(memory, 1).effort(Effort::Fast));
        let store = case.store(options.combine("xor", xor));
        for n in 0..7 {
            let mut batch = store.batch().unwrap();
            batch.insert("key", noise(n, len)).unwrap();
            batch.commit().unwrap();
        }
        case.measure("compaction", memory + 4 * len, || store.compact_all().unwrap());
        assert!(store.snapshot().get("key").unwrap().unwrap() == xor_of_noise(0..7, len));
    });
}

#[test]
fn values_that_a_merge_operator_makes_large_do_not_pile_up_in_a_batch() {
    Case::run(|case| {
        let append = |_: &[u8], parts: &[Value]| {
            Ok(Vec::from_iter(parts.iter().map(|part| &**part)).concat().into())
        };
        let (memory, part, parts) = (16 * MIB, 4096, 1024);
        let options = StoreOptions::default().segments(options(memory, 1).effort(Effort::Fast));
        let store = case.store(options.combine("append", append));
        let mut batch = store.batch().unwrap();
        // A partition holds 16 MiB of values, in a vector that can have twice that capacity.
        case.measure("batch", memory + 32 * MIB + 4 * part * parts, || {
            for key in 0..32 {
                (0..parts).for_each(|n| batch.insert([key], vec![n as u8; part]).unwrap());
            }
            batch.commit().unwrap()
        });
        let expected = Vec::from_iter((0..parts * part).map(|at| (at / part) as u8));
        assert!((0..32).all(|key| *store.snapshot().get([key]).unwrap().unwrap() == expected));
    });
}

/// Sorted phrases over many words, so that a partition gets a large dictionary.
fn phrases(seed: u64, count: usize) -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut random = fastrand::Rng::with_seed(0);
    let words = Vec::from_iter((0..4000).map(|_| [(); 12].map(|()| random.u8(b'a'..=b'z'))));
    random.seed(seed);
    let mut phrase = || [(); 6].map(|()| words[random.usize(..words.len())]).concat();
    let keys = std::collections::BTreeSet::from_iter((0..count).map(|_| phrase()));
    let record = |(key, n): (Vec<u8>, u32)| {
        let status = [200, 301, 404][n as usize % 3];
        (key, format!(r#"{{"status":{status},"length":{}}}"#, n * 7919 % 90_000).into_bytes())
    };
    keys.into_iter().zip(0..).map(record).collect()
}

#[test]
fn many_inputs_share_the_budget() {
    Case::run(|case| {
        let input = case.segment(phrases(1, 15_000));
        case.merge_and_compact(&vec![input; 100], options(16 * MIB, 2), 16 * MIB, 15_000);
    });
}

#[test]
#[ignore = "merges 9 million keys twice"]
fn three_hundred_inputs_under_64_mib() {
    Case::run(|case| {
        let distinct = Vec::from_iter((1..=10).map(|seed| case.segment(phrases(seed, 30_000))));
        let inputs = Vec::from_iter(distinct.iter().cycle().take(300).cloned());
        case.merge_and_compact(&inputs, options(64 * MIB, 2), 64 * MIB, 300_000);
    });
}

#[test]
fn an_input_does_not_keep_the_memory_of_a_long_key() {
    Case::run(|case| {
        // Each input is on its long key only while the merge is near that key.
        let input = |n: u8| {
            let keys = [vec![n, 0], [vec![n, 1], vec![0; MIB / 4]].concat(), vec![n, 2], vec![255]];
            case.segment(keys.map(|key| (key, vec![n])))
        };
        let inputs = Vec::from_iter((0..100).map(input));
        case.merge_and_compact(&inputs, options(64 * MIB, 1), 64 * MIB, 301);
    });
}

/// zstd allocates its dictionaries with `malloc`, out of sight of the counting allocator.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn value_dictionaries_count_against_the_budget_of_a_merge() {
    #[repr(C)]
    struct MallocInfo([std::ffi::c_int; 10]);
    unsafe extern "C" {
        safe fn mallinfo() -> MallocInfo;
    }
    let in_use = || {
        let MallocInfo([_, _, _, _, mapped, _, _, in_arenas, ..]) = mallinfo();
        mapped as usize + in_arenas as usize
    };
    let check = |case: &mut Case, entries: Vec<_>| {
        let path = case.path("input");
        case.segment(entries);
        let inputs = Vec::from_iter((0..300).map(|_| Segment::open(&path).unwrap()));
        let (memory, before, mut peak) = (8 * MIB, in_use(), 0);
        let first_if_all_equal = |_: &[u8], values: &[Value]| {
            assert!(values.iter().all(|value| *value == values[0]));
            Ok(values[0].clone())
        };
        let sample = |input, rank, _| {
            if input == 0 && rank % 500 == 0 {
                peak = peak.max(in_use().saturating_sub(before));
            }
        };
        let merge = Merge::new(&inputs).combine(first_if_all_equal).on_rank(sample);
        merge.write(case.path("merged"), options(memory, 1)).unwrap();
        assert!(peak <= memory, "{peak} bytes");
        let merged = Segment::open(case.path("merged")).unwrap();
        let entries = |it: &Segment| Vec::from_iter(it.cursor().into_iter().map(Result::unwrap));
        assert!(entries(&merged) == entries(&inputs[0]));
    };
    // Short values get a dictionary of words, and long ones a zstd dictionary.
    let long = phrases(1, 600).into_iter().map(|(key, value)| (key, value.repeat(10)));
    for entries in [phrases(1, 5000), long.collect()] {
        Case::run(|case| check(case, entries));
    }
}

#[test]
fn batch_lookups_of_long_keys_keep_to_the_budget() {
    Case::run(|case| {
        let keys = || (0..2000_u32).map(|n| [&[b'k'; 32 << 10][..], &n.to_be_bytes()].concat());
        let store =
            case.store(StoreOptions::default().segments(Options::default().memory(16 * MIB)));
        let mut batch = store.batch().unwrap();
        let are_new = case.measure("adding", 24 * MIB, || batch.add_many_if_new(keys()).unwrap());
        batch.commit().unwrap();
        let are_there =
            case.measure("asking", 8 * MIB, || store.snapshot().contains_many(keys()).unwrap());
        assert!(are_new == [true; 2000] && are_there == are_new);
    });
}
