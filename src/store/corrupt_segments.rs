//! The segments in which compaction has found corruption.
//!
//! They are remembered while the store is open, so that a merge that is bound to fail is refused at
//! once, and not attempted again after every commit. A file never changes while it is open, so they
//! are never forgotten.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use super::run::{RunId, RunMember, SortedRun};
use crate::error::{Error, Result};

/// The first error found in each, by segment number.
#[derive(Default)]
pub(super) struct CorruptSegments(Mutex<BTreeMap<u64, Error>>);

impl CorruptSegments {
    pub(super) fn errors(&self) -> Vec<Error> {
        self.0.lock().values().filter_map(copy_of).collect()
    }

    /// Remembers `error` if it is corruption of a segment in `runs`, and returns that run's id.
    pub(super) fn record(&self, runs: &[SortedRun], error: &Error) -> Option<RunId> {
        let Error::Damaged { path, .. } = error else { return None };
        runs.iter().find_map(|run| {
            let member = run.members().find(|member| member.segment.path() == path)?;
            self.0.lock().entry(member.record.number).or_insert(copy_of(error)?);
            Some(run.id())
        })
    }

    /// Fails if `member` is known to be corrupt.
    pub(super) fn check(&self, member: &RunMember) -> Result<()> {
        self.0.lock().get(&member.record.number).and_then(copy_of).map_or(Ok(()), Err)
    }
}

/// `Error` is not `Clone`, but this variant can be copied.
fn copy_of(error: &Error) -> Option<Error> {
    let Error::Damaged { path, part, offset, check } = error else { return None };
    let (path, part, check) = (path.clone(), part.clone(), check.clone());
    Some(Error::Damaged { path, part, offset: *offset, check })
}
