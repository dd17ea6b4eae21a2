//! Blocks of short byte values, each coded on its own with the partition's dictionary of words.
//!
//! ```text
//! block = 0: u8 | the codes of the values
//! ```
//!
//! A block of `compressed` never begins with zero, so one partition can have both. Reading a value
//! skips the leads of those before it and copies a few words, which is too cheap to be worth caching.

use std::ops::Range;

use super::buffer::ValueBuffer;
use super::compressed::BLOCK_LEN;
use crate::codes::{Dictionary, StringDecoder, StringEncoder};
use crate::cpu::{Bytes, SLACK};

const MARK: u8 = 0;
/// The bytes of values at which the writer ends a block. A read skips half of its codes on average,
/// and each input of a merge holds one decoded block.
pub(super) const CODED_BLOCK_LEN: usize = 2048;
/// The most bytes of values that the format allows in a block.
const MAX_DECODED_LEN: usize = 64 << 10;

/// Appends a block of the values with these `numbers`.
pub(super) fn write(
    encoder: &mut StringEncoder,
    values: &ValueBuffer,
    numbers: Range<usize>,
    out: &mut Vec<u8>,
) {
    out.push(MARK);
    encoder.write(numbers.map(|number| values.get(number)), out);
}

/// A block of coded values, read in place.
pub(crate) struct CodedBlock<'a>(StringDecoder<'a>);

impl<'a> CodedBlock<'a> {
    /// Whether the stored `block` is of this kind.
    #[inline(always)]
    pub(crate) fn is_coded(block: &[u8]) -> bool {
        block.first() == Some(&MARK)
    }

    /// The block in the first `len` of `bytes`.
    #[inline(always)]
    pub(crate) fn new(dictionary: Dictionary<'a>, bytes: Bytes<'a>, len: usize) -> Option<Self> {
        StringDecoder::new(dictionary, bytes.skip(1), len.checked_sub(1)?).map(Self)
    }

    /// The value with this `number`. `None` if the block is malformed.
    #[inline]
    pub(crate) fn value(mut self, number: usize) -> Option<Vec<u8>> {
        // Most values fit, and then this is the only allocation.
        let mut value = Vec::with_capacity(4 * SLACK);
        self.0.skip(number)?;
        self.0.read(&mut value, MAX_DECODED_LEN)?;
        Some(value)
    }

    /// All values. `None` unless the block is exactly the codes of `count` values.
    pub(crate) fn values(mut self, count: usize) -> Option<ValueBuffer> {
        let mut bytes = Vec::with_capacity(CODED_BLOCK_LEN + BLOCK_LEN + SLACK);
        let mut ends = Vec::with_capacity(count);
        for _ in 0..count {
            self.0.read(&mut bytes, MAX_DECODED_LEN)?;
            ends.push(bytes.len() as u32);
        }
        bytes.shrink_to_fit();
        self.0.is_at_end().then_some(ValueBuffer { bytes, start: 0, ends })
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
        let mut block = vec![MARK];
        encoder.write(std::iter::repeat_n(&value[..], written), &mut block);
        let len = block.len();
        block.extend([0; SLACK]);
        Some(CodedBlock::new(dictionary, Bytes::new(&block), len)?.values(claimed)?.bytes.len())
    };
    assert_eq!(decoded_len(65, 65), Some(65_000));
    assert_eq!([decoded_len(66, 66), decoded_len(5, 4), decoded_len(5, 6)], [None; 3]);
}
