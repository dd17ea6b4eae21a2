//! Drives compaction: asks the `policy` which sorted runs to merge, and has `merge_job` merge them.
//!
//! Compaction must not drop what it cannot read, and must not stall behind it either. So a run with
//! a corrupt segment gets a *barrier* on each side, which no merge crosses, and the runs before and
//! after it are compacted separately. Barrier `n` lies between runs `n - 1` and `n`.

use super::merge_job::{Progress, merge_runs};
use super::policy;
use super::state::StoreState;
use crate::error::{Error, Result};

/// Merges runs until the policy wants no more.
///
/// Returns the first fault that it worked around, if any: a corrupt segment, or a key on which the
/// merge operator failed. Other errors stop it.
pub(super) fn compact_due(state: &StoreState, progress: Progress) -> Result<Option<Error>> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let (mut barriers, mut first_fault) = (Vec::new(), None);
    loop {
        let snapshot = state.snapshot();
        let Some(due) = policy::next_merge(&snapshot.0.runs, &barriers) else {
            return Ok(first_fault);
        };
        let error = match merge_runs(state, &snapshot, due.clone(), progress) {
            Ok(merged) => {
                let after = barriers.iter_mut().filter(|barrier| **barrier >= due.end);
                after.for_each(|barrier| *barrier -= merged.removed_runs);
                first_fault = first_fault.or(merged.operator_result.err());
                continue;
            }
            Err(error) => error,
        };
        match state.corrupt_segments.record(&snapshot.0.runs, &error) {
            Some(run) if due.contains(&run) => barriers.extend([run, run + 1]),
            // A key's operands were too large for one list, so merge fewer runs.
            None if matches!(error, Error::Combine { .. }) => barriers.push(due.end - 1),
            _ => return Err(error),
        }
        barriers.sort_unstable();
        first_fault = first_fault.or(Some(error));
    }
}

/// Merges all runs into one.
pub(super) fn compact_all(state: &StoreState, progress: Progress) -> Result<()> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let snapshot = state.snapshot();
    let merged = merge_runs(state, &snapshot, 0..snapshot.layer_count(), progress);
    merged
        .inspect_err(|error| _ = state.corrupt_segments.record(&snapshot.0.runs, error))?
        .operator_result
}
