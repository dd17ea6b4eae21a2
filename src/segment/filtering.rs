//! Asking the filters of partitions, in one segment or in many at once.

use std::ops::ControlFlow;

use trieseg_storage::{Extent, Source};

use super::Segment;
use super::format::FILTER_PAGE_LEN;
use super::partition::Partition;
use crate::Result;
use crate::cpu::{Bytes, Cpu, Kernel, dispatch};
use crate::filter::{BUCKET_LEN, Fingerprint};
use crate::keys::Padded;

/// The segments whose buckets are requested before any is read.
const GROUP: usize = 32;
const PASSES_ALL: [u8; BUCKET_LEN] = [u8::MAX; BUCKET_LEN];

/// A bucket is not aligned, and so can lie in two cache lines.
#[inline(always)]
fn prefetch(kernel: impl Kernel, bucket: Bytes) {
    kernel.prefetch(bucket, 0);
    kernel.prefetch(bucket, BUCKET_LEN - 1);
}

impl Partition {
    #[inline(always)]
    pub(super) fn prefetch_bucket(&self, kernel: impl Kernel, file: Bytes, key: Fingerprint) {
        let Extent { start, len, .. } = self.filter.section;
        prefetch(kernel, file.skip(start + key.bucket(len)));
    }

    /// Without a filter, it may hold any key.
    #[inline(always)]
    pub(super) fn may_hold(&self, source: &Source, file: Bytes, key: Fingerprint) -> Result<bool> {
        Ok(key.is_in(self.bucket(source, file, key)?))
    }

    /// The bucket of `key`, checked but not yet read.
    #[inline(always)]
    fn bucket<'a>(
        &self,
        source: &Source,
        file: Bytes<'a>,
        key: Fingerprint,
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
    /// What the filter alone says of `key`, in a segment that is not empty.
    pub(crate) fn may_hold(&self, key: &[u8]) -> Result<bool> {
        if !self.has_filter() {
            return Ok(true);
        }
        let (opened, mut padded) = (&*self.opened, Padded::new());
        dispatch!(self.cpu, |kernel| {
            let partition = opened.partition(opened.locate_partition(kernel, padded.fill(key)))?;
            partition.may_hold(&opened.source, opened.file(), Fingerprint::of(key))
        })
    }
}

/// A segment that [`find_in_each`] searches.
pub(crate) trait Candidate {
    fn segment(&self) -> &Segment;
    /// Whether `key` is between its first key and its last, which must be known without reading it.
    fn covers(&self, key: &[u8]) -> bool;
}

/// Looks for one key in many segments. It hashes the key once, and asks for the buckets of a group of
/// filters before it reads any, so that their cache misses overlap.
///
/// `next` gives the segments. `found` is shown each that holds `key`, with its rank there, until it
/// breaks off. Corruption is an error only if the answer depends on it.
#[inline]
pub(crate) fn find_in_each<'a, S: Candidate + 'a>(
    mut next: impl FnMut() -> Option<&'a S>,
    key: &[u8],
    mut found: impl FnMut(&'a S, u64) -> ControlFlow<()>,
) -> Result<()> {
    let (mut padded, fingerprint) = (Padded::new(), Fingerprint::of(key));
    let query = padded.fill(key);
    dispatch!(Cpu::best(), |kernel| loop {
        let mut group = [None; GROUP];
        for place in &mut group {
            let Some(holder) = next() else { break };
            let opened = &*holder.segment().opened;
            let is_whole = opened.partitions.len() == 1;
            let number = if is_whole { 0 } else { opened.locate_partition(kernel, query) };
            // Without its bucket the segment is searched, unless a newer one answers first.
            let bucket = opened
                .partition(number)
                .and_then(|partition| partition.bucket(&opened.source, opened.file(), fingerprint))
                .unwrap_or(&PASSES_ALL);
            prefetch(kernel, Bytes::new(bucket));
            *place = Some((holder, bucket));
        }
        for place in &group {
            let Some((holder, bucket)) = *place else { return Ok(()) };
            if !fingerprint.is_in(bucket) {
                continue;
            }
            match holder.segment().rank_if_passes::<false>(key, None) {
                Ok(Some(rank)) if found(holder, rank).is_break() => return Ok(()),
                Err(error) if holder.covers(key) => return Err(error),
                _ => {}
            }
        }
    })
}
