//! Rank, lower bound and key by rank in a trie with tails.

use std::cmp::Ordering;

use super::column::{Bucket, Column, Scale};
use super::pattern::{Pattern, TAIL_ROOM};
use crate::codes::Dictionary;
use crate::cpu::{Bytes, Kernel};
use crate::keys::ChunkBuffer;
use crate::small_trie::{Goal, SmallTrie};

/// A trie of heads with its column of tails, and a trie of odd keys. Methods return `None` if it is
/// corrupt.
#[derive(Clone, Copy)]
pub(crate) struct TailedTrie<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) heads: SmallTrie<'a>,
    pub(super) column: Column<'a>,
    /// It has no codes if there are no odd keys.
    pub(super) odd: SmallTrie<'a>,
    /// The rank of each odd key among all keys.
    pub(super) odd_ranks: &'a [u8],
}

/// A search that has come as far as the rows of the column.
#[derive(Clone, Copy)]
pub(crate) struct TailProbe<'q> {
    bucket: Bucket,
    /// The query after its first chunk, if that fits the pattern.
    later: Option<&'q [u8]>,
}

impl<'a> TailedTrie<'a> {
    /// Reads the `keys` keys that are stored in the first `size` bytes of `bytes`.
    #[inline(always)]
    pub(crate) fn new(
        (dictionary, patterns): (Dictionary<'a>, &'a [Pattern]),
        mut bytes: Bytes<'a>,
        size: usize,
        keys: usize,
        stem_len: usize,
    ) -> Option<Self> {
        let end = bytes.start().checked_add(size)?;
        let [pattern, overlap, low_width, odd] = bytes.take_bits(32).array(0).map(usize::from);
        let pattern = patterns.get(pattern)?;
        let scale = Scale { low_width, first_bucket: bytes.take_long_varint()? };
        let heads_size = bytes.take_short_varint()?;
        let odd_size = if odd > 0 { bytes.take_short_varint()? } else { 0 };
        let odd_ranks = bytes.as_slice().get(..odd)?;
        bytes = bytes.skip(odd);
        let heads = SmallTrie::new(dictionary, bytes, heads_size, stem_len.checked_sub(overlap)?)?;
        bytes = bytes.skip(heads_size);
        let odd_trie = SmallTrie::new(dictionary, bytes, odd_size, stem_len)?;
        bytes = bytes.skip(odd_size);
        let size = end.checked_sub(bytes.start())?;
        let column = Column::new(bytes, size, keys.checked_sub(odd)?, pattern, scale)?;
        Some(Self { pattern, heads, column, odd: odd_trie, odd_ranks })
    }

    /// Checks what a scan and key by rank would both overlook.
    pub(crate) fn check(&self) -> Option<()> {
        if let Some(&last) = self.odd_ranks.last() {
            let is_in_range = usize::from(last) < self.column.len + self.odd_ranks.len();
            (is_in_range && self.odd_ranks.is_sorted_by(|a, b| a < b)).then_some(())?;
            self.odd.check()?;
        }
        self.heads.check()
    }

    /// Like `slice::binary_search`. The number in `Err` is only meaningful with `bound`.
    #[inline(always)]
    pub(crate) fn search(
        &self,
        kernel: impl Kernel,
        query: Bytes,
        bound: bool,
    ) -> Option<Result<usize, usize>> {
        self.finish_search(kernel, query, self.begin_search(kernel, query, bound)?)
    }

    /// The first half of a search: finds the head, and prefetches the rows of the column.
    #[inline(always)]
    pub(crate) fn begin_search<'q>(
        &self,
        kernel: impl Kernel,
        query: Bytes<'q>,
        bound: bool,
    ) -> Option<Result<TailProbe<'q>, usize>> {
        let (head, tail) = match self.heads.search(kernel, query, Goal { bound, prefix: true })? {
            Ok((head, depth)) => (head, query.as_slice().get(depth..query.end())?),
            Err(head) if bound => (head, &[][..]),
            Err(_) => return Some(Err(0)),
        };
        Some(self.probe(kernel, head, tail))
    }

    /// The second half of a search: reads the rows that were probed, and then the odd keys.
    #[inline(always)]
    pub(crate) fn finish_search(
        &self,
        kernel: impl Kernel,
        query: Bytes,
        probe: Result<TailProbe, usize>,
    ) -> Option<Result<usize, usize>> {
        let regular = match probe {
            Ok(probe) => self.search_rows(probe),
            Err(lesser) => Err(lesser),
        };
        if self.odd_ranks.is_empty() {
            return Some(regular);
        }
        match regular {
            Ok(index) => {
                let passed = |rank, &odd| rank + usize::from(usize::from(odd) <= rank);
                Some(Ok(self.odd_ranks.iter().fold(index, passed)))
            }
            Err(lesser) => match search_odd(kernel, self.odd, query)? {
                Ok((odd, _)) => Some(Ok((*self.odd_ranks.get(odd)?).into())),
                Err(lesser_odd) => Some(Err(lesser + lesser_odd)),
            },
        }
    }

    /// Finds and prefetches the first row that the key can have whose head has rank `head`, and is
    /// followed by `tail`. If there is none, `Err` has the number of lesser keys in the column.
    #[inline(always)]
    fn probe<'q>(
        &self,
        kernel: impl Kernel,
        head: usize,
        mut tail: &'q [u8],
    ) -> Result<TailProbe<'q>, usize> {
        let first = self.pattern.first.number(&mut tail);
        let number = head as u64 * self.pattern.first.range + first.unwrap_or_else(|above| above);
        Ok(TailProbe {
            bucket: self.column.bucket(kernel, number)?,
            later: first.ok().map(|_| tail),
        })
    }

    #[inline(always)]
    fn search_rows(&self, probe: TailProbe) -> Result<usize, usize> {
        self.column.search(
            probe.bucket,
            #[inline(always)]
            |index| {
                let Some(mut tail) = probe.later else { return Ordering::Greater };
                for (chunk, stored) in
                    self.pattern.later.iter().zip(self.column.later(self.pattern, index))
                {
                    match chunk.number(&mut tail) {
                        Ok(wanted) if wanted == stored => {}
                        Ok(wanted) | Err(wanted) => {
                            return stored.cmp(&wanted).then(Ordering::Greater);
                        }
                    }
                }
                0.cmp(&tail.len())
            },
        )
    }

    /// Completes the key of `rank` in `key`, which must begin with the stem.
    #[inline(always)]
    pub(crate) fn key(
        &self,
        kernel: impl Kernel,
        rank: usize,
        key: &mut ChunkBuffer<u8>,
    ) -> Option<()> {
        let (trie, rank_there, tail) = match self.odd_ranks.binary_search(&(rank as u8)) {
            Ok(odd) => (&self.odd, odd, None),
            Err(odd) => {
                let index = rank.checked_sub(odd)?;
                let number = self.column.number(index, self.column.select::<true>(kernel, index)?);
                let range = self.pattern.first.range;
                (&self.heads, number.checked_div(range)? as usize, Some((index, number % range)))
            }
        };
        trie.key(kernel, rank_there, key)?;
        let Some((index, first)) = tail else { return Some(()) };
        self.spell(index, first, key.chunk_mut(key.len)?);
        key.len += self.pattern.width;
        Some(())
    }

    /// Writes the tail of the column's key `index`, whose first chunk is `first`.
    #[inline(always)]
    pub(super) fn spell(&self, index: usize, first: u64, tail: &mut [u8; TAIL_ROOM]) {
        self.pattern.first.spell(first, tail);
        for (chunk, number) in self.pattern.later.iter().zip(self.column.later(self.pattern, index))
        {
            chunk.spell(number, tail);
        }
    }
}

/// It is out of line because odd keys are rare, and so must enable the kernel's CPU features again.
#[inline(never)]
fn search_odd(
    kernel: impl Kernel,
    odd: SmallTrie,
    query: Bytes,
) -> Option<Result<(usize, usize), usize>> {
    kernel.enter(
        #[inline(always)]
        || odd.search(kernel, query, Goal { bound: true, prefix: false }),
    )
}
