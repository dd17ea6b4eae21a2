//! Blocks of short byte values, each coded on its own with the partition's dictionary of words.
//!
//! ```text
//! dense  = 0: u8 | 0: u8 | the codes of the values
//! sparse = 0: u8 | n + 1: u8 | (number: u8 | length of its codes: varint) * n | codes * n
//! ```
//!
//! A sparse block lists only the values that are not empty.
//!
//! A block of `compressed` never begins with zero, so one partition can have both. Reading a value
//! skips the leads of those before it and copies a few words, which is too cheap to be worth caching.

use std::ops::Range;

use smallvec::SmallVec;
use trieseg_storage::varint;

use super::buffer::ValueBuffer;
use super::compressed::BLOCK_LEN;
use crate::codes::{Dictionary, StringDecoder, StringEncoder};
use crate::cpu::{Bytes, SLACK};

const MARK: u8 = 0;
const DENSE: u8 = 0;
/// The bytes of values at which the writer ends a block. A read skips half of its codes on average,
/// and each input of a merge holds one decoded block.
pub(super) const CODED_BLOCK_LEN: usize = 2048;
/// The most bytes of values that the format allows in a block.
const MAX_DECODED_LEN: usize = 64 << 10;

/// Whether so few of `all` values are not empty that listing those takes less than a code for each.
pub(super) fn is_sparse(not_empty: usize, all: usize) -> bool {
    4 * not_empty <= all
}

/// Appends a block of the values with these `numbers`, of which there are at most 256.
pub(super) fn write(
    encoder: &mut StringEncoder,
    values: &ValueBuffer,
    numbers: Range<usize>,
    out: &mut Vec<u8>,
) {
    let all = numbers.clone().map(|number| values.get(number));
    let listed = all.clone().enumerate().filter(|(_, value)| !value.is_empty());
    let count = listed.clone().count();
    if !is_sparse(count, numbers.len()) {
        out.extend([MARK, DENSE]);
        return encoder.write(all, out);
    }
    out.extend([MARK, count as u8 + 1]);
    let mut codes = Vec::new();
    for (number, value) in listed {
        let start = codes.len();
        encoder.write([value].into_iter(), &mut codes);
        out.push(number as u8);
        varint::write(out, (codes.len() - start) as u64);
    }
    out.extend(codes);
}

/// A block of coded values, read in place.
pub(crate) struct CodedBlock<'a> {
    dictionary: Dictionary<'a>,
    /// What follows the first two bytes, and its length.
    body: Bytes<'a>,
    len: usize,
    /// How many values are listed, if it is sparse.
    listed: Option<u8>,
}

impl<'a> CodedBlock<'a> {
    /// Whether the stored `block` is of this kind.
    #[inline(always)]
    pub(crate) fn is_coded(block: &[u8]) -> bool {
        block.first() == Some(&MARK)
    }

    /// The block in the first `len` of `bytes`.
    #[inline(always)]
    pub(crate) fn new(dictionary: Dictionary<'a>, bytes: Bytes<'a>, len: usize) -> Option<Self> {
        let listed = bytes.as_slice().get(1)?.checked_sub(1);
        Some(Self { dictionary, body: bytes.skip(2), len: len.checked_sub(2)?, listed })
    }

    /// The value with this `number`. `None` if the block is malformed.
    #[inline]
    pub(crate) fn value(self, number: usize) -> Option<Vec<u8>> {
        let (mut codes, mut earlier) = (0..self.len, number);
        if let Some(listed) = self.listed {
            let mut found = None;
            let start = self.read_list(listed, |listed, codes| {
                if listed == number {
                    found = Some(codes);
                }
            })?;
            let Some(found) = found else { return Some(Vec::new()) };
            (codes, earlier) = (start + found.start..start + found.end, 0);
        }
        // Most values fit, and then this is the only allocation.
        let (mut decoder, mut value) = (self.decoder(codes)?, Vec::with_capacity(6 * SLACK));
        decoder.skip(earlier)?;
        decoder.read(&mut value, MAX_DECODED_LEN)?;
        Some(value)
    }

    /// All values. `None` unless the block is exactly the codes of `count` values.
    pub(crate) fn values(self, count: usize) -> Option<ValueBuffer> {
        let mut bytes = Vec::with_capacity(CODED_BLOCK_LEN + BLOCK_LEN + SLACK);
        let mut ends = Vec::with_capacity(count);
        // Each run of codes, with the numbers of its values.
        let (mut runs, mut start) = (SmallVec::<[_; 16]>::new(), 0);
        match self.listed {
            Some(listed) => {
                start = self.read_list(listed, |at, codes| runs.push((at..at + 1, codes)))?;
            }
            None => runs.push((0..count, 0..self.len)),
        }
        for (numbers, codes) in runs {
            (ends.len() <= numbers.start && numbers.end <= count).then_some(())?;
            ends.resize(numbers.start, bytes.len() as u32);
            let mut decoder = self.decoder(start + codes.start..start + codes.end)?;
            for _ in numbers {
                decoder.read(&mut bytes, MAX_DECODED_LEN)?;
                ends.push(bytes.len() as u32);
            }
            decoder.is_at_end().then_some(())?;
        }
        ends.resize(count, bytes.len() as u32);
        bytes.shrink_to_fit();
        Some(ValueBuffer { bytes, start: 0, ends })
    }

    /// Calls `each` with the number of each listed value and the place of its codes, which counts from
    /// the end of the list. Returns that end. `None` unless the codes fill the rest of the block.
    #[inline(always)]
    fn read_list(&self, listed: u8, mut each: impl FnMut(usize, Range<usize>)) -> Option<usize> {
        let (mut rest, mut end) = (self.body.as_slice().get(..self.len)?, 0_usize);
        for _ in 0..listed {
            let (number, start) = (*rest.split_off_first()?, end);
            end = end.checked_add(varint::read_usize(&mut rest)?)?;
            each(number.into(), start..end);
        }
        (end == rest.len()).then_some(self.len - rest.len())
    }

    #[inline(always)]
    fn decoder(&self, codes: Range<usize>) -> Option<StringDecoder<'a>> {
        StringDecoder::new(self.dictionary, self.body.skip(codes.start), codes.len())
    }
}

#[test]
fn a_block_with_too_few_or_too_many_values_or_bytes_is_malformed() {
    let value = [b'x'; 1000];
    let mut encoder = StringEncoder::new([&value[..]; 10].into_iter());
    let leads = crate::codes::LeadTables::read(&encoder.dictionary).unwrap();
    let stored = [&encoder.dictionary[..], &[0; SLACK]].concat();
    let dictionary = Dictionary::new(&leads, Bytes::new(&stored));
    let mut decoded_len = |written: usize, claimed: usize| {
        let mut block = vec![MARK, DENSE];
        encoder.write(std::iter::repeat_n(&value[..], written), &mut block);
        let len = block.len();
        block.extend([0; SLACK]);
        Some(CodedBlock::new(dictionary, Bytes::new(&block), len)?.values(claimed)?.bytes.len())
    };
    assert_eq!(decoded_len(65, 65), Some(65_000));
    assert_eq!([decoded_len(66, 66), decoded_len(5, 4), decoded_len(5, 6)], [None; 3]);
}
