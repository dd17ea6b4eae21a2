//! One segment of a merge.

use std::cmp::Ordering;

use super::tournament::Sorted;
use crate::keys::shared_len;
use crate::segment::StoredPartition;
use crate::{Cursor, Result};

/// Keys to step over before seeking. A seek costs about twenty steps.
const STEPS_BEFORE_SEEK: usize = 8;

pub(super) struct Input<'a> {
    pub cursor: Cursor<'a>,
    is_live: bool,
    /// A cursor knows what a key shares with the last only going forwards.
    previous: Vec<u8>,
    /// Whether to check each partition afresh on entering it.
    pub checks_partitions: bool,
    /// The last that was so checked.
    pub partition: Option<StoredPartition<'a>>,
}

impl<'a> Input<'a> {
    pub(super) fn new(cursor: Cursor<'a>) -> Self {
        Self {
            cursor,
            is_live: false,
            previous: Vec::new(),
            checks_partitions: false,
            partition: None,
        }
    }

    /// Moves on until the key is `target` or beyond it, and says whether it is `target`.
    pub(super) fn advance_to(&mut self, target: &[u8]) -> Result<bool> {
        let short = if self.cursor.is_reversed() { Ordering::Greater } else { Ordering::Less };
        for _ in 0..STEPS_BEFORE_SEEK {
            match self.key().map(|key| key.cmp(target)) {
                Some(order) if order == short => self.advance()?,
                order => return Ok(order == Some(Ordering::Equal)),
            }
        }
        self.cursor.skip_to(target)?;
        self.advance()?;
        Ok(self.key() == Some(target))
    }
}

impl Sorted for Input<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        if self.cursor.is_reversed() {
            self.previous.clear();
            self.previous.extend_from_slice(self.cursor.key());
        }
        self.is_live = self.cursor.advance()?;
        if self.is_live && self.checks_partitions {
            let rank = self.cursor.rank();
            if self.partition.is_none_or(|partition| rank >= partition.ranks().end) {
                self.partition = Some(StoredPartition::checked(self.cursor.segment(), rank)?);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn key(&self) -> Option<&[u8]> {
        self.is_live.then(|| self.cursor.key())
    }

    #[inline(always)]
    fn shared(&self) -> usize {
        if self.cursor.is_reversed() {
            shared_len(&self.previous, self.cursor.key())
        } else {
            self.cursor.shared()
        }
    }
}
