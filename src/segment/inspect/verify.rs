//! Verifies a whole segment: its checksums, and that all its structures agree with each other.

use std::sync::Arc;

use trieseg_storage::{ChecksumHasher, check_container};

use crate::error::Result;
use crate::keys::{KeyHash, MAX_KEY_LEN, shared_len};
use crate::segment::layout::sections;
use crate::segment::read::block::Block;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::{BlockKind, Partition};
use crate::values::ValueKind;

impl Segment {
    /// Verifies every checksum, that the keys are in order, that scan, rank, key by rank and the
    /// hash agree on every key, and that every value can be read. This takes the time of a few
    /// lookups for each key.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_, _| ())
    }

    /// [`verify`](Self::verify), calling `progress(keys done, total keys)` periodically.
    pub fn verify_with_progress(&self, mut progress: impl FnMut(u64, u64)) -> Result<()> {
        let (inner, source) = (&self.inner, self.source());
        let mut checker = KeyChecker { next_rank: 0, previous: Vec::new() };
        let mut of_partitions = ChecksumHasher::new();
        for number in 0..inner.partition_count() {
            let partition = inner.whole_partition(number)?;
            partition.check_sections(source)?;
            of_partitions
                .update(partition.held.get(partition.sections.group().range()).unwrap_or_default());
            // Lookups must use the bytes that were just read, and not what the cache has.
            let pinned = (!inner.is_in_memory()).then(|| {
                self.with_file(|file| {
                    file.opened = Arc::default();
                    file.fetcher.pin_partition(Arc::clone(&partition));
                })
            });
            checker.check_partition(pinned.as_ref().unwrap_or(self), &partition)?;
            self.check_values(&partition)?;
            progress(checker.next_rank, self.len());
        }
        if checker.next_rank != self.len() {
            return Err(inner.bad_rows());
        }
        // This comes last, because the checks above name a corrupt part more precisely.
        self.check_checksums_given(Some(of_partitions.finalize()))
    }

    /// Verifies only the checksums, which is much faster than [`verify`](Self::verify).
    pub(crate) fn check_checksums(&self) -> Result<()> {
        self.check_checksums_given(None)
    }

    /// It does not read the partitions again if `of_partitions` is the checksum that they must have.
    fn check_checksums_given(&self, of_partitions: Option<u32>) -> Result<()> {
        let (source, kind) = (self.source(), self.inner.format.kind);
        for (kind, extent) in check_container(source, kind, sections::IN_SEGMENT)?.iter() {
            if (kind, Some(extent.checksum)) != (sections::PARTITIONS, of_partitions) {
                source.check(extent, sections::name(kind))?;
            }
        }
        Ok(())
    }

    /// Checks the checksums of each partition, and calls `between` after each.
    pub(crate) fn check_partitions(&self, mut between: impl FnMut() -> Result<()>) -> Result<()> {
        (0..self.inner.partition_count()).try_for_each(|number| {
            self.inner.whole_partition(number)?.check_sections(self.source())?;
            between()
        })
    }

    fn check_values(&self, partition: &Partition) -> Result<()> {
        let mut next_rank = partition.ranks.start;
        for block in partition.all_blocks(BlockKind::Values) {
            let piece = block.load(&self.inner.fetcher)?;
            let piece = piece.as_ref();
            match self.value_kind() {
                ValueKind::Columns(count) => _ = self.row(block, piece, count, block.first_rank)?,
                _ => _ = self.decompress(block, piece)?,
            }
            if std::mem::replace(&mut next_rank, block.ranks().end) != block.first_rank {
                return Err(block.malformed(self.source()));
            }
        }
        let is_covered = next_rank == partition.ranks.end || self.value_kind() == ValueKind::None;
        if is_covered { Ok(()) } else { Err(self.inner.bad_rows()) }
    }
}

/// Checks that the keys ascend from block to block, and that every kind of lookup finds them.
struct KeyChecker {
    next_rank: u64,
    previous: Vec<u8>,
}

impl KeyChecker {
    fn check_partition(&mut self, segment: &Segment, partition: &Partition) -> Result<()> {
        for keys in partition.all_blocks(BlockKind::Keys) {
            let piece = keys.load(&segment.inner.fetcher)?;
            if keys.first_rank != self.next_rank {
                return Err(segment.inner.bad_rows());
            }
            let block = keys.keys(segment.source(), keys.bytes_in(piece.as_ref()))?;
            block.check(segment.cpu).ok_or_else(|| keys.malformed(segment.source()))?;
            self.check_lookups(segment, keys)?;
        }
        Ok(())
    }

    fn check_lookups(&mut self, segment: &Segment, keys: Block) -> Result<()> {
        let source = segment.source();
        let mut cursor = segment.slice(keys.ranks());
        while let Some(entry) = cursor.next_entry()? {
            let (key, rank) = (entry.key(), entry.rank());
            let shared = shared_len(&self.previous, key);
            let ascends = rank == 0 || self.previous.get(shared) < key.get(shared);
            if !ascends || key.len() > MAX_KEY_LEN || segment.rank(key)? != Some(rank) {
                return Err(keys.malformed(source));
            }
            if segment.has_hash() && segment.hash(key)? != rank {
                let hash = keys.partition.fast_hash_block(KeyHash::of(key));
                let hash =
                    hash.unwrap_or_else(|| keys.partition.block(BlockKind::Hash, keys.number));
                return Err(hash.malformed(source));
            }
            key.clone_into(&mut self.previous);
            self.next_rank += 1;
        }
        Ok(())
    }
}
