//! Which sorted runs each running compaction is merging. A run belongs to at most one, so several
//! can run at once, and none waits for another.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::{Condvar, Mutex};

use super::policy;
use super::run::{RunId, SortedRun};
use super::snapshot::Snapshot;

/// A background merge below this weight builds only a few partitions, and leaves the memory budget to
/// one that can use it.
const SMALL_WEIGHT: u64 = 1 << 20;

/// What a compaction is for, which decides the runs that it may claim.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// A merge that is due. It is stopped if the store closes, or if all runs are wanted.
    Background,
    /// A merge that is due. If there is none, it waits for the running ones, which may leave one.
    Due,
    /// The smallest merge, if more than this many runs will remain after the running ones.
    AtMost(usize),
    /// All runs, once the running merges have ended. Only one thread may ask at a time.
    All,
}

/// A place that no merge may cross.
#[derive(Clone, Copy)]
pub(super) enum Barrier {
    Before(RunId),
    Around(RunId),
}

#[derive(Default)]
pub(super) struct Claims {
    table: Mutex<Table>,
    released: Condvar,
}

#[derive(Default)]
struct Table {
    running: Vec<Arc<RunningMerge>>,
    is_all_wanted: bool,
    is_closed: bool,
    /// Whether a background thread is about to make its claim.
    is_claim_expected: bool,
}

pub(super) struct RunningMerge {
    pub runs: Vec<RunId>,
    pub must_stop: AtomicBool,
    /// Whether it may use the whole memory budget. Only one at a time does.
    pub has_budget: bool,
    pub goal: Goal,
}

/// The right to replace some neighbouring runs, until it is dropped.
pub(super) struct Claim<'a> {
    claims: &'a Claims,
    pub merge: Arc<RunningMerge>,
    pub snapshot: Snapshot,
    /// The indexes of the runs in `snapshot`.
    pub range: Range<usize>,
}

impl Claims {
    /// Claims the next runs to merge for `goal`. `current` gives the store's latest snapshot.
    pub(super) fn claim(
        &self,
        goal: Goal,
        barriers: &[Barrier],
        current: impl Fn() -> Snapshot,
    ) -> Option<Claim<'_>> {
        let mut table = self.table.lock();
        if goal == Goal::All {
            table.is_all_wanted = true;
            table.stop_background();
        }
        match goal {
            Goal::Background => self.end_expectation(&mut table),
            // Otherwise a writer could take some large runs from under that thread, and stall on them.
            Goal::AtMost(_) => self.released.wait_while(&mut table, |it| it.is_claim_expected),
            Goal::Due | Goal::All => {}
        }
        loop {
            // A merge commits before it drops its claim, so no unclaimed run in here is stale.
            let snapshot = current();
            if let Some(range) = table.choose(goal, &snapshot.0.runs, barriers) {
                let runs = snapshot.0.runs.get(range.clone())?;
                let weight = runs.iter().map(policy::weight).fold(0, u64::saturating_add);
                let has_budget = table.running.iter().all(|other| !other.has_budget)
                    && (goal != Goal::Background || weight >= SMALL_WEIGHT);
                let (runs, must_stop) = (runs.iter().map(SortedRun::id).collect(), false.into());
                let merge = Arc::new(RunningMerge { runs, must_stop, has_budget, goal });
                table.running.push(Arc::clone(&merge));
                table.is_all_wanted &= goal != Goal::All;
                return Some(Claim { claims: self, merge, snapshot, range });
            }
            let is_busy = table.is_all_wanted || !table.running.is_empty();
            if !is_busy || !matches!(goal, Goal::Due | Goal::All) {
                return None;
            }
            self.released.wait(&mut table);
        }
    }

    /// Whether a background compaction would find something to claim.
    pub(super) fn has_due(&self, current: impl Fn() -> Snapshot) -> bool {
        self.table.lock().choose(Goal::Background, &current().0.runs, &[]).is_some()
    }

    /// Makes writers wait for the next claim of a background thread, or for `expect_none`.
    pub(super) fn expect_one(&self) {
        self.table.lock().is_claim_expected = true;
    }

    pub(super) fn expect_none(&self) {
        self.end_expectation(&mut self.table.lock());
    }

    fn end_expectation(&self, table: &mut Table) {
        table.is_claim_expected = false;
        self.released.notify_all();
    }

    /// Stops the background merges, and lets no more begin.
    pub(super) fn close(&self) {
        let mut table = self.table.lock();
        table.is_closed = true;
        table.stop_background();
    }
}

impl Table {
    fn stop_background(&self) {
        let background = self.running.iter().filter(|merge| merge.goal == Goal::Background);
        background.for_each(|merge| merge.must_stop.store(true, SeqCst));
    }

    fn choose(&self, goal: Goal, runs: &[SortedRun], barriers: &[Barrier]) -> Option<Range<usize>> {
        let claimed = self.running.iter().flat_map(|merge| &merge.runs);
        let barriers = barriers.iter().copied().chain(claimed.copied().map(Barrier::Around));
        let mut places = Vec::new();
        for barrier @ (Barrier::Before(id) | Barrier::Around(id)) in barriers {
            let before = runs.iter().position(|run| run.id() == id);
            places.extend(before);
            places
                .extend(before.filter(|_| matches!(barrier, Barrier::Around(_))).map(|at| at + 1));
        }
        places.sort_unstable();
        let leaving = self.running.iter().map(|merge| merge.runs.len().saturating_sub(1)).sum();
        let remaining = runs.len().saturating_sub(leaving);
        match goal {
            Goal::All => self.running.is_empty().then_some(0..runs.len()),
            Goal::AtMost(limit) if remaining > limit => policy::smallest_merge(runs, &places),
            Goal::AtMost(_) => None,
            _ if self.is_all_wanted => None,
            Goal::Background if self.is_closed => None,
            Goal::Background | Goal::Due => policy::next_merge(runs, &places, remaining),
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.claims.table.lock().running.retain(|merge| !Arc::ptr_eq(merge, &self.merge));
        self.claims.released.notify_all();
    }
}
