//! Buffers the entries of one partition, and encodes them into its sections: keys, values, Bloom
//! filter, hash and index.

use std::io;

use trieseg_storage::{SectionTable, checksum, varint};

use super::inherited::Inherited;
use crate::keys::{Delta, SortedKeys};
use crate::segment::key_blocks::{self, EncodedKeys};
use crate::segment::layout::rows::BlockWriter;
use crate::segment::layout::{index, sections};
use crate::segment::options::{MEMORY_PER_PARTITION, Options, build_memory};
use crate::values::{ValueBuffer, ValueDictionaries, ValueEncoder, ValueKind, columns};
use crate::{bloom, fast_hash};

/// The entries of one partition before encoding. They are encoded together because they share a
/// dictionary.
#[derive(Default)]
pub(crate) struct PendingPartition {
    /// The separator before its first key, for the segment's index.
    pub separator: Vec<u8>,
    pub keys: SortedKeys,
    pub values: ValueBuffer,
    /// The symbols that count towards its limit; see `SizeLimits`.
    pub symbols: usize,
    pub inherited: Inherited,
}

/// An encoded partition. In the file, `sections` is followed by `table`.
pub(crate) struct EncodedPartition {
    pub sections: Vec<u8>,
    /// How many bytes of `sections` are blocks.
    pub blocks_len: usize,
    pub table: SectionTable,
    pub keys: usize,
    pub separator: Vec<u8>,
}

impl PendingPartition {
    /// The memory that it holds.
    pub(crate) fn memory(&self) -> usize {
        self.key_memory() + self.values.memory()
    }

    fn key_memory(&self) -> usize {
        self.symbols + self.keys.len() * size_of::<Delta>() + self.inherited.memory()
    }

    /// An estimate of the most memory that `build` takes, if the values do not compress.
    pub(crate) fn build_memory(&self) -> usize {
        let values = self.values.memory();
        let for_values = MEMORY_PER_PARTITION + self.key_memory() + 2 * values;
        for_values.max(build_memory(self.symbols) + values)
    }

    /// Encodes the partition, which must have at least one key.
    pub(crate) fn build(
        mut self,
        options: &Options,
        kind: ValueKind,
    ) -> io::Result<EncodedPartition> {
        let value_bytes = self.values.memory();
        // The values come first, so that their memory is free before the keys are compressed.
        let values = encode_values(std::mem::take(&mut self.values), kind, self.symbols, options)?;
        let filter = options.filter.then(|| bloom::write(&self.keys));
        let keys = self.keys.len();
        // If the keys have no fast hash, they get the hollow trie.
        let fast_hashes =
            options.writes_fast_hash().then(|| encode_fast_hash(&self.keys)).flatten();
        let mut params = options.block_params();
        params.hash &= fast_hashes.is_none();
        let EncodedKeys { dictionary, patterns, blocks, hashes, separators } =
            key_blocks::encode(self.keys, params, &self.inherited.for_partition(keys));
        // The size limits keep a partition's separators far below the 4 GiB that an index can
        // address.
        let index = index::write(&separators).unwrap_or_default();
        let mut origin = Vec::new();
        varint::write(&mut origin, options.effort.level());
        varint::write(&mut origin, self.symbols as u64);
        varint::write(&mut origin, value_bytes as u64);

        let pages = filter.as_ref().map(|filter| filter.chunks(sections::FILTER_PAGE_LEN));
        let filter_checksums =
            pages.map(|pages| pages.flat_map(|page| checksum(page).to_le_bytes()).collect());
        let (value_dictionaries, values) = values.unzip();
        let (value_dictionary, value_words) = value_dictionaries.unzip();
        let [keys_stored, values, hashes, fast_hashes] =
            [Some(blocks), values, hashes, fast_hashes]
                .map(|written| written.map(|written| (written.blocks, written.rows)).unzip());

        // The blocks come first. What a lookup needs of the rest lies together at the end.
        let parts = [
            (sections::KEY_BLOCKS, keys_stored.0),
            (sections::VALUE_BLOCKS, values.0),
            (sections::HASH_BLOCKS, hashes.0),
            (sections::FAST_HASH_BLOCKS, fast_hashes.0),
            (sections::FILTER, filter),
            (sections::VALUE_DICTIONARY, value_dictionary),
            (sections::VALUE_WORDS, value_words.flatten()),
            (sections::VALUE_ROWS, values.1),
            (sections::FILTER_CHECKSUMS, filter_checksums),
            (sections::HASH_ROWS, hashes.1),
            (sections::FAST_HASH_ROWS, fast_hashes.1),
            (sections::DICTIONARY, Some(dictionary)),
            (sections::PATTERNS, patterns),
            (sections::KEY_ROWS, keys_stored.1),
            (sections::SEPARATORS, Some(index)),
            (sections::ORIGIN, Some(origin)),
        ];
        #[cfg(any(test, feature = "_fuzzing"))]
        let parts = in_order_of(options.format.version, parts);
        // Growing by doubling would reserve a large value twice.
        let len = parts.iter().flat_map(|(_, bytes)| bytes).map(Vec::len).sum();
        let blocks = parts.iter().filter(|(kind, _)| sections::has_blocks(*kind));
        let blocks_len = blocks.flat_map(|(_, bytes)| bytes).map(Vec::len).sum();
        let (mut sections, mut table) = (Vec::with_capacity(len), SectionTable::default());
        for (kind, bytes) in parts {
            bytes.inspect(|bytes| table.append(&mut sections, kind, bytes));
        }
        Ok(EncodedPartition { sections, blocks_len, table, keys, separator: self.separator })
    }
}

/// Format 1's writer, which only tests use, puts the sections in another order.
#[cfg(any(test, feature = "_fuzzing"))]
fn in_order_of<T, const N: usize>(version: u16, mut parts: [(u64, T); N]) -> [(u64, T); N] {
    let order = [7, 9, 15, 17, 19, 12, 14, 4, 6, 11, 5, 8];
    if version == 1 {
        parts.sort_by_key(|(kind, _)| order.iter().position(|known| known == kind));
    }
    parts
}

fn encode_fast_hash(keys: &SortedKeys) -> Option<BlockWriter> {
    let mut blocks = BlockWriter::default();
    fast_hash::write(keys)?
        .into_iter()
        .for_each(|block| blocks.push(None, |out| out.extend(block)));
    blocks.begin_row(None);
    Some(blocks)
}

/// Encodes the values, if there are any. Returns their dictionaries and their blocks.
fn encode_values(
    values: ValueBuffer,
    kind: ValueKind,
    key_symbols: usize,
    options: &Options,
) -> io::Result<Option<(ValueDictionaries, BlockWriter)>> {
    let (mut blocks, max_block_len) = (BlockWriter::default(), options.limits().stride_keys);
    let len = values.len();
    let dictionaries = match kind {
        ValueKind::None => return Ok(None),
        ValueKind::Bytes => {
            let (mut encoder, mut block_ranges) =
                ValueEncoder::new(&values, key_symbols, options.value_params())?;
            let last = block_ranges.pop();
            for block in block_ranges {
                blocks.push(Some(block.start), |out| encoder.write(&values, block, out))?;
            }
            if let Some(block) = last {
                blocks.push(Some(block.start), |out| encoder.write_last(values, block, out))?;
            }
            encoder.into_dictionaries()
        }
        ValueKind::Columns(count) => {
            for first in (0..values.len()).step_by(max_block_len) {
                let block = first..values.len().min(first + max_block_len);
                blocks.push(Some(first), |out| columns::write(&values, block, count, out));
            }
            (Vec::new(), None)
        }
    };
    blocks.begin_row(Some(len));
    blocks.blocks.shrink_to_fit();
    Ok(Some((dictionaries, blocks)))
}
