//! Buffers the entries of one partition, and encodes them into its sections: keys, values, Bloom
//! filter, hash and index.

use std::io;

use trieseg_storage::{SectionTable, checksum, varint};

use crate::keys::{Delta, SortedKeys};
use crate::segment::key_blocks::EncodedKeys;
use crate::segment::layout::rows::BlockWriter;
use crate::segment::layout::{index, sections};
use crate::segment::options::{MEMORY_PER_PARTITION, Options, build_memory};
use crate::values::compressed::{self, BlockCompressor};
use crate::values::{ValueBuffer, ValueKind, columns};
use crate::{bloom, hollow};

/// The blocks of one partition before encoding. They are encoded together because they share a
/// dictionary.
#[derive(Default)]
pub(crate) struct PendingPartition {
    blocks: Vec<SortedKeys>,
    /// The separator before each block. The first goes into the segment's index, and the others
    /// into the partition's.
    separators: Vec<Vec<u8>>,
    pub values: ValueBuffer,
    /// The number of key bytes that are not shared with the previous key.
    pub symbols: usize,
    pub keys: usize,
}

/// An encoded partition. In the file, `sections` is followed by `table`.
pub(crate) struct EncodedPartition {
    pub sections: Vec<u8>,
    pub table: SectionTable,
    pub keys: usize,
    pub separator: Vec<u8>,
}

impl PendingPartition {
    pub(crate) fn push(&mut self, separator: Vec<u8>, block: SortedKeys) {
        self.symbols += block.suffixes().len();
        self.keys += block.len();
        self.separators.push(separator);
        self.blocks.push(block);
    }

    /// The memory that it holds.
    pub(crate) fn memory(&self) -> usize {
        self.key_memory() + self.values.memory()
    }

    fn key_memory(&self) -> usize {
        self.symbols + self.keys * size_of::<Delta>()
    }

    /// An estimate of the most memory that `build` takes, if the values do not compress.
    pub(crate) fn build_memory(&self) -> usize {
        let values = self.values.memory();
        let for_values = MEMORY_PER_PARTITION + self.key_memory() + 2 * values;
        for_values.max(build_memory(self.symbols) + values)
    }

    /// Encodes the partition, which must have at least one block.
    pub(crate) fn build(
        mut self,
        options: &Options,
        kind: ValueKind,
    ) -> io::Result<EncodedPartition> {
        let value_bytes = self.values.memory();
        // The values come first, so that their memory is free before the keys are compressed.
        let values = encode_values(std::mem::take(&mut self.values), kind, options)?;
        let filter = options.filter.then(|| bloom::write(&self.blocks));
        let hashes = options.hash.then(|| write_hashes(&self.blocks));
        let EncodedKeys { dictionary, blocks } =
            options.key_encoding.encode(self.blocks, &self.separators, options.effort);

        let separator = self.separators.remove(0);
        // The size limits keep a partition's separators far below the 4 GiB that an index can
        // address.
        let index = index::write(&self.separators).unwrap_or_default();
        let mut origin = Vec::new();
        varint::write(&mut origin, options.effort.level());
        varint::write(&mut origin, self.symbols as u64);
        varint::write(&mut origin, value_bytes as u64);

        // The sections that every query reads come last, next to the section table.
        let (mut sections, mut table) = (Vec::new(), SectionTable::default());
        table.append(&mut sections, sections::DICTIONARY, &dictionary);
        table.append(&mut sections, sections::KEY_BLOCKS, &blocks.blocks);
        if let Some((dictionary, values)) = values {
            // Growing by doubling would reserve a large value twice.
            let others = [&dictionary, &values.rows, &blocks.rows, &index, &origin];
            let filter_len = filter.as_ref().map_or(0, |filter| 2 * filter.len());
            let hash_len = hashes.as_ref().map_or(0, |hash| hash.blocks.len() + hash.rows.len());
            let others_len = others.map(Vec::len).iter().sum::<usize>() + filter_len + hash_len;
            sections.reserve_exact(values.blocks.len() + others_len);
            table.append(&mut sections, sections::VALUE_DICTIONARY, &dictionary);
            table.append(&mut sections, sections::VALUE_BLOCKS, &values.blocks);
            table.append(&mut sections, sections::VALUE_ROWS, &values.rows);
        }
        if let Some(filter) = filter {
            let pages = filter.chunks(sections::FILTER_PAGE_LEN);
            let checksums: Vec<_> = pages.flat_map(|page| checksum(page).to_le_bytes()).collect();
            table.append(&mut sections, sections::FILTER, &filter);
            table.append(&mut sections, sections::FILTER_CHECKSUMS, &checksums);
        }
        if let Some(hashes) = hashes {
            table.append(&mut sections, sections::HASH_BLOCKS, &hashes.blocks);
            table.append(&mut sections, sections::HASH_ROWS, &hashes.rows);
        }
        table.append(&mut sections, sections::KEY_ROWS, &blocks.rows);
        table.append(&mut sections, sections::SEPARATORS, &index);
        table.append(&mut sections, sections::ORIGIN, &origin);
        Ok(EncodedPartition { sections, table, keys: self.keys, separator })
    }
}

fn write_hashes(blocks: &[SortedKeys]) -> BlockWriter {
    let mut hashes = BlockWriter::default();
    blocks.iter().for_each(|block| hashes.push(None, |out| hollow::write(block, out)));
    hashes.begin_row(None);
    hashes
}

/// Encodes the values, if there are any. Returns the zstd dictionary, which may be empty, and the
/// blocks.
fn encode_values(
    values: ValueBuffer,
    kind: ValueKind,
    options: &Options,
) -> io::Result<Option<(Vec<u8>, BlockWriter)>> {
    let (mut blocks, max_block_len) = (BlockWriter::default(), options.limits().block_keys);
    let len = values.len();
    let dictionary = match kind {
        ValueKind::None => return Ok(None),
        ValueKind::Bytes => {
            let mut block_ranges = compressed::cut(&values, max_block_len);
            let mut compressor =
                BlockCompressor::new(&values, &block_ranges, options.effort.zstd_level())?;
            let last = block_ranges.pop();
            for block in block_ranges {
                let uncompressed = compressed::uncompressed(&values, block.clone());
                blocks.push(Some(block.start), |out| compressor.write(&uncompressed, out))?;
            }
            if let Some(block) = last {
                let uncompressed = compressed::uncompressed_last(values, block.clone());
                blocks.push(Some(block.start), |out| compressor.write(&uncompressed, out))?;
            }
            compressor.dictionary
        }
        ValueKind::Columns(count) => {
            for first in (0..values.len()).step_by(max_block_len) {
                let block = first..values.len().min(first + max_block_len);
                blocks.push(Some(first), |out| columns::write(&values, block, count, out));
            }
            Vec::new()
        }
    };
    blocks.begin_row(Some(len));
    blocks.blocks.shrink_to_fit();
    Ok(Some((dictionary, blocks)))
}
