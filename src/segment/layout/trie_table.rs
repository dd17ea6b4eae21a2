//! The table at the start of a key block or a hash block of format 2. It maps a key or a rank to
//! one of the block's tries, of which there are at most 16.
//!
//! ```text
//! table = n: u8 | mask of the tries with tails: u16 | length of the block's stem: varint
//!         | stem length: u8 * n | first byte: u8 * (n - 1) | end of text: u8 * n
//!         | start: u16 * (n - 1) | first rank: u16 * (n - 1) | text | [the block's stem]
//! ```
//!
//! A *stem* is the common prefix of the two separators around a block or a trie. Every query that
//! gets there has it, so it is never compared. A trie's stem length is counted from the end of the
//! block's stem. Only a key block stores that.
//!
//! The separators between the tries are front coded. Each shares the stem of the trie before it, and
//! then has its first byte and its text. The very first text completes the first trie's stem. One
//! SIMD step passes all the separators that leave the query's path on the left.
//!
//! None of them ends with a zero byte. So a query compares with them as it would without its padding.

use std::hint::select_unpredictable;
use std::ops::Range;

use trieseg_storage::varint;

use crate::cpu::{Bytes, Kernel, low_bits};
use crate::keys::ChunkBuffer;
use crate::narrow::narrow;

pub(crate) const MAX_TRIES: usize = 16;

/// A trie of a block that is being written.
pub(crate) struct NewTrie<'a> {
    /// The separator before it.
    pub separator: &'a [u8],
    pub stem_len: usize,
    pub keys: usize,
    pub has_tails: bool,
    pub bytes: &'a [u8],
}

/// Whether the separators of these tries, of which there must be one, fit in one table.
pub(crate) fn fits<'a>(tries: impl Iterator<Item = (&'a [u8], usize)> + Clone) -> bool {
    let stem_len = tries.clone().map(|(_, stem_len)| stem_len).min().unwrap_or(0);
    let (mut text, mut shared) = (0, None);
    for (separator, own_stem_len) in tries {
        // The first separator is not stored.
        let end = if shared.is_some() { separator.len() } else { own_stem_len };
        if shared.is_some() && separator.ends_with(&[0]) {
            return false;
        }
        text += end - shared.map_or(stem_len, |shared| shared + 1);
        shared = Some(own_stem_len);
        if text.max(end - stem_len) > usize::from(u8::MAX) {
            return false;
        }
    }
    true
}

/// Appends a block of `tries`, which must fit. All but the last must take under 64 KiB together.
#[expect(
    clippy::indexing_slicing,
    reason = "a separator is at least as long as the stems beside it"
)]
pub(crate) fn write(tries: &[NewTrie], with_stem: bool, out: &mut Vec<u8>) {
    let stem_len = tries.iter().map(|trie| trie.stem_len).min().unwrap_or(0);
    let with_tails = tries.iter().rev().fold(0, |mask, trie| mask << 1 | u16::from(trie.has_tails));
    out.push(narrow(tries.len()));
    out.extend(with_tails.to_le_bytes());
    varint::write(out, stem_len as u64);
    out.extend(tries.iter().map(|trie| narrow::<u8>(trie.stem_len - stem_len)));
    out.extend(tries.windows(2).map(|pair| pair[1].separator[pair[0].stem_len]));
    let mut text = tries[0].separator[stem_len..tries[0].stem_len].to_vec();
    out.push(narrow(text.len()));
    for pair in tries.windows(2) {
        text.extend_from_slice(&pair[1].separator[pair[0].stem_len + 1..]);
        out.push(narrow(text.len()));
    }
    for size in [|trie: &NewTrie| trie.bytes.len(), |trie: &NewTrie| trie.keys] {
        let mut total = 0;
        for trie in &tries[..tries.len() - 1] {
            total += size(trie);
            out.extend(narrow::<u16>(total).to_le_bytes());
        }
    }
    out.extend(text);
    out.extend_from_slice(&tries[0].separator[..if with_stem { stem_len } else { 0 }]);
    tries.iter().for_each(|trie| out.extend_from_slice(trie.bytes));
}

/// Where one trie of a block is.
#[derive(Clone)]
pub(crate) struct TriePlace<'a> {
    pub bytes: Bytes<'a>,
    pub size: usize,
    /// Its ranks within the block.
    pub ranks: Range<usize>,
    pub stem_len: usize,
    pub has_tails: bool,
}

/// How far the search of a table has come: the query is not less than the separator before trie
/// `number`, and shares `depth` bytes with it.
#[derive(Clone, Copy)]
pub(crate) struct TableCursor {
    pub number: usize,
    depth: usize,
}

impl TableCursor {
    /// The same place for a query that is not less than the last, and has `shared` bytes of it.
    #[inline(always)]
    pub(crate) fn rewound_to(self, shared: usize) -> Self {
        Self { depth: self.depth.min(shared), ..self }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TrieTable<'a> {
    /// The arrays, from the stem lengths on.
    arrays: Bytes<'a>,
    pub len: usize,
    with_tails: u16,
    stem_len: usize,
    /// The offset of the first trie from `arrays`, and the size of all tries.
    tries: usize,
    tries_size: usize,
    keys: usize,
}

impl<'a> TrieTable<'a> {
    /// Reads the table of a block of `size` bytes and `keys` keys. `None` if it is malformed.
    #[inline(always)]
    pub(crate) fn new(block: Bytes<'a>, size: usize, keys: usize, with_stem: bool) -> Option<Self> {
        let &[len, mask_low, mask_high, short_stem_len] = block.array(0);
        let (len, mut arrays) = (usize::from(len), block.skip(3));
        let stem_len = if short_stem_len < 0x80 {
            arrays = arrays.skip(1);
            short_stem_len.into()
        } else {
            arrays.take_long_varint()? as u32 as usize
        };
        if !(1..=MAX_TRIES).contains(&len) {
            return None;
        }
        let text_len = usize::from(arrays.array::<1>(3 * len - 2)[0]);
        let tries = 7 * len - 5 + text_len + if with_stem { stem_len } else { 0 };
        let tries_size = size.checked_sub(arrays.start().wrapping_sub(block.start()) + tries)?;
        let with_tails = u16::from_le_bytes([mask_low, mask_high]);
        Some(Self { arrays: arrays.rebased(), len, with_tails, stem_len, tries, tries_size, keys })
    }

    #[inline(always)]
    fn byte(&self, at: usize) -> usize {
        self.arrays.array::<1>(at)[0].into()
    }

    #[inline(always)]
    fn text(&self, at: usize) -> Bytes<'a> {
        self.arrays.skip(7 * self.len - 5 + at)
    }

    /// The text of the separator after trie `number`, and its length.
    #[inline(always)]
    fn text_after(&self, number: usize) -> (Bytes<'a>, usize) {
        let [start, end] = *self.arrays.array(2 * self.len - 1 + number);
        (self.text(start.into()), end.saturating_sub(start).into())
    }

    /// The range of trie `number` in the array of `u16` at `array`, which leaves out 0 and `total`.
    #[inline(always)]
    fn range(&self, array: usize, number: usize, total: usize) -> Range<usize> {
        let pair = self.arrays.u32(array + 2 * number - 2) as usize;
        let start = select_unpredictable(number == 0, 0, pair & 0xffff);
        start..select_unpredictable(number + 1 == self.len, total, pair >> 16)
    }

    /// Trie `number`, which must be less than `len`. `None` unless it lies within the block.
    #[inline(always)]
    pub(crate) fn place(&self, number: usize) -> Option<TriePlace<'a>> {
        let bytes = self.range(3 * self.len - 1, number, self.tries_size);
        let ranks = self.range(5 * self.len - 3, number, self.keys);
        let keys = ranks.end.wrapping_sub(ranks.start);
        let is_valid = (bytes.start <= bytes.end)
            & (bytes.end <= self.tries_size)
            & (1..=usize::from(u8::MAX)).contains(&keys)
            & (ranks.end <= self.keys);
        is_valid.then_some(TriePlace {
            bytes: self.arrays.skip(self.tries + bytes.start),
            size: bytes.end.wrapping_sub(bytes.start),
            ranks,
            stem_len: self.stem_len + self.byte(number),
            has_tails: self.with_tails >> (number % MAX_TRIES) & 1 == 1,
        })
    }

    /// The number of the only trie that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate(&self, kernel: impl Kernel, query: Bytes) -> usize {
        self.locate_from(kernel, self.start(kernel, query), query).number
    }

    /// A cursor at the first trie.
    #[inline(always)]
    pub(crate) fn start(&self, kernel: impl Kernel, query: Bytes) -> TableCursor {
        let shared = compare(kernel, self.text(0), self.byte(0), query, self.stem_len).0;
        TableCursor { number: 0, depth: self.stem_len + shared }
    }

    /// Moves a cursor on to the only trie that can hold `query`.
    #[inline(always)]
    pub(crate) fn locate_from(
        &self,
        kernel: impl Kernel,
        TableCursor { mut number, mut depth }: TableCursor,
        query: Bytes,
    ) -> TableCursor {
        let (stem_lens, first_bytes) = (self.arrays.array(0), self.arrays.array(self.len));
        loop {
            let by_depth = kernel.compare_each(stem_lens, depth.wrapping_sub(self.stem_len) as u8);
            let by_byte = kernel.compare_each(first_bytes, query.array::<1>(depth)[0]);
            // A separator is less than the query if it branches off deeper, or here on a less byte.
            let is_less = !by_depth.at_most | by_depth.equal & by_byte.at_most & !by_byte.equal;
            let stops = (!is_less & u32::MAX << number | 1 << (self.len - 1)).trailing_zeros();
            number = stops as usize;
            let matches = low_bits((by_depth.equal & by_byte.equal).into(), self.len - 1);
            if matches >> number & 1 == 0 {
                return TableCursor { number, depth };
            }
            let (text, len) = self.text_after(number);
            let (shared, is_greater) = compare(kernel, text, len, query, depth + 1);
            if is_greater {
                return TableCursor { number, depth };
            }
            (number, depth) = (number + 1, depth + 1 + shared);
        }
    }

    /// The number of the trie that holds `rank`.
    #[inline(always)]
    pub(crate) fn locate_rank(&self, rank: usize) -> usize {
        let first_ranks = self.arrays.array::<32>(5 * self.len - 3).as_chunks::<2>().0;
        let mut is_after = 1 << (self.len - 1);
        for (number, first_rank) in first_ranks.iter().enumerate() {
            is_after |= u16::from(u16::from_le_bytes(*first_rank) > rank as u16) << number;
        }
        is_after.trailing_zeros() as usize
    }

    /// The first trie after `number` whose stem may lack the first `len` bytes of that one's, or the
    /// number of tries. Those bytes begin the separator after it, and so each later stem that is as long.
    #[inline(always)]
    pub(crate) fn next_without_prefix(
        &self,
        kernel: impl Kernel,
        number: usize,
        len: usize,
    ) -> usize {
        let Some(too_short) = len.checked_sub(self.stem_len + 1) else { return self.len };
        let is_shorter = kernel.compare_each(self.arrays.array(0), too_short as u8).at_most;
        (is_shorter & u32::MAX << (number + 1) | 1 << self.len).trailing_zeros() as usize
    }

    /// Whether each stem is a prefix of the separator before it, and so has all its bytes.
    pub(crate) fn has_whole_stems(&self) -> bool {
        (1..self.len).all(|number| {
            self.byte(number) <= self.byte(number - 1) + 1 + self.text_after(number - 1).1
        })
    }

    /// Replaces the content of `key` with the stem of trie `number` of a key block.
    #[inline(always)]
    pub(crate) fn stem(
        &self,
        kernel: impl Kernel,
        number: usize,
        key: &mut ChunkBuffer<u8>,
    ) -> Option<()> {
        key.put(0, self.arrays.skip(self.tries - self.stem_len), self.stem_len)?;
        key.put(self.stem_len, self.text(0), self.byte(0))?;
        // Only a separator that branches off above all later ones leaves any bytes in the stem.
        let (mut needed, mut last) = (0_u32, number);
        loop {
            let lanes = kernel.compare_each(self.arrays.array(0), self.byte(last) as u8);
            let above = low_bits((lanes.at_most & !lanes.equal).into(), last);
            let Some(before) = above.checked_ilog2() else { break };
            (needed, last) = (needed | 1 << before, before as usize);
        }
        while needed != 0 {
            let before = needed.trailing_zeros() as usize;
            needed &= needed - 1;
            let (depth, (text, len)) = (self.stem_len + self.byte(before), self.text_after(before));
            *key.chunk_mut(depth)? = [self.byte(self.len + before) as u8];
            key.put(depth + 1, text, len)?;
        }
        key.len = self.stem_len + self.byte(number);
        key.chunk_mut::<1>(key.len).map(drop)
    }
}

/// Compares `len` bytes of `text` with `query` from `depth` on. Returns how many are equal, and
/// whether the text is greater.
#[inline(always)]
fn compare(
    kernel: impl Kernel,
    text: Bytes,
    len: usize,
    query: Bytes,
    depth: usize,
) -> (usize, bool) {
    let mut shared = 0;
    loop {
        let lanes = kernel.compare_lanes(text.array(shared), query.array(depth + shared));
        let lane = lanes.equal.trailing_ones() as usize;
        shared += lane;
        if lane < 16 || shared >= len {
            return (shared.min(len), (shared < len) & (lanes.at_most >> lane & 1 == 0));
        }
    }
}
