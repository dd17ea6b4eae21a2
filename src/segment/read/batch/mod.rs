//! Batch lookups.
//!
//! A single lookup is a chain of dependent cache misses and mispredicted branches. A batch runs each
//! stage for a whole group of queries before the next, so that those overlap. `window` finds the
//! blocks of the queries, and the other files search them.

mod by_rank;
mod group;
mod hashes;
mod ranks;
mod sorted;
mod window;

pub(crate) use sorted::{SortedQueries, for_each_window};
pub(crate) use window::next_window;

use super::lookup::Segment;
use crate::error::Result;
use crate::values::{Value, ValueKind};

impl Segment {
    /// The [`rank`](Self::rank) of each of `keys`, in their order.
    ///
    /// For a dozen keys or more it is faster than single lookups, and most of all if the keys
    /// ascend. A segment that is [read by ranges](Self::from_reader) asks for the blocks of up to
    /// 4,096 keys together. All this holds for the other batch lookups too.
    ///
    /// ```no_run
    /// let words = trieseg::Segment::open("words.seg")?;
    /// let known = words.rank_many(["walk", "wlak"])?.iter().flatten().count();
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn rank_many<K: AsRef<[u8]>>(
        &self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<Option<u64>>> {
        window::for_each(keys, |window, ranks| self.rank_window(window, ranks))
    }

    /// The [`hash`](Self::hash) of each of `keys`, in their order.
    pub fn hash_many<K: AsRef<[u8]>>(&self, keys: impl IntoIterator<Item = K>) -> Result<Vec<u64>> {
        window::for_each(keys, |window, ranks| self.hash_window(window, ranks))
    }

    /// The value of each of `keys`, in their order, as from [`get`](Self::get).
    ///
    /// ```no_run
    /// let pages = trieseg::Segment::open("pages.seg")?;
    /// for value in pages.get_many(["/about", "/contact"])?.iter().flatten() {
    ///     println!("{} bytes", value.len());
    /// }
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn get_many<K: AsRef<[u8]>>(
        &self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<Option<Value>>> {
        let ranks = self.rank_many(keys)?;
        if self.value_kind() == ValueKind::None {
            return Ok(ranks.into_iter().map(|rank| rank.map(|_| Value::default())).collect());
        }
        self.values_of(ranks.into_iter().map(|rank| rank.unwrap_or(u64::MAX)).collect())
    }

    /// The [`key`](Self::key) of each of `ranks`, in their order.
    ///
    /// ```no_run
    /// let words = trieseg::Segment::open("words.seg")?;
    /// let sample = words.key_many((0..words.len()).step_by(1000))?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn key_many(&self, ranks: impl IntoIterator<Item = u64>) -> Result<Vec<Option<Vec<u8>>>> {
        self.keys_of(ranks.into_iter().collect())
    }
}
