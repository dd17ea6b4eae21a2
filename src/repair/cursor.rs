//! A forward cursor over a corrupt segment. It skips the blocks that cannot be read, and records
//! each stretch that it skips as a [`Loss`].

use std::collections::VecDeque;
use std::ops::Bound;

use super::report::Loss;
use crate::error::{Error, Result};
use crate::keys::{MAX_KEY_LEN, shared_len};
use crate::loser_tree::SortedSource;
use crate::segment::{Cursor, LostPartition, Segment};
use crate::values::{Value, operands_in};

pub(crate) struct SalvageCursor<'a> {
    /// `None` at the end, and for a segment that could not be opened.
    cursor: Option<Cursor<'a>>,
    segment: Option<&'a Segment>,
    lost_partitions: VecDeque<LostPartition>,
    /// What is known of the segment's first and last key without reading it.
    bounds: (Bound<Vec<u8>>, Bound<Vec<u8>>),
    /// Whether its keys are tombstones, and whether its values are lists of operands.
    pub(crate) tombstones: bool,
    pub(crate) operand_lists: bool,
    /// The last key that was read together with its value.
    key: Option<Vec<u8>>,
    shared: usize,
    pub(super) rank: u64,
    /// The end of the value block that was checked last, and whether that block is intact.
    value_block: (u64, bool),
    /// The loss that began after `key`. Its end is unbounded while its last key is unknown.
    gap: Option<Loss>,
    pub(super) losses: Vec<Loss>,
}

impl<'a> SalvageCursor<'a> {
    /// Without a `segment`, `lost_partitions` must hold the reason, at rank 0.
    pub(crate) fn new(
        segment: Option<&'a Segment>,
        lost_partitions: Vec<LostPartition>,
        bounds: (Bound<Vec<u8>>, Bound<Vec<u8>>),
    ) -> Self {
        Self {
            cursor: segment.map(Segment::cursor),
            segment,
            lost_partitions: lost_partitions.into(),
            bounds,
            tombstones: false,
            operand_lists: false,
            key: None,
            shared: 0,
            rank: 0,
            value_block: (0, true),
            gap: None,
            losses: Vec::new(),
        }
    }

    /// The value, or the several operands, of a `rank` that the cursor has been on.
    pub(super) fn values(&self, rank: u64) -> impl Iterator<Item = Result<Value>> {
        self.segment.into_iter().flat_map(move |segment| {
            let stored = match &self.cursor {
                Some(cursor) => cursor.value(rank),
                None => segment.value(rank).map(Option::unwrap_or_default),
            };
            operands_in(stored, self.operand_lists, |check| segment.malformed(check))
        })
    }

    /// Records a loss, by starting a gap or extending the current one. `key` is given if only its
    /// value was lost; without it, an unknown number of keys was lost. A new gap needs a `cause`.
    fn lose(&mut self, key: Option<&[u8]>, cause: Option<Error>) {
        let end = key.map_or(Bound::Unbounded, |key| Bound::Included(key.to_vec()));
        if let Some(gap) = &mut self.gap {
            gap.range.1 = end;
        } else if let Some(cause) = cause {
            let start = match (key, &self.key) {
                (Some(_), _) => end.clone(),
                (None, Some(before)) => Bound::Excluded(before.clone()),
                (None, None) => self.bounds.0.clone(),
            };
            let lost_tombstones = self.tombstones;
            self.gap = Some(Loss { range: (start, end), lost_tombstones, stale_keys: 0, cause });
        }
    }

    /// Completes the current gap, if there is one. `end` bounds it if its last key is unknown.
    fn end_gap(&mut self, end: impl FnOnce() -> Bound<Vec<u8>>) {
        if let Some(mut gap) = self.gap.take() {
            if gap.range.1 == Bound::Unbounded {
                gap.range.1 = end();
            }
            self.losses.push(gap);
        }
    }

    fn lose_partitions_before(&mut self, rank: u64) {
        while let Some(lost) = self.lost_partitions.pop_front_if(|lost| lost.rank <= rank) {
            self.lose(None, Some(lost.cause));
        }
    }

    /// Moves `cursor` to the next entry that can be read, if there is one.
    fn find_next(&mut self, cursor: &mut Cursor) -> Result<bool> {
        loop {
            let rank = cursor.remaining().start;
            self.lose_partitions_before(rank);
            match cursor.advance() {
                Ok(false) => return Ok(false),
                Ok(true) if self.accept(cursor, rank)? => return Ok(true),
                Ok(true) => {}
                Err(error) => {
                    self.lose(None, Some(error.into_corruption()?));
                    cursor.seek_rank(cursor.segment().end_of_key_block(rank));
                }
            }
        }
    }

    /// Takes the entry that `cursor` is on, unless its value is lost or it is out of order.
    fn accept(&mut self, cursor: &Cursor, rank: u64) -> Result<bool> {
        let (key, segment, mut cause) = (cursor.key(), cursor.segment(), None);
        if rank >= self.value_block.0 {
            let (end, checked) = segment.check_value_block(rank);
            cause = checked.err().map(Error::into_corruption).transpose()?;
            self.value_block = (end, cause.is_none());
        }
        if !self.value_block.1 {
            self.lose(Some(key), cause);
            return Ok(false);
        }
        // Only a file with forged checksums can fail this.
        if self.key.as_deref().is_some_and(|before| before >= key) || key.len() > MAX_KEY_LEN {
            self.lose(None, Some(segment.malformed("its keys are out of order or too long")));
            return Ok(false);
        }
        self.end_gap(|| Bound::Excluded(key.to_vec()));
        let own = self.key.get_or_insert_default();
        (self.shared, self.rank) = (shared_len(own, key), rank);
        key.clone_into(own);
        Ok(true)
    }
}

impl SortedSource for SalvageCursor<'_> {
    fn advance(&mut self) -> Result<()> {
        if let Some(mut cursor) = self.cursor.take()
            && self.find_next(&mut cursor)?
        {
            self.cursor = Some(cursor);
            return Ok(());
        }
        self.lose_partitions_before(u64::MAX);
        let end = self.bounds.1.clone();
        self.end_gap(|| end);
        Ok(())
    }

    fn key(&self) -> Option<&[u8]> {
        self.cursor.as_ref().and(self.key.as_deref())
    }

    fn shared(&self) -> usize {
        self.shared
    }
}
