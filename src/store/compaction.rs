//! Drives compaction: asks the `policy` which sorted runs to merge, has `merge_job` merge them, and
//! works around the `faults` that it meets.

use super::merge_job::{Progress, merge_runs};
use super::policy;
use super::state::StoreState;
use crate::error::Result;

/// Merges runs until the policy wants no more, and works around faults.
///
/// The outer error stopped the compaction. The inner one is the first fault that kept some runs from
/// being merged; all other due merges are done.
pub(super) fn compact_due(state: &StoreState, progress: Progress) -> Result<Result<()>> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    state.faults.forget_readable_keys(&state.snapshot());
    let (mut barriers, mut first_fault) = (Vec::new(), Ok(()));
    loop {
        let snapshot = state.snapshot();
        let Some(due) = policy::next_merge(&snapshot.0.runs, &barriers) else {
            return Ok(first_fault);
        };
        match merge_runs(state, &snapshot, due.clone(), progress) {
            Ok(removed_runs) => {
                let after = barriers.iter_mut().filter(|barrier| **barrier >= due.end);
                after.for_each(|barrier| *barrier -= removed_runs);
            }
            Err(error) => {
                let Some(new) = state.faults.record(&snapshot, due, &error) else {
                    return Err(error);
                };
                barriers.extend(new);
                barriers.sort_unstable();
                first_fault = first_fault.and(Err(error));
            }
        }
    }
}

/// Merges all runs into one.
pub(super) fn compact_all(state: &StoreState, progress: Progress) -> Result<()> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let snapshot = state.snapshot();
    state.faults.forget_readable_keys(&snapshot);
    let all = 0..snapshot.layer_count();
    let compacted = merge_runs(state, &snapshot, all.clone(), progress).map(drop);
    compacted.inspect_err(|error| _ = state.faults.record(&snapshot, all, error))
}
