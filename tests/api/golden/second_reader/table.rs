//! Reads a table index, and checks the fingerprint that ties it to its table.

use xxhash_rust::xxh3::xxh3_64;

use super::container::Input;
use super::segment::Segment;
use super::{Entries, Feature, mark_seen};

/// Returns the user's metadata, and the offset of each of `keys`.
pub fn read(file: &[u8], table: &[u8], keys: &[Vec<u8>]) -> (Vec<u8>, Entries) {
    let index = Segment::read(file, Some(keys));
    assert!(index.has_hash && index.kind_of_value == Some(&[2, 1]));
    let sample = |i| table[table.len().saturating_sub(4096) * i / 31..].iter().take(4096);
    let samples = Vec::from_iter((0..32).flat_map(sample).copied());
    let mut metadata = Input(index.metadata);
    assert_eq!(metadata.numbers(3, 64), [table.len() as u64, xxh3_64(&samples), xxh3_64(table)]);

    let starts = Vec::from_iter(index.entries.values().map(|offset| Input(offset).size(8)));
    let ends = starts.iter().copied().skip(1).chain([table.len()]);
    for ((key, &start), end) in keys.iter().zip(&starts).zip(ends) {
        let mut records = table[start..end].split_inclusive(|&byte| byte == b'\n');
        assert!(start < end && records.all(|line| line.starts_with(key) && line.ends_with(b"\n")));
    }
    mark_seen(Feature::TableIndex);
    (metadata.0.to_vec(), index.entries)
}
