//! The dictionaries that a partition inherits in a merge, if nearly all its keys come from one input.
//!
//! Their words were trained on much the same tries, so training can start from them. Where inputs
//! interleave, each has other tries than the result, and a sample of the result finds better words.

use crate::segment::merge_input::raw_partition::RawPartition;
use crate::segment::options::Options;

/// A partition of the result overlaps few of an input's, unless those are small.
const MAX_DICTIONARIES: usize = 3;

#[derive(Default)]
pub(crate) struct Inherited {
    /// Each with the identity of its partition.
    dictionaries: Vec<((u64, usize), Vec<u8>)>,
    /// How many keys have come from those partitions.
    keys: usize,
}

impl Inherited {
    /// Notes that the last `keys` keys have nearly all come from `source`.
    pub(super) fn note(&mut self, source: &RawPartition, keys: usize, options: &Options) {
        if self.dictionaries.iter().all(|(id, _)| *id != source.id()) {
            let has_room = self.dictionaries.len() < MAX_DICTIONARIES;
            let Some(dictionary) = source.reusable_dictionary(options).filter(|_| has_room) else {
                return;
            };
            self.dictionaries.push((source.id(), dictionary.to_vec()));
        }
        self.keys += keys;
    }

    pub(super) fn memory(&self) -> usize {
        self.dictionaries.iter().map(|(_, bytes)| bytes.len()).sum()
    }

    /// The dictionaries for a partition of `keys` keys, or none if they cover too few of them.
    pub(super) fn for_partition(self, keys: usize) -> Vec<Vec<u8>> {
        let is_covered = self.keys >= keys - keys / 8;
        self.dictionaries.into_iter().filter(|_| is_covered).map(|(_, bytes)| bytes).collect()
    }
}
