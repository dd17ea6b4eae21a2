//! Segments that are read by ranges: how many reads a query takes, and what it does when one goes
//! wrong or has to wait.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::corruption::{samples, with_value_dictionary, with_values};
use super::*;
use crate::automata::Regex;
use crate::io::{BlockCache, ReadAt, SuppliedRanges};
use crate::merge::{Merge, Operation};
use crate::{Error, Sizes, ValueCache, ValueKind};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Fails,
    /// Fills half of the buffer, and reports success.
    IsShort,
    FlipsBitAt {
        eighths: usize,
    },
}

/// A reader that counts what is asked of it, and can spoil the read of one number.
struct Watched {
    reader: MemoryReader,
    fault: Option<(usize, Fault)>,
    reads: AtomicUsize,
    /// Reads that are asked for together count once.
    round_trips: AtomicUsize,
}

impl Watched {
    fn new(bytes: &[u8], fault: Option<(usize, Fault)>) -> Arc<Self> {
        let reader = MemoryReader(bytes.to_vec());
        Arc::new(Self { reader, fault, reads: 0.into(), round_trips: 0.into() })
    }

    fn round_trips_of<T>(&self, query: impl FnOnce() -> Result<T>) -> usize {
        self.round_trips.store(0, Relaxed);
        query().unwrap();
        self.round_trips.load(Relaxed)
    }
}

impl ReadAt for Watched {
    fn size(&self) -> u64 {
        self.reader.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_many(&mut [(offset, buffer)])
    }

    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        self.round_trips.fetch_add(1, Relaxed);
        self.reader.read_many(reads)?;
        for (_, buffer) in reads {
            let (number, len) = (self.reads.fetch_add(1, Relaxed), buffer.len());
            match self.fault.filter(|fault| fault.0 == number).map(|fault| fault.1) {
                Some(Fault::Fails) => return Err(ErrorKind::ConnectionReset.into()),
                Some(Fault::IsShort) => buffer[len / 2..].fill(0),
                Some(Fault::FlipsBitAt { eighths }) => buffer[(len - 1) * eighths / 8] ^= 0x10,
                None => {}
            }
        }
        Ok(())
    }
}

/// A query, with its answer as text.
type Query<'a> = Box<dyn Fn(&Segment) -> Result<String> + 'a>;

fn every_query(keys: &[Key]) -> Vec<Query<'_>> {
    static REGEX: std::sync::LazyLock<Regex> =
        std::sync::LazyLock::new(|| Regex::new("(?s-u).*7.*").unwrap());
    let mut queries = Vec::<Query>::new();
    macro_rules! ask {
        ($segment:ident: $($query:expr),+ $(,)?) => {{
            $(queries.push(Box::new(move |$segment| Ok(format!("{:?}", $query))));)+
        }};
    }
    for (key, rank) in keys.iter().zip(0..).step_by(keys.len() / 3 + 1) {
        ask!(segment:
            segment.rank(key)?,
            segment.get(key)?,
            segment.key(rank)?,
            segment.floor(&near(key)[6])?,
            segment.prefixes_of(key)?,
            segment.has_hash().then(|| segment.get_by_hash(key)).transpose()?,
        );
    }
    let merged = |segment: &Segment, copies| {
        let mut writer = SegmentWriter::new(Vec::new(), with_limits(16, 1500))?;
        Merge::new(vec![segment; copies]).write_to(&mut writer)?;
        Result::<Vec<_>>::from_iter(Segment::from_bytes(writer.finish_into_inner()?.0)?.cursor())
    };
    ask!(segment:
        segment.rank_many(keys)?,
        segment.get_many(keys.iter().rev().step_by(9))?,
        segment.key_many((0..segment.len()).step_by(9))?,
        segment.has_hash().then(|| segment.hash_many(keys.iter().step_by(9))).transpose()?,
        Result::<Vec<_>>::from_iter(segment.cursor())?,
        Result::<Vec<_>>::from_iter(segment.cursor().reverse())?,
        Result::<Vec<_>>::from_iter(segment.search(&*REGEX))?,
        (segment.metadata()?, segment.sizes()?),
        segment.verify()?,
        merged(segment, 1)?,
        merged(segment, 2)?,
    );
    queries
}

/// The keys and the bytes of small segments of every kind.
fn files() -> Vec<(Vec<Key>, Vec<u8>)> {
    let with_dictionary = (Vec::from_iter(sample_keys(600)), with_value_dictionary());
    samples()
        .into_iter()
        .map(|sample| (sample.keys, sample.file))
        .chain([with_dictionary])
        .collect()
}

fn open(reader: impl ReadAt + 'static, cache: &BlockCache) -> Result<Segment> {
    Ok(Segment::from_reader(reader, cache)?.with_cache(&ValueCache::new(1 << 20)))
}

#[test]
fn a_spoiled_read_gives_the_right_answer_or_an_error_and_a_retry_succeeds() {
    let flips = [0, 4, 8].map(|eighths| Fault::FlipsBitAt { eighths });
    let faults = Vec::from_iter([Fault::Fails, Fault::IsShort].into_iter().chain(flips));
    for (keys, file) in files() {
        let intact = Segment::from_bytes(file.clone()).unwrap();
        // Without a cache, the segment pins what it reads.
        let caches = [None, Some(0), Some(1 << 20)];
        for (query, cache_bytes) in every_query(&keys).iter().flat_map(|q| caches.map(|c| (q, c))) {
            let right = query(&intact).unwrap();
            // Returns the number of reads, and of errors.
            let run = |fault| {
                let (reader, cache) =
                    (Watched::new(&file, fault), cache_bytes.map(BlockCache::new));
                let mut errors = 0;
                let mut expected = |error: Error| {
                    match (fault.unwrap().1, &error) {
                        (Fault::Fails, Error::Io { source, .. }) => {
                            assert_eq!(source.kind(), ErrorKind::ConnectionReset);
                        }
                        (Fault::IsShort | Fault::FlipsBitAt { .. }, Error::Damaged { .. }) => {}
                        _ => panic!("{fault:?}: {error}"),
                    }
                    errors += 1;
                };
                let open = || match &cache {
                    Some(cache) => open(Arc::clone(&reader), cache),
                    None => Segment::from_reader_pinned(Arc::clone(&reader)),
                };
                let segment = open().map_err(&mut expected).or_else(|()| open()).unwrap();
                let answer = query(&segment).map_err(&mut expected).or_else(|()| query(&segment));
                assert_eq!(answer.unwrap(), right, "{fault:?}");
                (reader.reads.load(Relaxed), errors)
            };
            for (number, &fault) in
                (0..run(None).0).flat_map(|n| faults.iter().map(move |f| (n, f)))
            {
                let errors = run(Some((number, fault))).1;
                assert!(errors == 1 || errors == 0 && !matches!(fault, Fault::Fails), "{number}");
            }
        }
    }
}

/// Runs `query` until `ranges` has all that it needs of `file`.
fn supplied<T>(ranges: &SuppliedRanges, file: &[u8], mut query: impl FnMut() -> Result<T>) -> T {
    loop {
        match (query(), ranges.take_missing()) {
            (answer, missing) if missing.is_empty() => return answer.unwrap(),
            (answer, missing) => {
                let error = io::Error::from(answer.map(drop).unwrap_err());
                assert_eq!(error.kind(), ErrorKind::WouldBlock);
                for range in missing {
                    ranges.insert(range.start, &file[range.start as usize..range.end as usize]);
                }
            }
        }
    }
}

#[test]
fn every_query_completes_on_supplied_ranges_without_a_cache() {
    for (keys, file) in files() {
        let intact = Segment::from_bytes(file.clone()).unwrap();
        let no_ranges = || SuppliedRanges::new(file.len() as u64, "supplied");
        let ranges = no_ranges();
        let segment = supplied(&ranges, &file, || open(ranges.clone(), &BlockCache::new(0)));
        for query in every_query(&keys) {
            let ranges = no_ranges();
            let segment = segment.with_reader(ranges.clone());
            assert_eq!(supplied(&ranges, &file, || query(&segment)), query(&intact).unwrap());
        }
        for is_reversed in [false, true] {
            let [mut cursor, expected] = [&segment, &intact]
                .map(|of| if is_reversed { of.cursor().reverse() } else { of.cursor() });
            for expected in expected {
                ranges.clear();
                let next = || Ok(cursor.next_entry()?.map(|entry| entry.key().to_vec()));
                assert_eq!(supplied(&ranges, &file, next), Some(expected.unwrap().key));
            }
        }
    }
}

/// A segment with values, of several partitions that are larger than what opening reads.
fn large(version: u16) -> (Vec<Key>, Vec<u8>) {
    let keys = Vec::from_iter(ids(4, 40_000, 0, 1));
    let options = in_version(version, with_limits(256, 600_000)).effort(crate::Effort::Fast);
    let file = with_values(&keys, ValueKind::Bytes, options);
    (keys, file)
}

#[test]
fn lookups_take_one_read_once_the_tables_are_cached() {
    // In format 1 the tables lie between the blocks, and only the section table says where.
    for (version, for_tables) in [(1, 2), (2, 1)] {
        let ((keys, file), cache) = (large(version), BlockCache::new(64 << 20));
        let reader = Watched::new(&file, None);
        let segment = open(Arc::clone(&reader), &cache).unwrap();
        assert_eq!(reader.round_trips.load(Relaxed), 1);
        assert_eq!(reader.round_trips_of(|| segment.rank(&keys[0])), for_tables + 1);
        assert_eq!(reader.round_trips_of(|| segment.rank(&keys[0])), 0);
        assert_eq!(reader.round_trips_of(|| segment.rank(&keys[1500])), 1);
        assert_eq!(reader.round_trips_of(|| segment.get(&keys[3000])), 2);
        let in_new_partitions = || segment.rank_many(keys.iter().step_by(500));
        assert_eq!(reader.round_trips_of(in_new_partitions), for_tables + 1);
        assert_eq!(reader.round_trips_of(|| segment.rank_many(keys.iter().step_by(40))), 1);
        assert_eq!(reader.round_trips_of(|| segment.get_many(keys.iter().step_by(40))), 1);
        assert_eq!(reader.round_trips_of(|| segment.hash_many(keys.iter().step_by(40))), 1);
        let segment = open(Arc::clone(&reader), &cache).unwrap();
        assert_eq!(reader.round_trips_of(|| segment.key_many(5000..9000)), for_tables + 1);
    }
}

#[test]
fn a_scan_reads_ahead_and_stays_within_the_cache() {
    for (version, is_reversed) in [(1, false), (2, false), (2, true)] {
        let ((keys, file), cache) = (large(version), BlockCache::new(200_000));
        let reader = Watched::new(&file, None);
        let segment = open(Arc::clone(&reader), &cache).unwrap();
        let cursor = if is_reversed { segment.cursor().reverse() } else { segment.cursor() };
        let trips =
            reader.round_trips_of(|| keys_of(cursor).map(|k| assert_eq!(k.len(), keys.len())));
        let sizes = segment.sizes().unwrap();
        assert!(sizes.partition_count > 2 && sizes.block_count > 100);
        assert!(trips as u64 <= 3 * sizes.partition_count + 4, "{trips} for {sizes:?}");
        assert!((1..=200_000).contains(&cache.used_bytes()));
    }
}

#[test]
fn reverse_searches_and_short_seeks_read_ahead_without_a_cache() {
    let (keys, file) = large(2);
    let reader = Watched::new(&file, None);
    let segment = open(Arc::clone(&reader), &BlockCache::new(0)).unwrap();
    let Sizes { partition_count, block_count, .. } = segment.sizes().unwrap();
    let sparse = Vec::from_iter(keys.iter().step_by(100).cloned());
    let other = Segment::from_bytes(bytes_of(&sparse, with_limits(256, 600_000))).unwrap();
    let searching = reader.round_trips_of(|| {
        let mut search = segment.cursor().reverse().search(Regex::new("(?s-u).*").unwrap());
        for key in keys.iter().rev() {
            assert_eq!(search.next_entry()?.unwrap().key(), key);
        }
        Ok(())
    });
    let seeking = reader.round_trips_of(|| {
        let mut common =
            Merge::new([&other, &segment]).operation(Operation::Intersection).cursor()?;
        for key in &sparse {
            assert_eq!(common.next_entry()?.unwrap().key(), key);
        }
        Ok(())
    });
    let most = 3 * partition_count as usize + 6;
    assert!(searching <= most && seeking <= most, "{searching} and {seeking} for {block_count}");
}

#[test]
fn a_reader_of_another_size_is_never_asked() {
    let (keys, file) = large(2);
    let segment = open(MemoryReader(file.clone()), &BlockCache::new(0)).unwrap();
    let shorter = Watched::new(&file[..1000], None);
    let error = segment.with_reader(Arc::clone(&shorter)).rank(&keys[0]).unwrap_err();
    assert_eq!(io::Error::from(error).kind(), ErrorKind::InvalidInput);
    assert_eq!(shorter.round_trips.load(Relaxed), 0);
}

#[test]
fn a_scan_on_supplied_ranges_that_goes_back_for_values_misses_no_entry() {
    let (_, file) = large(2);
    let ranges = SuppliedRanges::new(file.len() as u64, "supplied");
    let segment = supplied(&ranges, &file, || open(ranges.clone(), &BlockCache::new(0)));
    let mut cursor = segment.cursor();
    for expected in Segment::from_bytes(file.clone()).unwrap().cursor().into_iter().flatten() {
        let step = || {
            if cursor.remaining().start != expected.rank {
                cursor.seek_rank(expected.rank);
            }
            cursor.next_entry()?.map(|entry| entry.into_owned()).transpose()
        };
        assert_eq!(supplied(&ranges, &file, step).as_ref(), Some(&expected));
        ranges.clear();
    }
    assert!(cursor.remaining().is_empty());
}

#[test]
fn segments_that_share_a_cache_keep_their_own_blocks() {
    let cache = BlockCache::new(1 << 20);
    let keys = [1, 2].map(|seed| Vec::from_iter(ids(1, 2000, 0, seed)));
    let open = |keys| open(MemoryReader(bytes_of(keys, with_limits(64, 9000))), &cache).unwrap();
    let segments = [open(&keys[0]), open(&keys[1])];
    std::thread::scope(|scope| {
        for (segment, keys) in segments.iter().zip(&keys).cycle().take(4) {
            scope.spawn(move || {
                for (key, rank) in keys.iter().zip(0..) {
                    assert_eq!(segment.key(rank).unwrap().as_ref(), Some(key));
                }
            });
        }
    });
}

#[test]
fn a_pinned_segment_reads_nothing_twice() {
    for (keys, file) in files() {
        let reader = Watched::new(&file, None);
        let segment = Segment::from_reader_pinned(Arc::clone(&reader)).unwrap();
        let ask = || {
            keys.iter().try_for_each(|key| segment.get(key).map(drop))?;
            segment.get_many(&keys)?;
            Result::<Vec<_>>::from_iter(segment.cursor())
        };
        assert_eq!(reader.round_trips_of(ask) > 0, !keys.is_empty());
        assert_eq!(reader.round_trips_of(ask), 0);
    }
}
