//! Encodes the key blocks of one partition, in the format that the writer has chosen.

use super::format1;
use crate::keys::SortedKeys;
use crate::segment::effort::Effort;
use crate::segment::layout::rows::BlockWriter;

/// What a writer puts in its key blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum KeyEncoding {
    Format1,
    /// No keys are stored, as in a table index. The blocks are empty, but their rows still give the
    /// ranks of each hash block. Such a file can only be queried through the hash.
    Omitted,
}

/// A partition's keys as they are stored.
pub(crate) struct EncodedKeys {
    /// The label dictionary that all the blocks share. It may be empty.
    pub dictionary: Vec<u8>,
    pub blocks: BlockWriter,
}

impl KeyEncoding {
    /// Encodes `blocks`. `separators[i]` is the separator (fence key) before block `i`.
    pub(in crate::segment) fn encode(
        self,
        blocks: Vec<SortedKeys>,
        separators: &[Vec<u8>],
        effort: Effort,
    ) -> EncodedKeys {
        let lens = Vec::from_iter(blocks.iter().map(SortedKeys::len));
        match self {
            Self::Format1 => {
                let mut encoder = format1::BlockEncoder::new(blocks, separators, effort);
                let blocks = with_rows(&lens, |out| encoder.write_next(out));
                EncodedKeys { dictionary: encoder.dictionary().to_vec(), blocks }
            }
            Self::Omitted => {
                EncodedKeys { dictionary: Vec::new(), blocks: with_rows(&lens, |_| ()) }
            }
        }
    }
}

/// Calls `write` once for each block, and records each block's row. `lens` has the number of keys
/// in each block.
fn with_rows(lens: &[usize], mut write: impl FnMut(&mut Vec<u8>)) -> BlockWriter {
    let (mut blocks, mut first_rank) = (BlockWriter::default(), 0);
    for len in lens {
        blocks.push(Some(first_rank), &mut write);
        first_rank += len;
    }
    blocks.begin_row(Some(first_rank));
    blocks
}
