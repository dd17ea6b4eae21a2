//! Keeps RocksDB within the process's limit of open files.
//!
//! By default RocksDB keeps every SST file open. `max_open_files` bounds its cache of open files,
//! but a scan also holds one file of each sorted run, and every file of level 0 is a sorted run. So
//! a database with too many of those must be compacted before it can be scanned.

use rocksdb::{DB, DBCompactionStyle, UniversalCompactOptions, WaitForCompactOptions};

/// How many files RocksDB may keep open.
#[derive(Clone, Copy)]
pub(crate) struct FileBudget(u16);

impl FileBudget {
    /// Half of the process's limit. The rest is for the output and for the calling program.
    pub(crate) fn of_process() -> Self {
        #[cfg(unix)]
        let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        #[cfg(not(unix))]
        let limit: Option<u64> = None;
        Self(limit.and_then(|limit| u16::try_from(limit / 2).ok()).unwrap_or(u16::MAX))
    }

    /// The value of `max_open_files` for a database of `files` SST and blob files.
    ///
    /// If all fit, it is -1. RocksDB then opens every SST file at once, and can still read one that
    /// is deleted later.
    pub(crate) fn max_open_files(self, files: usize) -> i32 {
        if files <= self.0.into() { -1 } else { self.0.into() }
    }

    /// The most sorted runs that one scan or one compaction may read.
    pub(crate) fn max_sorted_runs(self) -> u16 {
        (self.0 / 2).max(2)
    }

    /// Makes a column family compact only while it has too many sorted runs, a few of them at a
    /// time.
    ///
    /// Only universal compaction can do that. Leveled compaction reads all of level 0 at once.
    pub(crate) fn limit_sorted_runs(self, options: &mut rocksdb::Options) {
        let mut universal = UniversalCompactOptions::default();
        universal.set_max_merge_width(self.max_sorted_runs().into());
        // Size amplification and age would each trigger a compaction of all sorted runs.
        universal.set_max_size_amplification_percent(i32::MAX);
        options.set_periodic_compaction_seconds(0);
        options.set_ttl(0);
        options.set_compaction_style(DBCompactionStyle::Universal);
        options.set_universal_compaction_options(&universal);
        options.set_level_zero_file_num_compaction_trigger(i32::from(self.max_sorted_runs()) + 1);
    }
}

/// Waits for the compactions that [`FileBudget::limit_sorted_runs`] causes.
pub(crate) fn wait_for_compactions(database: &DB) -> Result<(), rocksdb::Error> {
    database.wait_for_compact(&WaitForCompactOptions::default())
}
