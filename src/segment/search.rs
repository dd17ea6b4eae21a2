//! The keys of a segment that an automaton matches.
//!
//! Within a block, the automaton prunes subtries. Between blocks, it names the nearest key that
//! could still match, and the index jumps there.

use std::fmt;

use super::partition::Content;
use super::{Cursor, Entry, Segment};
use crate::automata::skip::{self, Skip};
use crate::cpu::dispatch;
use crate::trie::Walk;
use crate::{Automaton, Result};

/// A cursor over the keys that an automaton matches.
pub struct Search<'a, A: Automaton> {
    automaton: A,
    /// Its remaining ranks are those of the blocks that have not been walked.
    cursor: Cursor<'a>,
    walk: Walk<A::State>,
    first_rank: u64,
    key: Vec<u8>,
}

impl Segment {
    /// The keys that `automaton` matches. [`Cursor::search`] takes a range and a direction too.
    pub fn search<A: Automaton>(&self, automaton: A) -> Search<'_, A> {
        self.cursor().search(automaton)
    }
}

impl<'a> Cursor<'a> {
    /// Those of the entries still to come whose keys `automaton` matches.
    pub fn search<A: Automaton>(self, automaton: A) -> Search<'a, A> {
        Search { automaton, cursor: self, walk: Walk::new(), first_rank: 0, key: Vec::new() }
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
        while self.walk.found.is_empty() && !self.cursor.remaining().is_empty() {
            self.walk_next_block().inspect_err(|_| self.walk.found.clear())?;
        }
        let found = match self.walk.found.back() {
            Some(last) if self.cursor.is_reversed() => {
                self.cursor
                    .segment()
                    .key_into(self.first_rank + last.rank as u64, &mut self.key)?;
                self.walk.found.pop_back()
            }
            _ => self.walk.take_first(&mut self.key),
        };
        Ok(found.map(|found| {
            (self.cursor.entry(&self.key, self.first_rank + found.rank as u64), found.state)
        }))
    }

    /// As [`Cursor::seek`]: the search goes on from `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.cursor.seek(key).inspect(|()| self.walk.found.clear())
    }

    /// As [`Cursor::seek_rank`]: the search goes on from `rank`.
    pub fn seek_rank(&mut self, rank: u64) {
        self.cursor.seek_rank(rank);
        self.walk.found.clear();
    }

    fn walk_next_block(&mut self) -> Result<()> {
        let (segment, reversed) = (self.cursor.segment(), self.cursor.is_reversed());
        let nearest =
            |ranks: &std::ops::Range<u64>| if reversed { ranks.end - 1 } else { ranks.start };
        let mut ranks = self.cursor.remaining();
        segment.key_into(nearest(&ranks), &mut self.key)?;
        let possible = match skip::from(&self.automaton, &self.key, reversed) {
            Skip::Stay => ranks.clone(),
            Skip::To(range) => segment.ranks(range)?,
            Skip::End => 0..0,
        };
        ranks = ranks.start.max(possible.start)..ranks.end.min(possible.end);
        if ranks.is_empty() {
            self.cursor.resume_at(if reversed { 0 } else { u64::MAX });
            return Ok(());
        }

        let (source, file) = (&segment.shared.source, segment.shared.file());
        let block = segment.shared.block_of(Content::Keys, file, nearest(&ranks))?;
        let within = |rank: u64| {
            (rank.clamp(block.first_rank, block.ranks().end) - block.first_rank) as usize
        };
        let wanted = within(ranks.start)..within(ranks.end);
        dispatch!(segment.cpu, |kernel| {
            block.prefetch(kernel, file);
            let walked =
                block.trie(source, file)?.walk(kernel, &self.automaton, wanted, &mut self.walk);
            walked.ok_or_else(|| block.malformed(source))
        })?;
        self.first_rank = block.first_rank;
        self.cursor.resume_at(if reversed { block.first_rank } else { block.ranks().end });
        Ok(())
    }
}

impl<A: Automaton> fmt::Debug for Search<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("cursor", &self.cursor).finish_non_exhaustive()
    }
}
