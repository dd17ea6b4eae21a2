//! Runs jobs on a bounded number of threads, and hands their results back in order.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

/// Each job gets a thread of its own: jobs are long, and nothing idles between them.
pub(crate) struct Workers<T> {
    threads: usize,
    jobs: VecDeque<Job<T>>,
    running: usize,
    ended: Sender<()>,
    endings: Receiver<()>,
}

enum Job<T> {
    Started(JoinHandle<T>),
    Done(T),
}

/// Reports the end of a job, even one that panics.
struct Ending(Sender<()>);

impl Drop for Ending {
    fn drop(&mut self) {
        let _ = self.0.send(());
    }
}

impl<T: Send + 'static> Workers<T> {
    /// With fewer than two `threads`, jobs run on the caller's.
    pub(crate) fn new(threads: usize) -> Self {
        let (ended, endings) = channel();
        Self { threads, jobs: VecDeque::new(), running: 0, ended, endings }
    }

    /// Waits for a thread to be free, and starts `job`.
    pub(crate) fn start(&mut self, job: impl FnOnce() -> T + Send + 'static) -> io::Result<()> {
        if self.threads < 2 {
            self.jobs.push_back(Job::Done(job()));
            return Ok(());
        }
        while self.running >= self.threads && self.endings.recv().is_ok() {
            self.running -= 1;
        }
        let ending = Ending(self.ended.clone());
        self.running += 1;
        self.jobs.push_back(Job::Started(std::thread::Builder::new().spawn(move || {
            let _ending = ending;
            job()
        })?));
        Ok(())
    }

    /// The oldest result, if it is ready. Waits for it only if too many are held up behind it.
    pub(crate) fn ready(&mut self) -> Option<T> {
        match self.jobs.front()? {
            Job::Started(job) if !job.is_finished() && self.jobs.len() <= 2 * self.threads => None,
            _ => self.wait(),
        }
    }

    /// The oldest result, or `None` if no job is left.
    pub(crate) fn wait(&mut self) -> Option<T> {
        Some(match self.jobs.pop_front()? {
            Job::Started(job) => {
                job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Job::Done(result) => result,
        })
    }
}

impl<T> Drop for Workers<T> {
    fn drop(&mut self) {
        for job in self.jobs.drain(..) {
            if let Job::Started(job) = job {
                let _ = job.join();
            }
        }
    }
}
