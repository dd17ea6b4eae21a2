//! Probes the Bloom filters of partitions, in one segment or in all segments of a store at once.

use std::ops::ControlFlow;

use trieseg_storage::{Extent, Source};

use super::lookup::Segment;
use super::partition::Partition;
use crate::bloom::{BUCKET_LEN, KeyHash};
use crate::cpu::{Bytes, Cpu, Kernel, dispatch};
use crate::error::Result;
use crate::keys::PaddedKey;
use crate::segment::layout::sections::FILTER_PAGE_LEN;

/// How many segments have their filter buckets prefetched before any bucket is read.
const GROUP: usize = 32;
/// A bucket that passes every key. It stands in where a Bloom filter is missing or unreadable.
const PASSES_ALL: [u8; BUCKET_LEN] = [u8::MAX; BUCKET_LEN];

/// A bucket is not aligned, and so can lie in two cache lines.
#[inline(always)]
fn prefetch(kernel: impl Kernel, bucket: Bytes) {
    kernel.prefetch(bucket, 0);
    kernel.prefetch(bucket, BUCKET_LEN - 1);
}

impl Partition {
    #[inline(always)]
    pub(crate) fn prefetch_bucket(&self, kernel: impl Kernel, file: Bytes, key: KeyHash) {
        let Extent { start, len, .. } = self.filter.section;
        prefetch(kernel, file.skip(start + key.bucket(len)));
    }

    /// Whether the partition may contain `key`. Always true if it has no Bloom filter.
    #[inline(always)]
    pub(crate) fn may_hold(&self, source: &Source, file: Bytes, key: KeyHash) -> Result<bool> {
        Ok(key.is_in(self.bucket(source, file, key)?))
    }

    /// The bucket of `key`. The checksum of its page is verified on first use.
    #[inline(always)]
    fn bucket<'a>(
        &self,
        source: &Source,
        file: Bytes<'a>,
        key: KeyHash,
    ) -> Result<&'a [u8; BUCKET_LEN]> {
        let Extent { start, len, .. } = self.filter.section;
        if len < BUCKET_LEN {
            return Ok(&PASSES_ALL);
        }
        let bucket = key.bucket(len);
        if !self.filter.is_checked(bucket / FILTER_PAGE_LEN) {
            self.check_filter_page(source, bucket / FILTER_PAGE_LEN)?;
        }
        Ok(file.array(start + bucket))
    }

    #[cold]
    fn check_filter_page(&self, source: &Source, page: usize) -> Result<()> {
        let (section, offset) = (self.filter.section, page * FILTER_PAGE_LEN);
        let extent = Extent {
            start: section.start + offset,
            len: FILTER_PAGE_LEN.min(section.len - offset),
            checksum: Bytes::new(source.bytes()).u32(self.filter.rows + 4 * page),
        };
        source.checked(extent, format_args!("filter page {page} of partition {}", self.number))?;
        self.filter.set_checked(page);
        Ok(())
    }
}

impl Segment {
    /// Whether the Bloom filter lets `key` through. The segment must not be empty.
    pub(crate) fn may_hold(&self, key: &[u8]) -> Result<bool> {
        if !self.has_filter() {
            return Ok(true);
        }
        let (inner, mut padded) = (&*self.inner, PaddedKey::new());
        dispatch!(self.cpu, |kernel| {
            let partition = inner.partition(inner.locate_partition(kernel, padded.fill(key)))?;
            partition.may_hold(&inner.source, inner.file(), KeyHash::of(key))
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
            let has_one_partition = inner.partitions.len() == 1;
            let number = if has_one_partition { 0 } else { inner.locate_partition(kernel, query) };
            // If the bucket cannot be read, the segment is searched as if it had no Bloom filter.
            // That reports the corruption, unless a newer segment answers first.
            let bucket = match inner.partition(number) {
                Ok(partition) => {
                    partition.bucket(&inner.source, inner.file(), key_hash).unwrap_or(&PASSES_ALL)
                }
                Err(_) => &PASSES_ALL,
            };
            prefetch(kernel, Bytes::new(bucket));
            *slot = Some((candidate, bucket));
        }
        for slot in &group {
            let Some((candidate, bucket)) = *slot else { return Ok(()) };
            if !key_hash.is_in(bucket) {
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
