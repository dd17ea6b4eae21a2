//! Decodes blocks of byte values, and blocks of integer columns.

use super::container::Input;
use super::succinct::elias_fano;
use super::words::Dictionary;
use super::{Feature, mark_seen};

pub fn byte_values(
    block: &[u8],
    count: usize,
    dictionary: &[u8],
    words: Option<&Dictionary>,
) -> Vec<Vec<u8>> {
    if let [0, list, rest @ ..] = block {
        let values = match list.checked_sub(1) {
            None => {
                mark_seen(Feature::CodedValues);
                words.unwrap().values(rest, count)
            }
            Some(listed) => sparse_values(Input(rest), listed, count, words.unwrap()),
        };
        assert!(values.concat().len() <= 64 << 10);
        return values;
    }
    if words.is_some() {
        mark_seen(Feature::ZstdAmongCodedValues);
    }
    let mut input = Input(block);
    let (len, rest) = (input.varint_size(), input.0);
    let uncompressed = if rest.len() == len {
        mark_seen(Feature::UncompressedValues);
        rest.to_vec()
    } else {
        mark_seen(if dictionary.is_empty() {
            Feature::FrameAlone
        } else {
            Feature::FrameWithDictionary
        });
        assert_eq!(zstd::zstd_safe::get_frame_content_size(rest).unwrap(), Some(len as u64));
        assert_eq!(zstd::zstd_safe::find_frame_compressed_size(rest), Ok(rest.len()));
        zstd::bulk::Decompressor::with_dictionary(dictionary)
            .unwrap()
            .decompress(rest, len)
            .unwrap()
    };
    let mut input = Input(&uncompressed);
    let lengths = Vec::from_iter((0..count).map(|_| input.varint_size()));
    let values = lengths.into_iter().map(|len| input.take(len).to_vec()).collect();
    input.finish();
    values
}

/// The value of each rank in the block: its columns as concatenated little-endian integers.
pub fn column_values(block: &[u8], count: usize, columns: u8) -> Vec<Vec<u8>> {
    let mut input = Input(block);
    let columns = Vec::from_iter((0..columns).map(|_| column(&mut input, count)));
    input.finish();
    let row = |at: usize| columns.iter().flat_map(|column| column[at].to_le_bytes()).collect();
    (0..count).map(row).collect()
}

fn column(input: &mut Input, count: usize) -> Vec<u64> {
    let (coding, least) = (input.size(1), input.varint());
    let numbers = match coding {
        0..=64 => input.numbers(count, coding),
        65 => rising(input, count),
        _ => {
            assert_eq!(coding, 66);
            let sums = [vec![0], rising(input, count)].concat();
            sums.windows(2).map(|pair| pair[1] - pair[0]).collect()
        }
    };
    mark_seen(match coding {
        0 => Feature::ColumnOfWidth0,
        1..64 => Feature::ColumnOfMiddleWidth,
        64 => Feature::ColumnOfWidth64,
        65 => Feature::RisingColumn,
        _ => Feature::SummedColumn,
    });
    numbers.into_iter().map(|number| least + number).collect()
}

fn rising(input: &mut Input, count: usize) -> Vec<u64> {
    let last = input.varint_size();
    assert!(last < 1 << 31);
    elias_fano(input, count, last).into_iter().map(|number| number as u64).collect()
}

fn sparse_values(mut input: Input, listed: u8, count: usize, words: &Dictionary) -> Vec<Vec<u8>> {
    mark_seen(Feature::SparseValues);
    let list = Vec::from_iter((0..listed).map(|_| (input.size(1), input.varint_size())));
    assert!(list.is_sorted_by(|a, b| a.0 < b.0));
    let mut values = vec![Vec::new(); count];
    for (number, len) in list {
        values[number] = words.values(input.take(len), 1).remove(0);
    }
    assert!(input.0.is_empty());
    values
}
