//! Probes the Bloom filters of partitions, in one segment or in all segments of a store at once.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use trieseg_storage::Extent;

use super::fetcher::Fetcher;
use super::lookup::Segment;
use super::partition::Partition;
use crate::bloom::BUCKET_LEN;
use crate::cpu::{Bytes, Cpu, Kernel, dispatch};
use crate::error::Result;
use crate::keys::{KeyHash, PaddedKey};
use crate::segment::layout::sections::FILTER_PAGE_LEN;

/// How many segments have their filter buckets prefetched before any bucket is read.
const GROUP: usize = 32;

/// A bucket is not aligned, and so can lie in two cache lines.
#[inline(always)]
fn prefetch(kernel: impl Kernel, bucket: Bytes) {
    kernel.prefetch(bucket, 0);
    kernel.prefetch(bucket, BUCKET_LEN - 1);
}

impl Partition {
    /// The bucket of `key` among the bytes that the partition holds.
    #[inline(always)]
    fn held_bucket(&self, key: KeyHash) -> Bytes<'_> {
        self.bytes().skip(self.filter.held_at + key.bucket(self.filter.section.len))
    }

    #[inline(always)]
    pub(crate) fn prefetch_bucket(&self, kernel: impl Kernel, key: KeyHash) {
        prefetch(kernel, self.held_bucket(key));
    }

    /// The bucket of `key`, if it is held and its page has been verified.
    #[inline(always)]
    fn checked_bucket(&self, key: KeyHash) -> Option<&[u8; BUCKET_LEN]> {
        let page = key.bucket(self.filter.section.len) / FILTER_PAGE_LEN;
        self.filter.is_checked(page).then(|| self.held_bucket(key).array(0))
    }

    /// Whether the partition may contain `key`. Always true if it has no Bloom filter.
    #[inline(always)]
    pub(crate) fn may_hold(&self, fetcher: &Fetcher, key: KeyHash) -> Result<bool> {
        match self.checked_bucket(key) {
            Some(bucket) => Ok(key.is_in(bucket)),
            None => self.load_and_probe(fetcher, key),
        }
    }

    /// Where the page with the bucket of `key` is in the file, if there is a Bloom filter.
    pub(super) fn filter_page(&self, key: KeyHash) -> Option<Extent> {
        let section = Some(self.filter.section).filter(|section| section.len >= BUCKET_LEN)?;
        let page = key.bucket(section.len) / FILTER_PAGE_LEN;
        Some(Extent {
            start: section.start + page * FILTER_PAGE_LEN,
            len: FILTER_PAGE_LEN.min(section.len - page * FILTER_PAGE_LEN),
            checksum: self.bytes().u32(self.filter.rows + 4 * page),
        })
    }

    #[cold]
    fn load_and_probe(&self, fetcher: &Fetcher, key: KeyHash) -> Result<bool> {
        let Some(extent) = self.filter_page(key) else { return Ok(true) };
        let bucket = key.bucket(self.filter.section.len);
        let (page, bucket) = (bucket / FILTER_PAGE_LEN, bucket % FILTER_PAGE_LEN);
        let name = format_args!("filter page {page} of partition {}", self.number);
        if !self.filter.is_held {
            let piece = self.filter.fetch(fetcher, (page, extent), name)?;
            return Ok(key.is_in(Bytes::new(piece.padded()).array(bucket)));
        }
        self.held.checked(&fetcher.source, extent, name)?;
        self.filter.set_checked(page);
        Ok(key.is_in(self.held_bucket(key).array(0)))
    }
}

impl Segment {
    /// Whether the Bloom filter lets `key` through. The segment must not be empty.
    #[inline(never)]
    pub(crate) fn may_hold(&self, key: &[u8]) -> Result<bool> {
        if !self.has_filter() {
            return Ok(true);
        }
        let (inner, mut padded, mut pin) = (&*self.inner, PaddedKey::new(), None);
        dispatch!(self.cpu, |kernel| {
            let number = inner.locate_partition(kernel, padded.fill(key));
            inner.partition(number, &mut pin)?.may_hold(&inner.fetcher, KeyHash::of(key))
        })
    }
}

/// A segment that [`find_in_each`] searches.
pub(crate) trait Candidate {
    fn segment(&self) -> &Segment;
    /// Whether `key` is between the segment's first and last keys. This must not read the segment,
    /// which may be corrupt.
    fn covers(&self, key: &[u8]) -> bool;
}

/// Looks up one key in many segments. It hashes the key once, and prefetches the buckets of a group
/// of Bloom filters before it reads any, so that their cache misses overlap.
///
/// `next` yields the segments. `found` is called with each segment that contains `key` and the
/// key's rank there, until it returns `Break`. Corruption is an error only if the answer depends on
/// it.
#[inline]
pub(crate) fn find_in_each<'a, S: Candidate + 'a>(
    mut next: impl FnMut() -> Option<&'a S>,
    key: &[u8],
    mut found: impl FnMut(&'a S, u64) -> ControlFlow<()>,
) -> Result<()> {
    let (mut padded, key_hash) = (PaddedKey::new(), KeyHash::of(key));
    let query = padded.fill(key);
    dispatch!(Cpu::best(), |kernel| loop {
        let mut group = [None; GROUP];
        for slot in &mut group {
            let Some(candidate) = next() else { break };
            let inner = &*candidate.segment().inner;
            let has_one_partition = inner.partition_count() == 1;
            let number = if has_one_partition { 0 } else { inner.locate_partition(kernel, query) };
            let partition = inner.opened.get(number).and_then(OnceLock::get);
            let bucket = partition.and_then(|partition| partition.checked_bucket(key_hash));
            bucket.inspect(|bucket| prefetch(kernel, Bytes::new(*bucket)));
            *slot = Some((candidate, bucket));
        }
        for slot in &group {
            let Some((candidate, bucket)) = *slot else { return Ok(()) };
            // If the Bloom filter is corrupt, the segment is searched as if it had none.
            let may_hold = match bucket {
                Some(bucket) => key_hash.is_in(bucket),
                None if !candidate.covers(key) => false,
                None => {
                    let probed = candidate.segment().may_hold(key);
                    probed.or_else(|error| error.into_corruption().map(|_| true))?
                }
            };
            if !may_hold {
                continue;
            }
            match candidate.segment().rank_if_passes::<false>(key, None) {
                Ok(Some(rank)) if found(candidate, rank).is_break() => return Ok(()),
                Err(error) if candidate.covers(key) => return Err(error),
                _ => {}
            }
        }
    })
}
