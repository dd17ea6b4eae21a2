//! The check of a whole segment.

use super::partition::{Block, Partition};
use super::{Segment, format};
use crate::Result;
use crate::keys::shared_len;

impl Segment {
    /// Checks every byte against its checksum, and that every key is in order and is found by its
    /// rank, by the trie and by the hash. That takes a few lookups' time for each key.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_| ())
    }

    /// [`verify`](Self::verify), which now and then tells `progress` how many keys it has checked.
    pub fn verify_with_progress(&self, mut progress: impl FnMut(u64)) -> Result<()> {
        let (shared, source) = (&self.shared, &self.shared.source);
        trieseg_storage::open_container(source, format::SEGMENT_FILE, format::IN_SEGMENT)?;
        let mut checker = KeyChecker { segment: self, next_rank: 0, previous: Vec::new() };
        for number in 0..shared.partitions.len() {
            let partition = shared.partition(number)?;
            partition.check_sections(source)?;
            checker.check_partition(partition)?;
            progress(checker.next_rank);
        }
        if checker.next_rank != self.len() {
            return Err(shared.bad_rows());
        }
        // Last, since the partitions have told more exactly of any damage within them.
        for (kind, extent) in shared.sections.iter() {
            source.checked(extent, format::name(kind))?;
        }
        Ok(())
    }
}

struct KeyChecker<'a> {
    segment: &'a Segment,
    next_rank: u64,
    previous: Vec<u8>,
}

impl KeyChecker<'_> {
    fn check_partition(&mut self, partition: &Partition) -> Result<()> {
        let shared = &self.segment.shared;
        let (source, file) = (&shared.source, shared.file());
        for number in 0..partition.block_count {
            let (keys, hash) =
                (partition.key_block(file, number), partition.hash_block(file, number));
            keys.check_keys(source)?;
            if self.segment.has_hash() {
                hash.check_hash(source)?;
            }
            if keys.first_rank != self.next_rank {
                return Err(shared.bad_rows());
            }
            self.check_block(keys, hash)?;
        }
        Ok(())
    }

    fn check_block(&mut self, keys: Block, hash: Block) -> Result<()> {
        let (segment, source) = (self.segment, &self.segment.shared.source);
        let mut cursor = segment.slice(keys.first_rank..keys.first_rank + keys.len as u64);
        let mut by_rank = Vec::new();
        while let Some(entry) = cursor.next_entry()? {
            let (key, rank) = (entry.key(), entry.rank());
            let shared = shared_len(&self.previous, key);
            let ascends = rank == 0 || self.previous.get(shared) < key.get(shared);
            segment.key_into(rank, &mut by_rank)?;
            if !ascends || by_rank != key || segment.rank(key)? != Some(rank) {
                return Err(keys.malformed_keys(source));
            }
            if segment.has_hash() && segment.hash(key)? != rank {
                return Err(hash.malformed_hash(source));
            }
            std::mem::swap(&mut self.previous, &mut by_rank);
            self.next_rank += 1;
        }
        Ok(())
    }
}
