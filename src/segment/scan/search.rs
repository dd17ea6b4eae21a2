//! Searches a segment with an automaton, such as a regex or a Levenshtein automaton.
//!
//! Within a block, the automaton prunes subtries. Between blocks, it yields the nearest key that
//! could still match, and the search jumps there through the index.

use std::fmt;
use std::mem::replace;

use super::cursor::Cursor;
use super::entry::{Entry, OwnedEntry};
use crate::automata::Automaton;
use crate::automata::skip::{self, Skip};
use crate::cpu::dispatch;
use crate::error::Result;
use crate::iter::{IntoIter, NextOwned};
use crate::segment::key_blocks::BlockSearcher;
use crate::segment::read::block_reader::BlockReader;
use crate::segment::read::file::PartitionPin;
use crate::segment::read::lookup::Segment;
use crate::segment::read::partition::BlockKind;

/// If the search of a block read at least this many labels, no jump is tried after it. A jump would
/// seldom skip the next block, and would cost more than searching it.
const BUSY_BLOCK_LABELS: usize = 4;
/// A jump costs as much as searching a few blocks. After a jump that skips fewer keys than this,
/// the search backs off exponentially, for at most `LONGEST_WAIT` blocks.
const WORTHWHILE_JUMP_KEYS: u64 = 1024;
const LONGEST_WAIT: u8 = 7;

/// A cursor over the keys that an automaton matches. As an [`IntoIterator`] it gives [`OwnedEntry`]s.
pub struct Search<'a, A: Automaton> {
    /// Its remaining ranks are those of the blocks that have not been searched yet.
    cursor: Cursor<'a>,
    search_state: SearchState<A>,
}

/// The state of a search, apart from its cursor.
pub(crate) struct SearchState<A: Automaton> {
    automaton: A,
    searcher: BlockSearcher<A::State>,
    /// The first rank of the block whose matches are buffered.
    first_rank: u64,
    key: Vec<u8>,
    /// The blocks to search before trying another jump, and the length of the previous wait.
    wait: u8,
    last_wait: u8,
    partition: PartitionPin,
    /// The number of the partition that was searched last.
    partition_number: usize,
    blocks: BlockReader,
}

/// A [`SearchState`] with its automaton's type erased, for the inputs of a merge.
pub(crate) trait MatchSource {
    /// Moves to the next match in the remaining range of `cursor`, and returns its rank.
    fn advance(&mut self, cursor: &mut Cursor) -> Result<Option<u64>>;
    fn key(&self) -> &[u8];
    /// Discards the buffered matches. Call it after moving the cursor.
    fn reset(&mut self);
}

impl Segment {
    /// The keys that `automaton` matches. [`Cursor::search`] takes a range and a direction too.
    pub fn search<A: Automaton>(&self, automaton: A) -> Search<'_, A> {
        self.cursor().search(automaton)
    }
}

impl<'a> Cursor<'a> {
    /// Searches the remaining entries for the keys that `automaton` matches.
    pub fn search<A: Automaton>(self, automaton: A) -> Search<'a, A> {
        Search { search_state: SearchState::new(automaton, &self), cursor: self }
    }
}

impl<A: Automaton> Search<'_, A> {
    /// The next entry that matches, or `None` at the end.
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<Entry<'_>>> {
        Ok(self.next_with_state()?.map(|(entry, _)| entry))
    }

    /// The next entry that matches, with the state in which its key ends.
    pub fn next_with_state(&mut self) -> Result<Option<(Entry<'_>, A::State)>> {
        let found = self.search_state.next(&mut self.cursor)?;
        Ok(found.map(|(rank, state)| (self.cursor.entry(&self.search_state.key, rank), state)))
    }

    /// As [`Cursor::seek`]: the search goes on from `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.cursor.seek(key).inspect(|()| self.search_state.reset())
    }

    /// As [`Cursor::seek_rank`]: the search goes on from `rank`.
    pub fn seek_rank(&mut self, rank: u64) {
        self.cursor.seek_rank(rank);
        self.search_state.reset();
    }

    /// As [`Cursor::into_owned`]: the same search, which no longer borrows its segment.
    ///
    /// ```
    /// use trieseg::automata::Automaton;
    /// use trieseg::{Result, Search, Segment};
    ///
    /// fn matches<A: Automaton>(automaton: A) -> Result<Search<'static, A>> {
    ///     Ok(Segment::open("words.seg")?.search(automaton).into_owned())
    /// }
    /// ```
    #[must_use]
    pub fn into_owned(self) -> Search<'static, A> {
        Search { cursor: self.cursor.into_owned(), search_state: self.search_state }
    }
}

impl<A: Automaton> NextOwned for Search<'_, A> {
    type Owned = OwnedEntry;

    fn next_owned(&mut self) -> Result<Option<OwnedEntry>> {
        self.next_entry()?.map(Entry::into_owned).transpose()
    }
}

impl<A: Automaton> IntoIterator for Search<'_, A> {
    type Item = Result<OwnedEntry>;
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> IntoIter<Self> {
        IntoIter::new(self)
    }
}

impl<A: Automaton> MatchSource for SearchState<A> {
    fn advance(&mut self, cursor: &mut Cursor) -> Result<Option<u64>> {
        Ok(self.next(cursor)?.map(|(rank, _)| rank))
    }

    fn key(&self) -> &[u8] {
        &self.key
    }

    fn reset(&mut self) {
        self.searcher.matches.clear();
        (self.wait, self.last_wait) = (0, 0);
    }
}

impl<A: Automaton> SearchState<A> {
    pub(crate) fn new(automaton: A, cursor: &Cursor) -> Self {
        Self {
            automaton,
            searcher: BlockSearcher::new(),
            first_rank: 0,
            key: Vec::new(),
            wait: 0,
            last_wait: 0,
            partition: None,
            partition_number: 0,
            blocks: BlockReader::within(cursor.bounds()),
        }
    }

    #[inline]
    fn next(&mut self, cursor: &mut Cursor) -> Result<Option<(u64, A::State)>> {
        while self.searcher.matches.is_empty() && !cursor.remaining().is_empty() {
            self.search_next_block(cursor).inspect_err(|_| self.reset())?;
        }
        let found = match self.searcher.matches.last_rank() {
            Some(last) if cursor.is_reversed() => {
                self.read_key(cursor.segment(), self.first_rank + last as u64)?;
                self.searcher.matches.pop_last()
            }
            _ => self.searcher.matches.pop_first(&mut self.key),
        };
        Ok(found.map(|(rank, state)| (self.first_rank + rank as u64, state)))
    }

    /// Reads the key of `rank` from the search's own blocks, which may have been read ahead.
    fn read_key(&mut self, segment: &Segment, rank: u64) -> Result<()> {
        let block = segment.inner.block_of(BlockKind::Keys, rank, &mut self.partition)?;
        let piece = self.blocks.read(&segment.inner.fetcher, block)?;
        let stored = (segment.source(), block.bytes_in(piece.as_ref()));
        dispatch!(segment.cpu, |kernel| block.key_into(kernel, stored, rank, &mut self.key))
    }

    fn search_next_block(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (segment, reversed) = (cursor.segment(), cursor.is_reversed());
        let nearest =
            |ranks: &std::ops::Range<u64>| if reversed { ranks.end - 1 } else { ranks.start };
        let mut ranks = cursor.remaining();
        if self.wait > 0 {
            self.wait -= 1;
        } else if self.searcher.matches.labels_read < BUSY_BLOCK_LABELS {
            self.read_key(segment, nearest(&ranks))?;
            let possible = match skip::from(&self.automaton, &self.key, reversed) {
                Skip::Stay => ranks.clone(),
                Skip::To(range) => segment.ranks_within(&range, &ranks)?,
                Skip::End => 0..0,
            };
            let before = ranks.end - ranks.start;
            ranks = ranks.start.max(possible.start)..ranks.end.min(possible.end);
            let was_worthwhile =
                before - ranks.end.saturating_sub(ranks.start) > WORTHWHILE_JUMP_KEYS;
            self.last_wait =
                if was_worthwhile { 0 } else { (2 * self.last_wait + 1).min(LONGEST_WAIT) };
            self.wait = self.last_wait;
        }
        if ranks.is_empty() {
            cursor.resume_at(if reversed { 0 } else { u64::MAX });
            return Ok(());
        }

        let block =
            segment.inner.block_of(BlockKind::Keys, nearest(&ranks), &mut self.partition)?;
        let piece = self.blocks.read(&segment.inner.fetcher, block)?;
        let (source, bytes) = (segment.source(), block.bytes_in(piece.as_ref()));
        let within = |rank: u64| {
            (rank.clamp(block.first_rank, block.ranks().end) - block.first_rank) as usize
        };
        let wanted = within(ranks.start)..within(ranks.end);
        if replace(&mut self.partition_number, block.partition.number) != block.partition.number {
            self.searcher.leave_partition();
        }
        dispatch!(segment.cpu, |kernel| {
            block.prefetch(kernel, bytes);
            let searched =
                self.searcher.search(kernel, block.keys(source, bytes)?, &self.automaton, wanted);
            searched.ok_or_else(|| block.malformed(source))
        })?;
        self.first_rank = block.first_rank;
        let resumes_at = if reversed { block.first_rank } else { block.ranks().end };
        cursor.resume_at(resumes_at);
        Ok(())
    }
}

impl<A: Automaton> fmt::Debug for Search<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("cursor", &self.cursor).finish_non_exhaustive()
    }
}
