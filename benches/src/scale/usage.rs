//! Measures the time, peak memory, disk space and open files of a job, by sampling Linux's `/proc`
//! and `statvfs`.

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

/// The elapsed time, and the peak of each resource over all samples.
#[derive(Default)]
pub struct Usage {
    pub seconds: f64,
    pub anonymous_bytes: u64,
    pub disk_bytes: u64,
    pub open_files: usize,
}

/// Runs `work`, and samples its usage every 10 ms. Disk use is measured on the file system of
/// `directory`.
pub fn of(directory: &Path, work: impl FnOnce() -> Result<()>) -> Result<Usage> {
    let (is_done, free) = (AtomicBool::new(false), free_bytes(directory));
    let watch = || {
        let mut peak = Usage::default();
        while !is_done.load(Relaxed) {
            peak.anonymous_bytes = peak.anonymous_bytes.max(1024 * counter("status", "RssAnon:"));
            peak.disk_bytes = peak.disk_bytes.max(free.saturating_sub(free_bytes(directory)));
            peak.open_files =
                peak.open_files.max(std::fs::read_dir("/proc/self/fd").unwrap().count());
            std::thread::sleep(Duration::from_millis(10));
        }
        peak
    };
    std::thread::scope(|scope| {
        let (watcher, started) = (scope.spawn(watch), Instant::now());
        let result = work();
        let seconds = started.elapsed().as_secs_f64();
        is_done.store(true, Relaxed);
        result.map(|()| Usage { seconds, ..watcher.join().unwrap() })
    })
}
