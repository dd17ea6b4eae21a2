//! Drives compaction: claims the sorted runs to merge, has `merge_job` merge them, and commits the
//! result.
//!
//! Compaction must not drop what it cannot read, and must not stall behind it either. So a run with
//! a corrupt segment gets a *barrier* on each side, which no merge crosses, and the runs before and
//! after it are compacted separately.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::claims::{Barrier, Claim, Goal};
use super::commit_queue::Edit;
use super::merge_job::{MergeJob, Progress};
use super::output::NewFiles;
use super::state::StoreState;
use crate::error::{Error, Result};

/// A merge that does not have the memory budget gets this fraction of it, and one thread.
const SMALL_MERGE_DIVISOR: usize = 4;

/// Merges runs until `goal` wants no more.
///
/// Returns the first fault that it worked around, if any: a corrupt segment, or a key on which the
/// merge operator failed. Other errors stop it.
pub(super) fn compact(
    state: &Arc<StoreState>,
    goal: Goal,
    progress: Progress,
) -> Result<Option<Error>> {
    let (mut barriers, mut first_fault) = (Vec::new(), None);
    state.check_writable()?;
    while let Some(claim) = state.claims.claim(goal, &barriers, || state.snapshot()) {
        let error = match merge_and_commit(state, &claim, progress) {
            Ok(operator_failure) => {
                first_fault = first_fault.or(operator_failure);
                continue;
            }
            Err(error) => error,
        };
        let (runs, claimed) = (&claim.snapshot.0.runs, &claim.merge.runs);
        barriers.push(match (state.corrupt_segments.record(runs, &error), claimed.last()) {
            (Some(run), _) if claimed.contains(&run) => Barrier::Around(run),
            // A key's operands were too large for one list, so merge fewer runs.
            (None, Some(&last)) if matches!(error, Error::Combine { .. }) => Barrier::Before(last),
            _ => return Err(error),
        });
        first_fault = first_fault.or(Some(error));
    }
    Ok(first_fault)
}

/// Merges the smallest runs until at most `limit` will remain. It never waits for another merge.
pub(super) fn trim(state: &Arc<StoreState>, limit: usize) -> Result<()> {
    if state.snapshot().layer_count() > limit {
        let _fault = compact(state, Goal::AtMost(limit), &mut |_, _| ControlFlow::Continue(()))?;
    }
    Ok(())
}

/// Merges all runs into one.
pub(super) fn compact_all(state: &Arc<StoreState>, progress: Progress) -> Result<()> {
    let _only_one = state.compacting_all.lock();
    state.check_writable()?;
    let Some(claim) = state.claims.claim(Goal::All, &[], || state.snapshot()) else {
        return Ok(());
    };
    let record = |error: &Error| _ = state.corrupt_segments.record(&claim.snapshot.0.runs, error);
    merge_and_commit(state, &claim, progress).inspect_err(record)?.map_or(Ok(()), Err)
}

/// Replaces the claimed runs by one, or by none if no entry is left. Returns the first failure of
/// the merge operator.
fn merge_and_commit(
    state: &Arc<StoreState>,
    claim: &Claim,
    progress: Progress,
) -> Result<Option<Error>> {
    let mut options = state.options.segments.clone();
    if !claim.merge.has_budget {
        (options.memory, options.threads) = (options.memory / SMALL_MERGE_DIVISOR, 1);
    } else if claim.merge.goal == Goal::Background {
        // On few cores, a merge that takes them all makes some commits several times slower.
        options.threads = options.threads.saturating_sub(1);
    }
    let (older, rest) = claim.snapshot.0.runs.split_at(claim.range.start);
    let (mut files, must_stop) = (NewFiles::new(state), Some(&claim.merge.must_stop));
    // Other merges may replace the older runs meanwhile, but they leave the same keys live.
    let job = MergeJob { snapshot: &claim.snapshot, older: Some(older), must_stop, progress };
    let merged = job.run(rest.split_at(claim.range.len()).0, &options, &mut files)?;
    if merged.replaced.is_empty() && claim.range.len() <= 1 {
        return Ok(None);
    }
    let edit = Edit { replaced: claim.merge.runs.clone(), added: vec![merged.run] };
    state.commit(&mut files.names, edit)?;
    merged.replaced.into_iter().try_for_each(|name| state.directory.remove(name))?;
    Ok(merged.operator_failure)
}
