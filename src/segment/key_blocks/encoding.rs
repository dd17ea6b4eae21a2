//! Encodes the key blocks and the hash blocks of one partition.

use super::format2;
use crate::keys::SortedKeys;
use crate::segment::effort::Effort;
use crate::segment::layout::rows::BlockWriter;
use crate::segment::limits::SizeLimits;

/// How to encode a partition's keys.
#[derive(Clone, Copy)]
pub(crate) struct BlockParams {
    /// The format version. Only tests ask for any but the latest.
    pub version: u16,
    /// A table index stores no keys. Its key blocks are empty, but their rows still give the ranks
    /// of each hash block.
    pub stores_keys: bool,
    pub hash: bool,
    pub effort: Effort,
    pub limits: SizeLimits,
}

/// A partition's keys as they are stored.
pub(crate) struct EncodedKeys {
    /// The dictionary that all the blocks share. It may be empty.
    pub dictionary: Vec<u8>,
    /// The patterns of their tails, if any has tails.
    pub patterns: Option<Vec<u8>>,
    pub blocks: BlockWriter,
    pub hashes: Option<BlockWriter>,
    /// The separators (fence keys) between the blocks.
    pub separators: Vec<Vec<u8>>,
}

/// Encodes `keys`, of which there must be one. Training starts from any `inherited` dictionaries.
pub(crate) fn encode(keys: SortedKeys, params: BlockParams, inherited: &[Vec<u8>]) -> EncodedKeys {
    match params.version {
        #[cfg(any(test, feature = "_fuzzing"))]
        1 => super::format1::encode(keys, params),
        _ => format2::encode(keys, params, inherited),
    }
}
