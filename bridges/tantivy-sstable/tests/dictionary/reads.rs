//! What a dictionary asks of its file: little, and after an asynchronous call, nothing that was not fetched.

use std::cell::Cell;
use std::io::{self, ErrorKind};
use std::ops::Bound::{Included, Unbounded};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use futures_executor::block_on;
use parking_lot::Mutex;
use tantivy_common::HasLen;
use tantivy_common::file_slice::FileHandle;
use tantivy_fst::Regex;
use tantivy_sstable::value::{RangeValueReader, RangeValueWriter, ValueReader};

use super::*;

/// A file on a server, behind a cache. Synchronous reads can only come from the cache, once it is open.
#[derive(Debug)]
struct Remote {
    bytes: OwnedBytes,
    cached: Mutex<Vec<Range<usize>>>,
    is_open: AtomicBool,
    is_down: AtomicBool,
    fetched_bytes: AtomicUsize,
}

impl HasLen for Remote {
    fn len(&self) -> usize {
        self.bytes.len()
    }
}

#[async_trait::async_trait]
impl FileHandle for Remote {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        if !self.is_open.load(Relaxed) {
            return self.fetch(range);
        }
        let is_cached =
            self.cached.lock().iter().any(|it| it.start <= range.start && range.end <= it.end);
        is_cached.then(|| self.bytes.slice(range)).ok_or(ErrorKind::WouldBlock.into())
    }

    async fn read_bytes_async(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        self.fetch(range)
    }
}

impl Remote {
    fn fetch(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        if self.is_down.load(Relaxed) {
            return Err(ErrorKind::ConnectionReset.into());
        }
        self.fetched_bytes.fetch_add(range.len(), Relaxed);
        let mut cached = self.cached.lock();
        cached.push(range.clone());
        trieseg_storage::join_ranges(&mut cached);
        Ok(self.bytes.slice(range))
    }

    fn open(self: &Arc<Self>) -> Dictionary {
        Dictionary::open(FileSlice::new(self.clone())).unwrap()
    }
}

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| words(1_800_000));
static FILES: LazyLock<[OwnedBytes; 2]> = LazyLock::new(|| {
    [Author::Trieseg, Author::Stock(4000)].map(|it| OwnedBytes::new(write(it, &ENTRIES)))
});

fn remotes() -> impl Iterator<Item = (Arc<Remote>, Dictionary)> {
    FILES.iter().map(|bytes| {
        let (cached, is_open, is_down, fetched_bytes) = Default::default();
        let remote =
            Arc::new(Remote { bytes: bytes.clone(), cached, is_open, is_down, fetched_bytes });
        let dictionary = remote.open();
        remote.is_open.store(true, Relaxed);
        (remote, dictionary)
    })
}

/// Ordinals all over, and on both sides of the first partition's end.
fn ords() -> impl Iterator<Item = usize> {
    (0..ENTRIES.len()).step_by(123_457).chain([(1 << 19) - 1, 1 << 19, ENTRIES.len() - 1])
}

fn sendable<T: Send>(future: T) -> T {
    future
}

#[test]
fn a_lookup_fetches_little_and_can_be_repeated_without_fetching() {
    for (term, _, value) in ords().map(|ord| &ENTRIES[ord]) {
        for (remote, dictionary) in remotes() {
            assert_eq!(dictionary.get(term).unwrap_err().kind(), ErrorKind::WouldBlock);
            assert_eq!(
                block_on(sendable(dictionary.get_async(term))).unwrap().as_ref(),
                Some(value)
            );
            assert!(remote.fetched_bytes.load(Relaxed) < remote.len() / 20);
            for dictionary in [dictionary, remote.open()] {
                assert_eq!(dictionary.get(term).unwrap().as_ref(), Some(value));
            }
        }
    }
}

#[test]
fn a_stream_can_be_repeated_without_fetching() {
    let shared = Vec::from_iter(remotes());
    for (first, len, limit) in
        ords().zip([1, 100, 70_000].into_iter().cycle()).flat_map(|(first, len)| {
            [(len, u64::MAX), (len, 50), (len, 80_000), (usize::MAX, 5000)]
                .map(|(len, limit)| (first, len, limit))
        })
    {
        let end = ENTRIES.get(first.saturating_add(len));
        let expected = &ENTRIES[first..ENTRIES.len().min(first + len.min(limit as usize))];
        for (remote, dictionary) in remotes().chain(shared.iter().cloned()) {
            let before = remote.fetched_bytes.load(Relaxed);
            for (dictionary, is_async) in
                [(dictionary.clone(), true), (dictionary, false), (remote.open(), false)]
            {
                let builder = dictionary.range().ge(&ENTRIES[first].0).limit(limit);
                let builder = end.into_iter().fold(builder, |builder, end| builder.lt(&end.0));
                let stream = if is_async {
                    block_on(sendable(builder.into_stream_async()))
                } else {
                    builder.into_stream()
                };
                assert!(drain(stream.unwrap()) == expected);
            }
            assert!(len > 100 || remote.fetched_bytes.load(Relaxed) - before < remote.len() / 10);
        }
    }
}

#[test]
fn a_search_can_be_repeated_without_fetching() {
    for (pattern, is_narrow) in [
        ("berca.*z", true),
        ("ko(a|z)e.?", true),
        ("(?i)berca.*", true),
        ("(anber|zwa).*", true),
        ("[c-k]aing.*", true),
        (".aing", false),
        (".*ülülül", false),
    ] {
        let regex = Regex::new(pattern).unwrap();
        let expected = matching(&ENTRIES, &regex);
        assert!(!expected.is_empty());
        for (remote, dictionary) in remotes() {
            let stream = block_on(dictionary.search(&regex).into_stream_async_merging_holes(0));
            assert!(drain(stream.unwrap()) == expected);
            assert!(drain(remote.open().search(&regex).into_stream().unwrap()) == expected);
            assert!(!is_narrow || remote.fetched_bytes.load(Relaxed) < remote.len() / 8);
        }
    }
}

/// Matches what its regex does, and counts its transitions.
struct Counting(Regex, AtomicUsize);

impl Automaton for Counting {
    type State = <Regex as Automaton>::State;

    fn start(&self) -> Self::State {
        self.0.start()
    }

    fn is_match(&self, state: &Self::State) -> bool {
        self.0.is_match(state)
    }

    fn can_match(&self, state: &Self::State) -> bool {
        self.0.can_match(state)
    }

    fn accept(&self, state: &Self::State, byte: u8) -> Self::State {
        self.1.fetch_add(1, Relaxed);
        self.0.accept(state, byte)
    }
}

#[test]
fn a_search_of_a_tiny_dictionary_takes_few_transitions() {
    let entries = words(7);
    for author in [Author::Trieseg, Author::Stock(4000)] {
        let counting = Counting(Regex::new("anbercadien|[k-z].*").unwrap(), 0.into());
        let found = drain(open(&write(author, &entries)).search(&counting).into_stream().unwrap());
        assert!(!found.is_empty() && found == matching(&entries, &counting.0));
        // To follow the first word alone, without the dictionary, would take 256 for each letter.
        assert!(counting.1.into_inner() < 500);
    }
}

/// The values of a [`RangeSSTable`], with a count of the blocks that this thread has loaded.
#[derive(Default)]
struct CountedValues(RangeValueReader);

thread_local!(static LOADED_BLOCKS: Cell<usize> = const { Cell::new(0) });

impl ValueReader for CountedValues {
    type Value = Range<u64>;

    fn value(&self, index: usize) -> &Range<u64> {
        self.0.value(index)
    }

    fn load(&mut self, data: &[u8]) -> io::Result<usize> {
        LOADED_BLOCKS.set(LOADED_BLOCKS.get() + 1);
        self.0.load(data)
    }
}

impl SSTable for CountedValues {
    type Value = Range<u64>;
    type ValueReader = Self;
    type ValueWriter = RangeValueWriter;
}

#[test]
fn a_search_of_a_stock_dictionary_skips_the_blocks_that_cannot_match() {
    let dictionary = tantivy_sstable::Dictionary::<CountedValues>::from_bytes(FILES[1].clone());
    let dictionary = dictionary.unwrap();
    let [all, few] = [".*a", ".aing.*"].map(|pattern| {
        let regex = Regex::new(pattern).unwrap();
        let mut stream = dictionary.search(&regex).into_stream().unwrap();
        let ords = std::iter::from_fn(|| stream.advance().then(|| stream.term_ord()));
        assert!(ords.eq(matching(&ENTRIES, &regex).iter().map(|entry| entry.1)));
        LOADED_BLOCKS.take()
    });
    assert!(few < all / 10, "{few} of {all}");
}

#[test]
fn a_search_reads_across_the_holes_that_it_is_allowed() {
    let regex = Regex::new("(anber|zwa).*").unwrap();
    for (remote, dictionary) in remotes() {
        block_on(dictionary.search(&regex).into_stream_async_merging_holes(usize::MAX)).unwrap();
        assert!(remote.fetched_bytes.load(Relaxed) > remote.len() / 2);
    }
}

#[test]
fn the_slice_for_a_range_has_all_that_its_stream_reads() {
    for (first, is_warm) in ords().flat_map(|ord| [(ord, false), (ord, true)]) {
        for (remote, dictionary) in remotes() {
            let start = &ENTRIES[first].0[..];
            if is_warm {
                block_on(dictionary.get_async(start)).unwrap();
            }
            let slice = dictionary.file_slice_for_range((Included(start), Unbounded), Some(9000));
            assert!(slice.len() < remote.len());
            block_on(slice.read_bytes_async()).unwrap();
            let stream = remote.open().range().ge(start).limit(9000).into_stream().map(drain);
            assert!(stream.unwrap().iter().eq(ENTRIES[first..].iter().take(9000)));
        }
    }
}

#[test]
fn after_a_warm_up_nothing_is_fetched() {
    for (remote, dictionary) in remotes() {
        block_on(sendable(dictionary.warm_up_dictionary())).unwrap();
        assert!(drain(remote.open().stream().unwrap()) == *ENTRIES);
        remote.cached.lock().clear();
        assert!(drain(dictionary.stream().unwrap()) == *ENTRIES);
    }
}

#[test]
fn a_failed_read_is_an_error_before_the_stream_starts_and_can_be_retried() {
    for (remote, dictionary) in remotes() {
        assert!(dictionary.stream().is_err());
        remote.is_down.store(true, Relaxed);
        let error = block_on(dictionary.range().into_stream_async()).map(drop).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
        assert_eq!(
            block_on(dictionary.get_async("an")).unwrap_err().kind(),
            ErrorKind::ConnectionReset
        );
        remote.is_down.store(false, Relaxed);
        let stream = block_on(dictionary.range().into_stream_async()).unwrap();
        remote.is_down.store(true, Relaxed);
        remote.cached.lock().clear();
        assert!(drain(stream) == *ENTRIES);
    }
}
