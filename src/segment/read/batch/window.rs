//! Takes the queries of a batch some thousands at a time, and finds their partitions and blocks.
//!
//! They are sorted by partition, which keeps its dictionary in the CPU cache. If the file is read by
//! ranges, the tables that they need are asked for together, and then so are the blocks.

#![expect(clippy::indexing_slicing, reason = "the indexes are those of the window's queries")]

use crate::cpu::{Bytes, Kernel, SLACK, dispatch};
use crate::error::Result;
use crate::keys::KeyHash;
use crate::segment::read::file::SegmentFile;
use crate::segment::read::lookup::Segment;

/// The most queries in a window.
pub(super) const WINDOW: usize = 4096;
/// A window also ends with the key that brings it to this many bytes.
const WINDOW_BYTES: usize = 1 << 20;
/// A window that is read by ranges takes its queries in several rounds, so that each holds only
/// about this many bytes of tables that were not cached.
const MAX_NEW_TABLE_BYTES: usize = 16 << 20;

/// Copies of some keys, each followed by `SLACK` zeros.
#[derive(Default)]
pub(super) struct Window {
    padded: Vec<u8>,
    ends: Vec<usize>,
}

impl Window {
    fn padded_key(&self, index: usize) -> &[u8] {
        &self.padded[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub(super) fn key(&self, index: usize) -> &[u8] {
        let padded = self.padded_key(index);
        &padded[..padded.len() - SLACK]
    }

    pub(super) fn queries(&self) -> Vec<KeyQuery<'_>> {
        let query = |index| Query { wanted: self.padded_key(index), index, partition: 0, block: 0 };
        (0..self.ends.len()).map(query).collect()
    }

    pub(super) fn hashes(&self) -> Vec<KeyHash> {
        (0..self.ends.len()).map(|index| KeyHash::of(self.key(index))).collect()
    }
}

/// As many of `keys` as one window takes.
#[inline]
pub(crate) fn next_window<K: AsRef<[u8]>>(
    keys: &mut impl Iterator<Item = K>,
) -> impl Iterator<Item = K> {
    let mut bytes = 0;
    let next = move || {
        let key = (bytes < WINDOW_BYTES).then(|| keys.next())??;
        bytes += key.as_ref().len();
        Some(key)
    };
    std::iter::from_fn(next).take(WINDOW)
}

/// Calls `answer` with each window of `keys`, and with the places for its answers.
pub(super) fn for_each<K: AsRef<[u8]>, T: Clone + Default>(
    keys: impl IntoIterator<Item = K>,
    mut answer: impl FnMut(&Window, &mut [T]) -> Result<()>,
) -> Result<Vec<T>> {
    let (mut keys, mut window, mut answers) =
        (keys.into_iter().fuse().peekable(), Window::default(), Vec::new());
    loop {
        let expected = keys.size_hint().0.min(WINDOW);
        window.ends.reserve(expected);
        window.padded.reserve(2 * SLACK * expected);
        for key in next_window(&mut keys) {
            window.padded.extend_from_slice(key.as_ref());
            window.padded.extend_from_slice(&[0; SLACK]);
            window.ends.push(window.padded.len());
        }
        let first = answers.len();
        answers.resize(first + window.ends.len(), T::default());
        answer(&window, &mut answers[first..])?;
        if keys.peek().is_none() {
            return Ok(answers);
        }
        window.padded.clear();
        window.ends.clear();
    }
}

/// One query of a window.
#[derive(Clone, Copy)]
pub(super) struct Query<T> {
    /// A padded key, or a rank.
    pub wanted: T,
    /// The place of its answer.
    pub index: usize,
    pub partition: usize,
    pub block: usize,
}

impl<T> Query<T> {
    /// The same query in another form, with its block.
    pub(super) fn with<U>(&self, wanted: U, block: usize) -> Query<U> {
        Query { wanted, index: self.index, partition: self.partition, block }
    }
}

pub(super) type KeyQuery<'a> = Query<&'a [u8]>;

impl<'a> KeyQuery<'a> {
    #[inline(always)]
    pub(super) fn padded(&self) -> Bytes<'a> {
        Bytes::new(self.wanted)
    }

    #[inline(always)]
    pub(super) fn key(&self) -> &'a [u8] {
        &self.wanted[..self.wanted.len() - SLACK]
    }
}

impl Segment {
    /// Sets the partition of each of `queries`.
    pub(super) fn locate_partitions(&self, queries: &mut [KeyQuery], ascend: bool) {
        if self.inner.partition_count() > 1 {
            dispatch!(self.cpu, |kernel| locate(
                queries,
                ascend,
                |query| &mut query.partition,
                #[inline(always)]
                |key| self.inner.locate_partition(kernel, key)
            ));
        }
    }

    /// Calls `each` with all `queries`, sorted by partition, in one round or several. It gets a segment
    /// that has the tables of their partitions in memory.
    pub(super) fn in_rounds<T: Copy>(
        &self,
        mut queries: Vec<Query<T>>,
        mut each: impl FnMut(&Self, Vec<Query<T>>) -> Result<()>,
    ) -> Result<()> {
        if !self.inner.fetcher.has_cache() {
            return each(self, by_partition(queries));
        }
        queries.sort_by_key(|query| query.partition);
        while !queries.is_empty() {
            let mut numbers = Vec::from_iter(queries.iter().map(|query| query.partition));
            numbers.dedup();
            let mut pinned = Ok(0);
            let segment =
                self.with_file(|file| pinned = file.pin_partitions(&numbers, MAX_NEW_TABLE_BYTES));
            let end = numbers.get(pinned?);
            let len = queries.partition_point(|query| end.is_none_or(|&end| query.partition < end));
            each(&segment, queries.drain(..len).collect())?;
        }
        Ok(())
    }
}

/// Sets the key block of each of `queries`, which are sorted by partition.
#[inline(always)]
pub(super) fn locate_blocks(
    kernel: impl Kernel,
    file: &SegmentFile,
    queries: &mut [KeyQuery],
    ascend: bool,
) -> Result<()> {
    let mut pin = None;
    for queries in queries.chunk_by_mut(|a, b| a.partition == b.partition) {
        let partition = file.partition(queries[0].partition, &mut pin)?;
        locate(
            queries,
            ascend,
            |query| &mut query.block,
            #[inline(always)]
            |key| partition.locate(kernel, key),
        );
    }
    Ok(())
}

/// Sets the `field` of each of `queries` to what a `search` of an index gives. If they `ascend`, all
/// between two that have the same number have it too, so a bisection finds where it changes.
#[inline(always)]
fn locate<'a>(
    queries: &mut [KeyQuery<'a>],
    ascend: bool,
    field: impl for<'q> Fn(&'q mut KeyQuery<'a>) -> &'q mut usize,
    search: impl Fn(Bytes) -> usize,
) {
    // The queries before `done` have their numbers, and so do those in `ahead`, the nearest last.
    let (mut done, mut ahead) = (0, smallvec::SmallVec::<[usize; 16]>::new());
    while done < queries.len() {
        let next = match ahead.last() {
            _ if !ascend || done == 0 => done,
            None => queries.len() - 1,
            Some(&end) => {
                let number = *field(&mut queries[end]);
                if end > done && number != *field(&mut queries[done - 1]) {
                    done.midpoint(end)
                } else {
                    queries[done..end].iter_mut().for_each(|query| *field(query) = number);
                    (done, _) = (end + 1, ahead.pop());
                    continue;
                }
            }
        };
        *field(&mut queries[next]) = search(queries[next].padded());
        if next == done { done += 1 } else { ahead.push(next) }
    }
}

/// Groups `queries` by partition, with a stable counting sort on the low eight bits of its number.
/// With over 256 partitions, a window has too few in each for grouping to help.
fn by_partition<T: Copy>(queries: Vec<Query<T>>) -> Vec<Query<T>> {
    const BUCKETS: usize = 256;
    if queries.is_sorted_by_key(|query| query.partition) {
        return queries;
    }
    let mut next = [0_u16; BUCKETS];
    queries.iter().for_each(|query| next[query.partition % BUCKETS] += 1);
    let mut total = 0;
    for next in &mut next {
        (*next, total) = (total, total + *next);
    }
    let mut sorted = queries.clone();
    for query in queries {
        let next = &mut next[query.partition % BUCKETS];
        sorted[usize::from(*next)] = query;
        *next += 1;
    }
    sorted
}
