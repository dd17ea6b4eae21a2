//! Reads and checks a segment and its partitions. A table index has the same layout.

use super::container::{Group, Input, Row, assert_32_bytes_follow, checksum, rows};
use super::fast_hash::assert_fast_hashes;
use super::filter::assert_filters;
use super::hash::assert_hashes;
use super::index::Index;
use super::keys::KeyBlock;
use super::values::{byte_values, column_values};
use super::words::Dictionary;
use super::{Entries, Feature, blocks, cuts, mark_seen, tails};

const SEGMENT_SECTIONS: [u64; 7] = [1, 3, 5, 16, 2, 13, 10];
const PARTITION_SECTIONS: [u64; 16] = [7, 21, 9, 11, 4, 6, 18, 20, 12, 14, 15, 23, 17, 19, 5, 8];

pub struct Segment<'a> {
    file: &'a [u8],
    version: u64,
    /// For a table index, the keys of its table, because the index does not store them.
    keys_of_table: Option<&'a [Vec<u8>]>,
    pub table_checksum: u64,
    pub has_hash: bool,
    has_fast_hash: bool,
    has_filter: bool,
    pub kind_of_value: Option<&'a [u8]>,
    pub metadata: &'a [u8],
    pub entries: Entries,
}

impl<'a> Segment<'a> {
    pub fn read(file: &'a [u8], keys_of_table: Option<&'a [Vec<u8>]>) -> Self {
        let kind_of_file = if keys_of_table.is_some() { 3 } else { 1 };
        let group = Group::of_file(file, kind_of_file, &SEGMENT_SECTIONS);
        let features = group.section(2);
        assert!(matches!(features, [0..=3 | 5 | 7]) && group.optional(10) != Some(&[]));
        let mut segment = Self {
            file,
            version: Input(&file[8..]).integer(2),
            keys_of_table,
            table_checksum: group.table_checksum,
            has_hash: features[0] & 1 != 0,
            has_fast_hash: features[0] & 4 != 0,
            has_filter: features[0] & 2 != 0,
            kind_of_value: group.optional(13),
            metadata: group.optional(10).unwrap_or_default(),
            entries: Entries::new(),
        };
        let partitions = rows(group.section(1), group.section(3), [8, 8], 8);
        let index = Index::read(group.section(5), partitions.len());
        let mut table_bytes = Vec::new();
        for (number, Row { bytes, ranks, mut rest }) in partitions.into_iter().enumerate() {
            let partition = Group::read(bytes, rest.size(4), rest.integer(4), &PARTITION_SECTIONS);
            let ends =
                [9, 4, 18, 12, 17].map(|kind| Some(partition.optional(kind)?.as_ptr_range().end));
            table_bytes
                .push(bytes.as_ptr_range().end.addr() - ends.iter().max().unwrap().unwrap().addr());
            let blocks = segment.keys_by_block(&partition, ranks.start);
            let (keys, mut values) = (blocks.concat(), segment.values(&partition, ranks.len()));
            assert!(keys.is_sorted_by(|a, b| a < b));
            assert!(keys.iter().all(|key| index.locate(key) == number));
            assert!(
                [18, 20].map(|kind| partition.optional(kind).is_some())
                    == [segment.has_fast_hash; 2]
            );
            if segment.has_fast_hash {
                assert_fast_hashes(&segment.hash_blocks(&partition, [18, 20]), &keys);
            }
            segment.assert_filter(&partition, &keys);
            assert!(segment.version == 2 || blocks == cuts::strides(&keys));
            cuts::assert_partition(
                partition.section(8),
                &keys,
                &values,
                number == index.separators.len(),
            );
            values.resize(keys.len(), Vec::new());
            segment.entries.extend(keys.into_iter().zip(values));
            assert_eq!(segment.entries.len(), ranks.end);
            if number > 0 {
                mark_seen(Feature::SecondPartition);
            }
        }
        let is_listed = segment.version == 2 && table_bytes.iter().any(|&len| len > 512);
        let listed = Vec::from_iter(table_bytes.iter().flat_map(|&len| (len as u32).to_le_bytes()));
        assert_eq!(group.optional(16), is_listed.then_some(&listed[..]));
        segment
    }

    /// The keys of each block of `partition`. Also checks the index and the hash blocks against
    /// them.
    fn keys_by_block(&self, partition: &Group, first_rank: usize) -> Vec<Vec<Vec<u8>>> {
        let most_keys = if self.version == 1 { 256 } else { 4080 };
        let blocks = self.blocks(partition.section(9), partition.section(11), most_keys);
        let index = Index::read(partition.section(5), blocks.len());
        let is_hollow = self.has_hash && !self.has_fast_hash;
        assert!([4, 6].iter().all(|&kind| partition.optional(kind).is_some() == is_hollow));
        let hash_blocks = is_hollow.then(|| self.hash_blocks(partition, [4, 6]));
        assert!(hash_blocks.iter().all(|hash_blocks| hash_blocks.len() == blocks.len()));
        let (dictionary, mut all) = (partition.section(7), Vec::new());
        let words = (self.version == 2).then(|| Dictionary::read(dictionary));
        let patterns = partition.optional(21).map(tails::patterns).unwrap_or_default();
        assert!(self.version == 2 || patterns.is_empty());
        for (number, Row { bytes, ranks, .. }) in blocks.into_iter().enumerate() {
            let bounds = [number.checked_sub(1), Some(number)].map(|at| index.separators.get(at?));
            let keys = if let Some(keys) = self.keys_of_table {
                assert!(bytes.is_empty() && dictionary.is_empty() && patterns.is_empty());
                keys[first_rank..][ranks].to_vec()
            } else if let Some(words) = &words {
                blocks::keys(bytes, ranks.len(), bounds, words, &patterns)
            } else {
                let block = KeyBlock::read(bytes, ranks.len(), dictionary);
                block.assert_forks_are_ordered();
                match bounds {
                    [Some(before), Some(after)] => {
                        assert!(before.starts_with(&block.stem) && after.starts_with(&block.stem))
                    }
                    _ => assert!(block.stem.is_empty()),
                }
                block.keys()
            };
            assert!(keys.iter().all(|key| index.locate(key) == number));
            if let Some(hash_blocks) = &hash_blocks {
                match self.version {
                    1 => assert_hashes(hash_blocks[number], &keys, 0),
                    _ => blocks::assert_hash_block(hash_blocks[number], &keys, bounds),
                }
            }
            all.push(keys);
        }
        all
    }

    fn assert_filter(&self, partition: &Group, keys: &[Vec<u8>]) {
        assert!([12, 14].iter().all(|&kind| partition.optional(kind).is_some() == self.has_filter));
        if let Some(filter) = partition.optional(12) {
            assert_32_bytes_follow(filter, self.file);
            assert_filters(filter, partition.section(14), keys);
        }
    }

    fn values(&self, partition: &Group, count: usize) -> Vec<Vec<u8>> {
        let Some(kind) = self.kind_of_value else {
            assert!([15, 23, 17, 19].iter().all(|&kind| partition.optional(kind).is_none()));
            return Vec::new();
        };
        let (blocks, dictionary) =
            (self.blocks(partition.section(17), partition.section(19), 256), partition.section(15));
        let words = partition.optional(23).map(Dictionary::read);
        assert!(words.is_none() || self.version == 2 && kind == [1, 0]);
        let block_len = if words.is_some() { 2048 } else { 1024 };
        let decode = |Row { bytes, ranks, .. }: &Row| match *kind {
            [2, columns] => column_values(bytes, ranks.len(), columns),
            _ => byte_values(bytes, ranks.len(), dictionary, words.as_ref()),
        };
        let values = Vec::from_iter(blocks.iter().flat_map(decode));
        assert_eq!(values.len(), count);
        for Row { ranks, .. } in blocks {
            match kind {
                [1, 0] => assert_eq!(
                    ranks.len(),
                    cuts::value_block_len(&values[ranks.start..], block_len)
                ),
                _ => assert!(dictionary.is_empty() && (ranks.len() == 256 || ranks.end == count)),
            }
        }
        values
    }

    fn blocks<'b>(&self, section: &'b [u8], table: &'b [u8], most_ranks: usize) -> Vec<Row<'b>> {
        assert_32_bytes_follow(section, self.file);
        let mut blocks = rows(section, table, [4, 4], 4);
        for Row { bytes, ranks, rest } in &mut blocks {
            assert_eq!(checksum(bytes), rest.integer(4));
            assert!((1..=most_ranks).contains(&ranks.len()));
        }
        blocks
    }

    fn hash_blocks<'b>(&self, partition: &Group<'b>, [blocks, table]: [u64; 2]) -> Vec<&'b [u8]> {
        assert_32_bytes_follow(partition.section(blocks), self.file);
        let checked = |Row { bytes, mut rest, .. }| {
            assert_eq!(checksum(bytes), rest.integer(4));
            bytes
        };
        rows(partition.section(blocks), partition.section(table), [4, 0], 4)
            .into_iter()
            .map(checked)
            .collect()
    }
}
