//! Group commit. One thread at a time, the *leader*, writes a manifest. It has the edits of all
//! threads that queued up during the last one, so they share its fsyncs.

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::run::{RunId, SortedRun};
use crate::error::Error;

/// A change to the list of runs.
pub(super) struct Edit {
    /// The neighbouring runs whose place `added` takes. Without any, `added` are the newest.
    pub replaced: Vec<RunId>,
    pub added: Vec<SortedRun>,
}

impl Edit {
    pub(super) fn append(added: Vec<SortedRun>) -> Self {
        Self { replaced: Vec::new(), added }
    }

    pub(super) fn apply(&self, runs: &mut Vec<SortedRun>) {
        let is_replaced = |run: &SortedRun| self.replaced.contains(&run.id());
        let place = runs.iter().position(is_replaced).unwrap_or(runs.len());
        runs.retain(|run| !is_replaced(run));
        let added = self.added.iter().filter(|run| run.members().next().is_some());
        runs.splice(place..place, added.cloned());
    }
}

/// Why an edit is not durable.
pub(super) enum CommitFailure {
    /// No manifest has it.
    NotWritten(Error),
    /// A manifest that has it may be in place, so no later one may be written. Only the leader gets
    /// the error.
    InDoubt(Option<Error>),
}

#[derive(Default)]
pub(super) struct CommitQueue {
    queue: Mutex<Queue>,
    leader_is_done: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Each with its ticket, which ascend.
    waiting: Vec<(u64, Edit)>,
    next_ticket: u64,
    has_leader: bool,
    /// The tickets below which edits are durable, and below which the others are in doubt.
    durable: u64,
    in_doubt: u64,
}

impl CommitQueue {
    /// Returns once `edit` is durable. If this thread becomes the leader, it calls `write` with
    /// that and the other edits that are waiting, in their order.
    pub(super) fn commit(
        &self,
        edit: Edit,
        write: impl FnOnce(&[&Edit]) -> Result<(), CommitFailure>,
    ) -> Result<(), CommitFailure> {
        let mut queue = self.queue.lock();
        let ticket = queue.next_ticket;
        queue.next_ticket += 1;
        queue.waiting.push((ticket, edit));
        let must_wait = |it: &mut Queue| it.has_leader && ticket >= it.durable.max(it.in_doubt);
        self.leader_is_done.wait_while(&mut queue, must_wait);
        if ticket < queue.durable {
            return Ok(());
        }
        if ticket < queue.in_doubt {
            return Err(CommitFailure::InDoubt(None));
        }

        let (mut group, end) = (std::mem::take(&mut queue.waiting), queue.next_ticket);
        queue.has_leader = true;
        let edits = Vec::from_iter(group.iter().map(|(_, edit)| edit));
        let result = MutexGuard::unlocked(&mut queue, || write(&edits));
        match result {
            Ok(()) => queue.durable = end,
            Err(CommitFailure::InDoubt(_)) => queue.in_doubt = end,
            // The others try for themselves, and so each gets an error of its own, or succeeds.
            Err(CommitFailure::NotWritten(_)) => {
                group.retain(|&(other, _)| other != ticket);
                queue.waiting.splice(..0, group);
            }
        }
        queue.has_leader = false;
        self.leader_is_done.notify_all();
        result
    }

    /// The number of edits that wait for a leader.
    #[cfg(test)]
    pub(super) fn waiting(&self) -> usize {
        self.queue.lock().waiting.len()
    }
}
