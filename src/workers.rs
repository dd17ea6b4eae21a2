//! Runs jobs in parallel, within limits on threads and memory, and returns their results in the
//! order in which they were started.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

/// Each job gets a new thread. Jobs are long, so a pool would save nothing, and no thread idles
/// between them.
pub(crate) struct Workers<T> {
    pub threads: usize,
    pub memory: usize,
    result_memory: fn(&T) -> usize,
    /// The jobs in order, each with its memory: what it needs while it runs, or else what its
    /// result holds.
    jobs: VecDeque<(Job<T>, usize)>,
    /// How many results have been returned. This is also the sequence number of the first of
    /// `jobs`.
    returned: usize,
    ended: Sender<usize>,
    endings: Receiver<usize>,
}

enum Job<T> {
    Started(JoinHandle<T>),
    Done(T),
}

impl<T> Job<T> {
    fn join(self) -> T {
        match self {
            Self::Started(job) => {
                job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Self::Done(result) => result,
        }
    }
}

/// A guard that sends a job's sequence number when the job ends, even by a panic.
struct Ending(Sender<usize>, usize);

impl Drop for Ending {
    fn drop(&mut self) {
        let _ = self.0.send(self.1);
    }
}

impl<T: Send + 'static> Workers<T> {
    /// With fewer than two `threads`, jobs run on the caller's. Running jobs and waiting results
    /// share `memory`.
    pub(crate) fn new(threads: usize, memory: usize, result_memory: fn(&T) -> usize) -> Self {
        let (ended, endings) = channel();
        Self { threads, memory, result_memory, jobs: VecDeque::new(), returned: 0, ended, endings }
    }

    /// Waits until a job that needs `bytes` can start, and then returns `None`. While memory is
    /// short it returns the oldest result, which the caller must use up before it calls again.
    pub(crate) fn make_room(&mut self, bytes: usize) -> Option<T> {
        loop {
            let running = self.jobs.iter().filter(|job| matches!(job.0, Job::Started(_))).count();
            let needed = self.jobs.iter().map(|job| job.1).fold(bytes, usize::saturating_add);
            if needed <= self.memory && running < self.threads.max(1) {
                return None;
            }
            if needed > self.memory && !matches!(self.jobs.front(), Some((Job::Started(_), _))) {
                return self.wait();
            }
            let number = self.endings.recv().ok()?;
            self.note_ending(number);
        }
    }

    /// Starts `job`, after `make_room(bytes)` has returned `None`. A job that needs more than the
    /// whole budget runs on the caller's thread, so that the caller does not prepare the next one
    /// meanwhile.
    pub(crate) fn start(
        &mut self,
        bytes: usize,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<()> {
        if self.threads < 2 || bytes > self.memory {
            self.push_result(job());
            return Ok(());
        }
        let (ended, number) = (self.ended.clone(), self.returned.wrapping_add(self.jobs.len()));
        let thread = std::thread::Builder::new().spawn(move || {
            let _ending = Ending(ended, number);
            job()
        })?;
        self.jobs.push_back((Job::Started(thread), bytes));
        Ok(())
    }

    /// Queues a result behind those of the jobs that have been started.
    pub(crate) fn push_result(&mut self, result: T) {
        let bytes = (self.result_memory)(&result);
        self.jobs.push_back((Job::Done(result), bytes));
    }

    /// Joins a job that has ended. From now on, only its result counts against the budget.
    fn note_ending(&mut self, number: usize) {
        // There is no such job if `wait` has returned its result already.
        let place = number.wrapping_sub(self.returned);
        if let Some((job, _)) = self.jobs.remove(place) {
            let result = job.join();
            let bytes = (self.result_memory)(&result);
            self.jobs.insert(place, (Job::Done(result), bytes));
        }
    }

    /// The oldest result, if it is ready. It waits only if too many later jobs are queued behind
    /// that one.
    pub(crate) fn ready(&mut self) -> Option<T> {
        while let Ok(number) = self.endings.try_recv() {
            self.note_ending(number);
        }
        match self.jobs.front()?.0 {
            Job::Started(_) if self.jobs.len() <= 2 * self.threads => None,
            _ => self.wait(),
        }
    }

    /// The oldest result, or `None` if no job is left.
    pub(crate) fn wait(&mut self) -> Option<T> {
        let (job, _) = self.jobs.pop_front()?;
        self.returned = self.returned.wrapping_add(1);
        Some(job.join())
    }
}

impl<T> Drop for Workers<T> {
    fn drop(&mut self) {
        for (job, _) in self.jobs.drain(..) {
            if let Job::Started(job) = job {
                let _ = job.join();
            }
        }
    }
}
