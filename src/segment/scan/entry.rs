//! The entries that cursors return: borrowed from the cursor, or owned.

use std::cell::RefCell;
use std::fmt;

use crate::error::Result;
use crate::segment::read::lookup::Segment;
use crate::segment::read::values::ValueReader;
use crate::values::Value;

/// An entry that borrows from its cursor. Its value is read only on request.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub(in crate::segment) key: &'a [u8],
    pub(in crate::segment) rank: u64,
    pub(in crate::segment) segment: &'a Segment,
    pub(in crate::segment) values: &'a RefCell<ValueReader>,
}

impl<'a> Entry<'a> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &'a [u8] {
        self.key
    }

    /// The key's rank in its segment.
    #[inline]
    pub fn rank(&self) -> u64 {
        self.rank
    }

    /// The key's value, which is empty in a segment without values. If this fails, the cursor's next
    /// step still goes to the next entry: to try again, call this again, or [`Segment::value`].
    pub fn value(&self) -> Result<Value> {
        self.values.borrow_mut().read(self.segment, self.rank)
    }

    /// A copy of the key, with the rank and the value.
    pub fn into_owned(self) -> Result<OwnedEntry> {
        Ok(OwnedEntry { key: self.key.to_vec(), rank: self.rank, value: self.value()? })
    }
}

impl fmt::Debug for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = format_args!("b\"{}\"", self.key.escape_ascii());
        f.debug_struct("Entry").field("key", &key).field("rank", &self.rank).finish_non_exhaustive()
    }
}

/// An entry that owns its key and its value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OwnedEntry {
    /// The key.
    pub key: Vec<u8>,
    /// Its rank in its segment.
    pub rank: u64,
    /// Its value, which is empty in a segment without values.
    pub value: Value,
}
