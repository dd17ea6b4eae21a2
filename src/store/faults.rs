//! Faults that stop some sorted runs from being merged: a corrupt segment, or a key on which the
//! merge operator fails.
//!
//! Compaction must not drop what it cannot read, and must not stall behind it either. So a fault
//! becomes a *barrier* between two runs, and the runs on each side are compacted separately. Faults
//! are remembered while the store is open, so that a merge that is bound to fail is refused at once.

use std::collections::BTreeMap;
use std::ops::Range;

use parking_lot::Mutex;

use super::run::{self, RunMember};
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::values::Value;

#[derive(Default)]
pub(super) struct Faults {
    /// By segment number. A file never changes while it is open, so these are never forgotten.
    corrupt_segments: Mutex<BTreeMap<u64, Error>>,
    failed_keys: Mutex<BTreeMap<Vec<u8>, Error>>,
}

impl Faults {
    pub(super) fn errors(&self) -> Vec<Error> {
        let (segments, keys) = (self.corrupt_segments.lock(), self.failed_keys.lock());
        segments.values().chain(keys.values()).filter_map(copy_of).collect()
    }

    /// Remembers `error` if it is corruption of a segment, and returns the run that has the segment.
    pub(super) fn record_corruption(&self, snapshot: &Snapshot, error: &Error) -> Option<usize> {
        let Error::Damaged { path, .. } = error else { return None };
        snapshot.0.runs.iter().enumerate().find_map(|(index, run)| {
            let member = run.members().find(|member| member.segment.path() == path)?;
            self.corrupt_segments.lock().entry(member.record.number).or_insert(copy_of(error)?);
            Some(index)
        })
    }

    /// Remembers the `error` that stopped a merge of `runs`, and returns the barriers that avoid it.
    /// Barrier `n` lies between runs `n - 1` and `n`. `None` if the error is not a fault of these runs.
    pub(super) fn record(
        &self,
        snapshot: &Snapshot,
        runs: Range<usize>,
        error: &Error,
    ) -> Option<Vec<usize>> {
        let Error::Combine { key, .. } = error else {
            let run = self.record_corruption(snapshot, error).filter(|run| runs.contains(run))?;
            return Some(vec![run, run + 1]);
        };
        self.failed_keys.lock().insert(key.clone(), copy_of(error)?);
        // The operator may not fail a second time. Any barrier within `runs` still ensures progress.
        let barriers = barriers_between_operands(snapshot, runs.clone(), key).ok();
        Some(barriers.filter(|barriers| !barriers.is_empty()).unwrap_or(vec![runs.end - 1]))
    }

    /// Forgets the keys that can be read again, because they were deleted or the failure has passed.
    pub(super) fn forget_readable_keys(&self, snapshot: &Snapshot) {
        for key in self.keys().iter().filter(|key| snapshot.get(key).is_ok()) {
            self.failed_keys.lock().remove(key);
        }
    }

    /// Fails as a merge of `runs` that rewrites the segments `rewritten` would, if the cause is known.
    pub(super) fn check<'a>(
        &self,
        snapshot: &Snapshot,
        runs: Range<usize>,
        mut rewritten: impl Iterator<Item = &'a RunMember>,
    ) -> Result<()> {
        let known =
            |member: &RunMember| copy_of(self.corrupt_segments.lock().get(&member.record.number)?);
        rewritten.find_map(known).map_or(Ok(()), Err)?;
        let newer = snapshot.0.runs.get(runs.end..).unwrap_or_default();
        for key in self.keys().iter().filter(|key| !run::has_tombstone(newer, key)) {
            let operands = operands(snapshot, runs.clone(), key)?;
            snapshot.resolve(key, operands.into_iter().map(|(_, value)| Ok(value)))?;
        }
        Ok(())
    }

    /// A copy, so that no lock is held while the user's merge operator runs.
    fn keys(&self) -> Vec<Vec<u8>> {
        self.failed_keys.lock().keys().cloned().collect()
    }
}

/// The values of `key` in `runs` after its last tombstone, oldest first, each with its run.
fn operands(snapshot: &Snapshot, runs: Range<usize>, key: &[u8]) -> Result<Vec<(usize, Value)>> {
    let mut operands = Vec::new();
    for (index, run) in snapshot.0.runs.iter().enumerate().take(runs.end).skip(runs.start) {
        for member in run.members().filter(|member| member.record.covers(key)) {
            match member.segment.get(key)? {
                Some(_) if member.holds_tombstones => operands.clear(),
                value => operands.extend(value.map(|value| (index, value))),
            }
        }
    }
    Ok(operands)
}

/// Applies the merge operator one operand at a time, and puts a barrier wherever it fails. This
/// isolates a single bad operand, so that the key's later operands are still merged with each other.
fn barriers_between_operands(
    snapshot: &Snapshot,
    runs: Range<usize>,
    key: &[u8],
) -> Result<Vec<usize>> {
    let (mut barriers, mut merged) = (Vec::new(), None);
    for (run, operand) in operands(snapshot, runs, key)? {
        let pair = Vec::from_iter(merged.into_iter().chain([operand.clone()]));
        merged = snapshot.resolve(key, pair.into_iter().map(Ok)).unwrap_or_else(|_| {
            barriers.push(run);
            Some(operand)
        });
    }
    Ok(barriers)
}

/// `Error` is not `Clone`. The copy of a merge operator's error keeps only the message.
fn copy_of(error: &Error) -> Option<Error> {
    match error {
        Error::Damaged { path, part, offset, check } => Some(Error::Damaged {
            path: path.clone(),
            part: part.clone(),
            offset: *offset,
            check: check.clone(),
        }),
        Error::Combine { key, source } => {
            Some(Error::Combine { key: key.clone(), source: source.to_string().into() })
        }
        _ => None,
    }
}
