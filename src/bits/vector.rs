//! A bit vector with rank (count the ones before a position) and select (find the n-th one or
//! zero).
//!
//! ```text
//! bits | [ranks | select hints for zeros | select hints for ones]
//! ```
//!
//! The part in brackets is the rank/select directory. Only vectors of over 8,192 bits have one, and
//! it adds about 7%; shorter vectors are scanned. `ranks` holds the number of ones before each
//! *span* of 512 bits. The hints hold the span of every 1,024th zero or one, so a select is a short
//! binary search between two hints, followed by a search within one span.

use std::hint::select_unpredictable;

use super::packed::PackedInts;
use super::writer::BitWriter;
use crate::cpu::{Bytes, Kernel, SELECT_SPAN, WINDOW_BITS, low_bits};

const MAX_LEN_WITHOUT_DIRECTORY: usize = 8192;
const SPAN: usize = 512;
const HINT_STEP: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) struct BitVector<'a> {
    bits: Bytes<'a>,
    len: usize,
    ones: usize,
}

struct Directory<'a> {
    ranks: PackedInts<'a>,
    zero_hints: PackedInts<'a>,
    one_hints: PackedInts<'a>,
}

impl<'a> Directory<'a> {
    fn write(bits: &BitWriter, out: &mut Vec<u8>) {
        let (mut ranks, mut zero_hints, mut one_hints) = (Vec::new(), Vec::new(), Vec::new());
        let mut ones = 0;
        for (word, start) in bits.words().zip((0..).step_by(64)) {
            if start % SPAN == 0 {
                ranks.push(ones);
            }
            ones += word.count_ones() as usize;
            let zeros = bits.len().min(start + 64) - ones;
            one_hints.resize(ones.div_ceil(HINT_STEP), start / SPAN);
            zero_hints.resize(zeros.div_ceil(HINT_STEP), start / SPAN);
        }
        for part in [ranks, zero_hints, one_hints] {
            PackedInts::write(&part, out);
        }
    }

    #[inline(always)]
    fn take(bytes: &mut Bytes<'a>, len: usize, ones: usize) -> Self {
        Self {
            ranks: PackedInts::take(bytes, len.div_ceil(SPAN)),
            zero_hints: PackedInts::take(bytes, len.saturating_sub(ones).div_ceil(HINT_STEP)),
            one_hints: PackedInts::take(bytes, ones.div_ceil(HINT_STEP)),
        }
    }
}

impl<'a> BitVector<'a> {
    pub(crate) fn write(bits: &BitWriter, out: &mut Vec<u8>) {
        bits.write(out);
        if bits.len() > MAX_LEN_WITHOUT_DIRECTORY {
            Directory::write(bits, out);
        }
    }

    /// Reads a vector of `len` bits, `ones` of them set, from the front of `bytes`, and advances
    /// past it.
    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, len: usize, ones: usize) -> Self {
        let bits = bytes.take_bits(len);
        if len > MAX_LEN_WITHOUT_DIRECTORY {
            Directory::take(bytes, len, ones);
        }
        Self { bits, len, ones }
    }

    #[inline(always)]
    fn directory(&self) -> Option<Directory<'a>> {
        if self.len <= MAX_LEN_WITHOUT_DIRECTORY {
            return None;
        }
        Some(Directory::take(&mut self.bits.skip(self.len.div_ceil(8)), self.len, self.ones))
    }

    #[inline(always)]
    pub(crate) fn bits(&self) -> Bytes<'a> {
        self.bits
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The number of ones before `position`, which must be less than `len()`.
    #[inline(always)]
    pub(crate) fn rank(&self, position: usize) -> usize {
        let position = position.min(self.len);
        let (start, mut ones) = match self.directory() {
            Some(directory) => (position / SPAN * SPAN, directory.ranks.get(position / SPAN)),
            None => (0, 0),
        };
        for word in start / 64..position / 64 {
            ones += self.bits.u64(word * 8).count_ones() as usize;
        }
        ones + low_bits(self.bits.u64(position / 64 * 8), position % 64).count_ones() as usize
    }

    /// The position of the bit equal to `BIT` that has `rank` such bits before it.
    #[inline(always)]
    pub(crate) fn select<const BIT: bool>(&self, kernel: impl Kernel, mut rank: usize) -> usize {
        let word_at = |start: usize| self.bits.u64(start / 8) ^ if BIT { 0 } else { u64::MAX };
        if let Some(directory) = self.directory() {
            let (mut start, mut rank) = self.span_of::<BIT>(&directory, rank);
            // Branchless binary search among the span's eight words, to avoid mispredictions.
            for words in [4, 2, 1] {
                let mut passed = 0;
                for word in 0..words {
                    passed += word_at(start + 64 * word).count_ones() as usize;
                }
                (start, rank) = select_unpredictable(
                    passed <= rank,
                    (start + 64 * words, rank.wrapping_sub(passed)),
                    (start, rank),
                );
            }
            return start + kernel.select_in_word(word_at(start), rank);
        }
        for start in (0..self.len).step_by(64) {
            let word = word_at(start);
            match rank.checked_sub(word.count_ones() as usize) {
                Some(rest) => rank = rest,
                None => return start + kernel.select_in_word(word, rank),
            }
        }
        self.len
    }

    /// Finds the span that holds the result of `select(rank)`. Returns the span's first position,
    /// and the rank relative to that position.
    #[inline(always)]
    fn span_of<const BIT: bool>(&self, directory: &Directory, rank: usize) -> (usize, usize) {
        let (hints, count) = match BIT {
            true => (directory.one_hints, self.ones),
            false => (directory.zero_hints, self.len.saturating_sub(self.ones)),
        };
        let before = |span: usize| {
            let ones = directory.ranks.get(span);
            if BIT { ones } else { (span * SPAN).wrapping_sub(ones) }
        };
        let (hint, last) = (rank / HINT_STEP, (self.len - 1) / SPAN);
        let has_next = hint + 1 < count.div_ceil(HINT_STEP);
        let high = if has_next { hints.get(hint + 1).min(last) } else { last };
        let mut low = hints.get(hint).min(high);
        let mut spans = high - low + 1;
        while spans > 1 {
            let middle = low + spans / 2;
            low = select_unpredictable(before(middle) <= rank, middle, low);
            spans -= spans / 2;
        }
        (low * SPAN, rank.wrapping_sub(before(low)))
    }

    /// The position of the first bit equal to `BIT` at or after `position`.
    #[inline(always)]
    pub(crate) fn next<const BIT: bool>(&self, position: usize) -> usize {
        let offset = self.offset_of::<BIT>(position);
        if offset < WINDOW_BITS { position + offset } else { self.next_far::<BIT>(position) }
    }

    #[inline(always)]
    fn offset_of<const BIT: bool>(&self, position: usize) -> usize {
        (self.bits.window(position) ^ if BIT { 0 } else { u64::MAX }).trailing_zeros() as usize
    }

    #[cold]
    fn next_far<const BIT: bool>(self, position: usize) -> usize {
        let windows = (position..self.len).step_by(WINDOW_BITS);
        let mut offsets = windows.map(|start| (start, self.offset_of::<BIT>(start)));
        let found = offsets.find(|&(_, offset)| offset < WINDOW_BITS);
        found.map_or(position.max(self.len), |(start, offset)| start + offset)
    }

    /// The start of the run of consecutive ones that ends just before `end`.
    #[inline(always)]
    pub(crate) fn start_of_ones(&self, mut end: usize) -> usize {
        while end > 0 {
            let len = end.min(WINDOW_BITS);
            let run = (self.bits.window(end - len) << (64 - len)).leading_ones() as usize;
            end -= run;
            if run < len {
                break;
            }
        }
        end
    }
}

/// Precomputed state for repeated selects in one vector. For a small vector, a SIMD kernel computes
/// running bit counts once, and each select is then loop-free.
pub(crate) struct Selector<K: Kernel, const BIT: bool> {
    kernel: K,
    counts: K::Counts,
    /// `counts` can answer ranks below this. Zero if the vector is too long for the kernel.
    rank_limit: usize,
}

impl<K: Kernel, const BIT: bool> Selector<K, BIT> {
    #[inline(always)]
    pub(crate) fn new(kernel: K, vector: &BitVector) -> Self {
        let rank_limit = if vector.len <= SELECT_SPAN { 255 } else { 0 };
        Self { kernel, counts: kernel.counts::<BIT>(vector.bits), rank_limit }
    }

    /// Like [`BitVector::select`]. `vector` must be the one that was passed to `new`.
    #[inline(always)]
    pub(crate) fn select(&self, vector: &BitVector, rank: usize) -> usize {
        if rank < self.rank_limit {
            self.kernel.select::<BIT>(&self.counts, vector.bits, rank)
        } else {
            select_in_large::<BIT>(self.kernel, *vector, rank)
        }
    }
}

/// The general select. It is out of line so that queries on blocks stay small, and so must enable
/// the kernel's CPU features again.
#[cold]
#[inline(never)]
fn select_in_large<const BIT: bool>(kernel: impl Kernel, vector: BitVector, rank: usize) -> usize {
    kernel.enter(
        #[inline(always)]
        || vector.select::<BIT>(kernel, rank),
    )
}
