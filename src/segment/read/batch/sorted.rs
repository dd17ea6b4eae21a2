//! A window of keys that is looked up in several segments, and so is sorted and hashed only once.

#![expect(clippy::indexing_slicing, reason = "the indexes are those of the window's queries")]

use std::ops::RangeInclusive;

use super::window::{self, KeyQuery, Window};
use crate::error::Result;
use crate::keys::KeyHash;
use crate::segment::read::lookup::Segment;

/// The keys of a window. Each is known by its index, which is its place in the caller's order.
pub(crate) struct SortedQueries<'a> {
    window: &'a Window,
    /// Those that are not settled yet.
    open: Vec<KeyQuery<'a>>,
    is_sorted: bool,
    /// These two are by index.
    hashes: Vec<KeyHash>,
    ranks: Vec<Option<u64>>,
}

/// Calls `answer` with each window of `keys`, and with the places for its answers.
pub(crate) fn for_each_window<K: AsRef<[u8]>, T: Clone + Default>(
    keys: impl IntoIterator<Item = K>,
    mut answer: impl FnMut(SortedQueries, &mut [T]) -> Result<()>,
) -> Result<Vec<T>> {
    window::for_each(keys, |window, answers| answer(SortedQueries::new(window), answers))
}

impl<'a> SortedQueries<'a> {
    fn new(window: &'a Window) -> Self {
        let open = window.queries();
        let (is_sorted, ranks) = (open.is_sorted_by_key(KeyQuery::key), vec![None; open.len()]);
        Self { window, open, is_sorted, hashes: Vec::new(), ranks }
    }

    pub(crate) fn key(&self, index: usize) -> &'a [u8] {
        self.window.key(index)
    }

    /// The index and the rank of each open key that `segment` has. It reads nothing for the keys
    /// outside its `bounds`. One segment does not repay a sort, so say if it `is_last`.
    pub(crate) fn find_in(
        &mut self,
        segment: &Segment,
        bounds: Option<RangeInclusive<&[u8]>>,
        is_last: bool,
    ) -> Result<Vec<(usize, u64)>> {
        if !self.is_sorted && !is_last {
            self.open.sort_unstable_by_key(KeyQuery::key);
            self.is_sorted = true;
        }
        let asked = match bounds {
            None => self.open.clone(),
            Some(bounds) if self.is_sorted => {
                let start = self.open.partition_point(|query| query.key() < *bounds.start());
                let len = self.open[start..].partition_point(|query| query.key() <= *bounds.end());
                self.open[start..][..len].to_vec()
            }
            Some(bounds) => {
                self.open.iter().filter(|query| bounds.contains(&query.key())).copied().collect()
            }
        };
        if asked.is_empty() {
            return Ok(Vec::new());
        }
        if self.hashes.is_empty() && segment.has_filter() {
            self.hashes = self.window.hashes();
        }
        segment.rank_queries(asked, self.is_sorted, &self.hashes, &mut self.ranks)?;
        let ranks = self.ranks.iter_mut().enumerate();
        Ok(ranks.filter_map(|(index, rank)| Some((index, rank.take()?))).collect())
    }

    /// Leaves the keys of `indexes` out of later lookups.
    pub(crate) fn settle(&mut self, indexes: impl ExactSizeIterator<Item = usize>) {
        if indexes.len() > 0 {
            let mut is_settled = vec![false; self.ranks.len()];
            indexes.for_each(|index| is_settled[index] = true);
            self.open.retain(|query| !is_settled[query.index]);
        }
    }
}
