//! Verifies a whole segment: its checksums, and that all its structures agree with each other.

use trieseg_storage::open_container;

use crate::error::Result;
use crate::keys::{MAX_KEY_LEN, shared_len};
use crate::segment::layout::sections;
use crate::segment::read::block::Block;
use crate::segment::read::file::SegmentFile;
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
        let (inner, source) = (&self.inner, &self.inner.source);
        let mut checker = KeyChecker { segment: self, next_rank: 0, previous: Vec::new() };
        for number in 0..inner.partitions.len() {
            let partition = inner.partition(number)?;
            partition.check_sections(source)?;
            checker.check_partition(partition)?;
            self.check_values(partition)?;
            progress(checker.next_rank, self.len());
        }
        if checker.next_rank != self.len() {
            return Err(inner.bad_rows());
        }
        // This comes last, because the checks above name a corrupt part more precisely.
        self.check_checksums()
    }

    /// Verifies only the checksums, which is much faster than [`verify`](Self::verify).
    pub(crate) fn check_checksums(&self) -> Result<()> {
        let SegmentFile { source, format, .. } = &*self.inner;
        Ok(open_container(source, format.kind, sections::IN_SEGMENT)?
            .sections
            .check_all(source, sections::name)?)
    }

    /// Checks the checksums of each partition, and calls `between` after each.
    pub(crate) fn check_partitions(&self, mut between: impl FnMut() -> Result<()>) -> Result<()> {
        (0..self.inner.partitions.len()).try_for_each(|number| {
            self.inner.partition(number)?.check_sections(&self.inner.source)?;
            between()
        })
    }

    fn check_values(&self, partition: &Partition) -> Result<()> {
        let mut next_rank = partition.ranks.start;
        for block in partition.all_blocks(BlockKind::Values, self.inner.file()) {
            match self.value_kind() {
                ValueKind::Columns(count) => self.row(block, count, block.first_rank).map(drop)?,
                _ => self.decompress(block).map(drop)?,
            }
            if std::mem::replace(&mut next_rank, block.ranks().end) != block.first_rank {
                return Err(block.malformed(&self.inner.source));
            }
        }
        let is_covered = next_rank == partition.ranks.end || self.value_kind() == ValueKind::None;
        if is_covered { Ok(()) } else { Err(self.inner.bad_rows()) }
    }
}

/// Checks that the keys ascend from block to block, and that every kind of lookup finds them.
struct KeyChecker<'a> {
    segment: &'a Segment,
    next_rank: u64,
    previous: Vec<u8>,
}

impl KeyChecker<'_> {
    fn check_partition(&mut self, partition: &Partition) -> Result<()> {
        let inner = &self.segment.inner;
        let (source, file) = (&inner.source, inner.file());
        for (number, keys) in partition.all_blocks(BlockKind::Keys, file).enumerate() {
            let hash = partition.block(BlockKind::Hash, file, number);
            keys.check(source)?;
            if keys.first_rank != self.next_rank {
                return Err(inner.bad_rows());
            }
            self.check_block(keys, hash)?;
        }
        Ok(())
    }

    fn check_block(&mut self, keys: Block, hash: Block) -> Result<()> {
        let (segment, source) = (self.segment, &self.segment.inner.source);
        let block = keys.keys(source, segment.inner.file())?;
        block.check(segment.cpu).ok_or_else(|| keys.malformed(source))?;
        let mut cursor = segment.slice(keys.ranks());
        while let Some(entry) = cursor.next_entry()? {
            let (key, rank) = (entry.key(), entry.rank());
            let shared = shared_len(&self.previous, key);
            let ascends = rank == 0 || self.previous.get(shared) < key.get(shared);
            if !ascends || key.len() > MAX_KEY_LEN || segment.rank(key)? != Some(rank) {
                return Err(keys.malformed(source));
            }
            if segment.has_hash() && segment.hash(key)? != rank {
                return Err(hash.malformed(source));
            }
            key.clone_into(&mut self.previous);
            self.next_rank += 1;
        }
        Ok(())
    }
}
