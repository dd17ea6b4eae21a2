//! What a piece of work takes of the machine, as Linux tells it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Result;

/// The number after `name` in one of this process's files under `/proc`.
pub fn counter(file: &str, name: &str) -> u64 {
    let text = std::fs::read_to_string(Path::new("/proc/self").join(file)).unwrap();
    text.lines()
        .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
        .unwrap()
}

pub fn free_bytes(directory: &Path) -> u64 {
    let disk = rustix::fs::statvfs(directory).unwrap();
    disk.f_bavail * disk.f_frsize
}

/// The time, and the most of each other thing at any of its samples.
#[derive(Default)]
pub struct Usage {
    pub seconds: f64,
    pub anonymous_bytes: u64,
    pub disk_bytes: u64,
    pub open_files: usize,
}

pub fn of(directory: &Path, work: impl FnOnce() -> Result<()>) -> Result<Usage> {
    let (is_done, free) = (AtomicBool::new(false), free_bytes(directory));
    let watch = || {
        let mut most = Usage::default();
        while !is_done.load(Relaxed) {
            most.anonymous_bytes = most.anonymous_bytes.max(1024 * counter("status", "RssAnon:"));
            most.disk_bytes = most.disk_bytes.max(free.saturating_sub(free_bytes(directory)));
            most.open_files =
                most.open_files.max(std::fs::read_dir("/proc/self/fd").unwrap().count());
            std::thread::sleep(Duration::from_millis(10));
        }
        most
    };
    std::thread::scope(|scope| {
        let (watcher, started) = (scope.spawn(watch), Instant::now());
        let result = work();
        let seconds = started.elapsed().as_secs_f64();
        is_done.store(true, Relaxed);
        result.map(|()| Usage { seconds, ..watcher.join().unwrap() })
    })
}
