//! Batch lookups across sorted runs.
//!
//! Some thousands of keys at a time are sorted and hashed once. Each segment, from the newest to the
//! oldest, is then asked for those of them that lie in its range and are not settled yet.

#![expect(clippy::indexing_slicing, reason = "there is an answer for each query")]

use smallvec::SmallVec;

use super::run::{self, Role, RunMember, SortedRun};
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::segment::{SortedQueries, for_each_window};
use crate::values::{Value, ValueKind};

impl Snapshot {
    /// Whether each of `keys` is live, in their order.
    ///
    /// For a hundred keys or more it is faster than single lookups. A store that is [read by
    /// ranges](Self::from_readers) asks each segment for the blocks of up to 4,096 keys together.
    ///
    /// ```no_run
    /// let visited = trieseg::store::Snapshot::open("visited")?;
    /// let links = ["https://example.org/", "https://example.org/about"];
    /// for (link, is_known) in links.iter().zip(visited.contains_many(links)?) {
    ///     println!("{link}: {is_known}");
    /// }
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn contains_many<K: AsRef<[u8]>>(
        &self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<bool>> {
        are_live(&[&self.0.runs], keys)
    }

    /// The value of each of `keys`, in their order, as from [`get`](Self::get).
    pub fn get_many<K: AsRef<[u8]>>(
        &self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<Vec<Option<Value>>> {
        for_each_window(keys, |queries, values| self.get_window(queries, values))
    }

    fn get_window(&self, mut queries: SortedQueries, values: &mut [Option<Value>]) -> Result<()> {
        let mut entries = vec![SmallVec::<[_; 1]>::new(); values.len()];
        let needs_all = self.0.identity.merge_operator.is_some();
        let found = find_live(&[&self.0.runs], &mut queries, needs_all, |member, hits| {
            let read = match member.segment.value_kind() {
                ValueKind::None => vec![None; hits.len()],
                _ => member.segment.values_of(hits.iter().map(|&(_, rank)| rank).collect())?,
            };
            for (&(index, _), value) in hits.iter().zip(read) {
                entries[index].push((member, value.unwrap_or_default()));
            }
            Ok(())
        });
        let is_corrupt = met_corruption(found)?;
        for (index, (entries, answer)) in entries.into_iter().zip(values).enumerate() {
            let key = queries.key(index);
            let entries = entries.into_iter().rev().map(|(member, value)| (member, || Ok(value)));
            *answer = if is_corrupt { self.get(key)? } else { self.resolve(key, entries)? };
        }
        Ok(())
    }
}

/// Whether each of `keys` is live in `stacked`, which are lists of runs from the oldest to the newest.
pub(super) fn are_live<K: AsRef<[u8]>>(
    stacked: &[&[SortedRun]],
    keys: impl IntoIterator<Item = K>,
) -> Result<Vec<bool>> {
    for_each_window(keys, |queries, answers| are_live_in_window(stacked, queries, answers))
}

fn are_live_in_window(
    stacked: &[&[SortedRun]],
    mut queries: SortedQueries,
    answers: &mut [bool],
) -> Result<()> {
    let found = find_live(stacked, &mut queries, false, |_, hits| {
        hits.iter().for_each(|&(index, _)| answers[index] = true);
        Ok(())
    });
    if met_corruption(found)? {
        for (index, answer) in answers.iter_mut().enumerate() {
            *answer = run::is_live(stacked, queries.key(index))?;
        }
    }
    Ok(())
}

/// If so, single lookups take over: they can do without a corrupt Bloom filter.
fn met_corruption(result: Result<()>) -> Result<bool> {
    result.map(|()| false).or_else(|error| error.into_corruption().map(|_| true))
}

/// Calls `found` with each segment that has live entries for `queries`, newest first, and with the
/// index and the rank of each. Unless it `needs_all`, that is only the newest entry of a key.
fn find_live<'a>(
    stacked: &[&'a [SortedRun]],
    queries: &mut SortedQueries,
    needs_all: bool,
    mut found: impl FnMut(&'a RunMember, &[(usize, u64)]) -> Result<()>,
) -> Result<()> {
    let members = stacked.iter().copied().flatten().flat_map(SortedRun::members);
    let mut members = members.rev().peekable();
    while let Some(member) = members.next() {
        let (record, is_tombstones) = (&member.record, member.role == Role::Tombstones);
        let bounds = record.has_bounds.then_some(&record.first[..]..=&record.last[..]);
        let is_last = members.peek().is_none();
        let hits = queries.find_in(&member.segment, bounds, is_last)?;
        if !is_tombstones && !hits.is_empty() {
            found(member, &hits)?;
        }
        if (is_tombstones || !needs_all) && !is_last {
            queries.settle(hits.iter().map(|&(index, _)| index));
        }
    }
    Ok(())
}
