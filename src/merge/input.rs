//! One input of a merge: a cursor over a segment, optionally filtered by a search.

use std::cell::RefCell;
use std::cmp::Ordering;

use crate::budget::Reservation;
use crate::error::Result;
use crate::keys::shared_len;
use crate::loser_tree::SortedSource;
use crate::segment::{Cursor, MatchSource, MergeValueReader, RawPartition};
use crate::values::{Value, ValueKind};

/// Keys to step over before seeking. A seek costs about twenty steps.
const STEPS_BEFORE_SEEK: usize = 8;

pub(crate) struct Input<'a> {
    pub cursor: Cursor<'a>,
    /// If present, the input yields only the keys that this search matches. Only a union supports
    /// it.
    pub matches: Option<Box<dyn MatchSource + Send + 'a>>,
    /// The rank of the current key. `None` before the first key and after the last.
    pub(super) rank: Option<u64>,
    /// The previous key. It is kept only in reverse or in a search, where the cursor does not know
    /// the shared prefix.
    previous: Vec<u8>,
    /// Whether to verify all checksums of each partition on entering it, so that a merge never
    /// gives corrupt data a new checksum.
    pub verifies_partitions: bool,
    /// The partition that was verified last.
    pub(super) partition: Option<RawPartition>,
    /// Reads byte values in place of the cursor, if the merge has a memory budget.
    values: Option<RefCell<MergeValueReader>>,
}

impl<'a> Input<'a> {
    pub(crate) fn new(cursor: Cursor<'a>) -> Self {
        Self {
            cursor,
            matches: None,
            rank: None,
            previous: Vec::new(),
            verifies_partitions: false,
            partition: None,
            values: None,
        }
    }

    /// The same input without its borrow. It must not be filtered by a search.
    pub(crate) fn into_owned(self) -> Input<'static> {
        let Self { cursor, rank, previous, verifies_partitions, partition, values, .. } = self;
        let cursor = cursor.into_owned();
        Input { cursor, matches: None, rank, previous, verifies_partitions, partition, values }
    }

    /// Makes the input reserve the memory for its decoded dictionaries from `budget`, and read ahead
    /// by ranges of at most `window` bytes.
    pub(super) fn limit_memory(&mut self, budget: &Reservation, window: usize) {
        self.cursor.limit_memory(budget.another(), window);
        if self.cursor.segment().value_kind() == ValueKind::Bytes {
            let values = MergeValueReader::new(self.cursor.bounds(), budget.another(), window);
            self.values = Some(values.into());
        }
    }

    pub(super) fn value(&self, rank: u64) -> Result<Value> {
        let value = match &self.values {
            Some(values) => values.borrow_mut().read(self.cursor.segment(), rank),
            None => self.cursor.value(rank),
        };
        // An input reads one key ahead of the merge, so its last value is read after it is
        // exhausted. Free what this read has loaded again.
        if self.rank.is_none() {
            self.release_values();
        }
        value
    }

    fn release_values(&self) {
        self.cursor.release_values();
        self.values.iter().for_each(|values| values.borrow_mut().release());
    }

    pub(super) fn reverse(mut self) -> Self {
        self.forget_matches();
        Self { cursor: self.cursor.reverse(), ..self }
    }

    pub(super) fn seek(&mut self, key: &[u8]) -> Result<()> {
        self.forget_matches();
        self.cursor.seek(key)
    }

    fn forget_matches(&mut self) {
        self.matches.iter_mut().for_each(|matches| matches.reset());
    }

    #[inline(always)]
    fn cursor_knows_shared(&self) -> bool {
        self.matches.is_none() && !self.cursor.is_reversed()
    }

    #[inline(always)]
    fn last_key(&self) -> &[u8] {
        self.matches.as_ref().map_or_else(|| self.cursor.key(), |matches| matches.key())
    }

    /// Advances to `target` or to the first key beyond it, and returns whether it found `target`.
    pub(super) fn advance_to(&mut self, target: &[u8]) -> Result<bool> {
        let short = if self.cursor.is_reversed() { Ordering::Greater } else { Ordering::Less };
        for step in 0..=STEPS_BEFORE_SEEK {
            match self.key().map(|key| key.cmp(target)) {
                order if order != Some(short) => return Ok(order == Some(Ordering::Equal)),
                _ if step < STEPS_BEFORE_SEEK => self.advance()?,
                _ => {}
            }
        }
        self.cursor.skip_to(target)?;
        self.advance()?;
        Ok(self.key() == Some(target))
    }
}

impl SortedSource for Input<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        if !self.cursor_knows_shared() {
            let mut previous = std::mem::take(&mut self.previous);
            self.last_key().clone_into(&mut previous);
            self.previous = previous;
        }
        self.rank = match &mut self.matches {
            Some(matches) => matches.advance(&mut self.cursor)?,
            None => self.cursor.advance()?.then(|| self.cursor.rank()),
        };
        let Some(rank) = self.rank else {
            self.cursor.release_buffers();
            self.release_values();
            self.partition = None;
            return Ok(());
        };
        if self.verifies_partitions
            && self.partition.as_ref().is_none_or(|partition| rank >= partition.ranks().end)
        {
            self.partition = Some(RawPartition::checked(self.cursor.segment(), rank)?);
        }
        Ok(())
    }

    #[inline(always)]
    fn key(&self) -> Option<&[u8]> {
        self.rank.map(|_| self.last_key())
    }

    #[inline(always)]
    fn shared(&self) -> usize {
        if self.cursor_knows_shared() {
            self.cursor.shared()
        } else {
            shared_len(&self.previous, self.last_key())
        }
    }
}
