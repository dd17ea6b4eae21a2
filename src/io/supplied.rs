//! [`ReadAt`] for a caller with asynchronous I/O: it never blocks, and records what it lacks.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use parking_lot::Mutex;
use trieseg_storage::ReadAt;

/// A reader that has only the ranges that it has been given, for use with asynchronous I/O.
///
/// Any other read fails at once with [`io::ErrorKind::WouldBlock`], and its range is recorded. Run a
/// query, fetch what it lacked, and run it again. The ranges stay until the reader is dropped or
/// cleared, so the loop ends however small the cache is.
///
/// Clones are handles to the same reader, which serves one query at a time, because
/// [`take_missing`](Self::take_missing) takes the ranges of all. Concurrent queries on a segment
/// each get their own by [`Segment::with_reader`](crate::Segment::with_reader). Those on a snapshot
/// must take turns.
///
/// ```
/// use std::io::{self, ErrorKind};
/// use std::ops::Range;
///
/// use trieseg::Segment;
/// use trieseg::io::{BlockCache, SuppliedRanges};
///
/// # async fn fetch(_: Range<u64>) -> io::Result<Vec<u8>> { Ok(Vec::new()) }
/// /// Runs `query` until it lacks nothing.
/// async fn supply<T>(
///     ranges: &SuppliedRanges,
///     mut query: impl FnMut() -> trieseg::Result<T>,
/// ) -> io::Result<T> {
///     loop {
///         let result = query();
///         let missing = ranges.take_missing();
///         if missing.is_empty() {
///             return Ok(result?);
///         }
///         for range in missing {
///             let bytes = fetch(range.clone()).await?;
///             if (bytes.len() as u64) < range.end - range.start {
///                 return Err(ErrorKind::UnexpectedEof.into());
///             }
///             ranges.insert(range.start, bytes);
///         }
///     }
/// }
///
/// async fn open(size: u64, cache: &BlockCache) -> io::Result<Segment> {
///     let ranges = SuppliedRanges::new(size, "urls.seg");
///     let segment = supply(&ranges, || Segment::from_reader(ranges.clone(), cache)).await;
///     ranges.clear();
///     segment
/// }
///
/// async fn rank(segment: &Segment, size: u64, key: &str) -> io::Result<Option<u64>> {
///     let ranges = SuppliedRanges::new(size, "urls.seg");
///     let segment = segment.with_reader(ranges.clone());
///     supply(&ranges, || segment.rank(key)).await
/// }
///
/// async fn print_all(segment: &Segment, size: u64) -> io::Result<()> {
///     let ranges = SuppliedRanges::new(size, "urls.seg");
///     let mut cursor = segment.with_reader(ranges.clone()).cursor().into_owned();
///     for rank in cursor.remaining() {
///         let step = || {
///             // If only the value was lacking, the cursor has moved on, and must go back.
///             if cursor.remaining().start != rank {
///                 cursor.seek_rank(rank);
///             }
///             cursor.next_entry()?.map(|entry| entry.into_owned()).transpose()
///         };
///         println!("{:?}", supply(&ranges, step).await?);
///         ranges.clear();
///     }
///     Ok(())
/// }
/// ```
///
/// When `next_entry` of a [`Cursor`](crate::Cursor) or a [`Search`](crate::Search) fails, the next
/// call tries the same entry. When reading that entry's *value* fails, it does not, so a scan with
/// values must go back as above. A cursor over several segments must seek after any error, to the
/// last key that it gave, and then gives that key again.
#[derive(Clone)]
pub struct SuppliedRanges(Arc<Shared>);

struct Shared {
    size: u64,
    name: PathBuf,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// By offset. None lies within another, so their ends ascend too.
    supplied: BTreeMap<u64, Vec<u8>>,
    missing: Vec<Range<u64>>,
}

impl State {
    /// The supplied bytes from `offset` on, as far as they are in one piece.
    fn bytes_at(&self, offset: u64) -> &[u8] {
        let last = self.supplied.range(..=offset).next_back();
        let rest =
            last.and_then(|(start, bytes)| bytes.get(usize::try_from(offset - start).ok()?..));
        rest.unwrap_or_default()
    }

    /// Fills `buffer` as far as it can, and records the rest as missing.
    fn read(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> bool {
        while !buffer.is_empty() {
            let len = io::Write::write(&mut buffer, self.bytes_at(offset)).unwrap_or(0);
            if len == 0 {
                self.missing.push(offset..offset.saturating_add(buffer.len() as u64));
                return false;
            }
            offset += len as u64;
        }
        true
    }
}

impl SuppliedRanges {
    /// A reader of `size` bytes, which has none of them yet. Errors call it `name`.
    pub fn new(size: u64, name: impl Into<PathBuf>) -> Self {
        Self(Arc::new(Shared { size, name: name.into(), state: Mutex::default() }))
    }

    /// The ranges that reads have lacked since the last call, in ascending order. No two touch.
    pub fn take_missing(&self) -> Vec<Range<u64>> {
        let mut missing = std::mem::take(&mut self.0.state.lock().missing);
        trieseg_storage::join_ranges(&mut missing);
        missing
    }

    /// Supplies the `bytes` that start at `offset`. They can be more than was asked for.
    pub fn insert(&self, offset: u64, bytes: impl Into<Vec<u8>>) {
        let (bytes, mut state) = (bytes.into(), self.0.state.lock());
        if state.bytes_at(offset).len() < bytes.len() {
            let end = offset.saturating_add(bytes.len() as u64);
            let is_covered = |start: &u64, old: &mut Vec<u8>| old.len() as u64 <= end - start;
            state.supplied.extract_if(offset..end, is_covered).for_each(drop);
            state.supplied.insert(offset, bytes);
        }
    }

    /// Frees all that has been supplied. A long scan can do so after each step that succeeds.
    pub fn clear(&self) {
        self.0.state.lock().supplied.clear();
    }
}

impl ReadAt for SuppliedRanges {
    fn size(&self) -> u64 {
        self.0.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_many(&mut [(offset, buffer)])
    }

    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        let mut state = self.0.state.lock();
        let lacking = reads.iter_mut().map(|(offset, buffer)| state.read(*offset, buffer));
        match lacking.filter(|&is_filled| !is_filled).count() {
            0 => Ok(()),
            _ => Err(io::Error::new(io::ErrorKind::WouldBlock, "a range has not been supplied")),
        }
    }

    fn name(&self) -> PathBuf {
        self.0.name.clone()
    }
}

impl fmt::Debug for SuppliedRanges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("SuppliedRanges");
        fields.field("name", &self.0.name).field("size", &self.0.size).finish_non_exhaustive()
    }
}
