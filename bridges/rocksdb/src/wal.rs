//! Checks that a directory holds the write-ahead log (WAL) of a database.
//!
//! RocksDB replays whichever WAL files it finds, and treats a missing log as an empty one. These
//! checks compare the files with the file numbers in the MANIFEST and with the recorded `wal_dir`.

use std::path::Path;

use crate::listing::{WalFiles, wal_files};
use crate::manifest::Manifest;
use crate::options_file::OptionsFile;
use crate::paths::is_same_dir;

/// The WAL files that an import has found, and what the database says about its log.
pub(crate) struct Wal<'a> {
    pub database: &'a Path,
    /// The directory that the caller named. Otherwise `files` are from `database`: the recorded
    /// `wal_dir` is never used unasked, because a checkpoint or a copy records that of its
    /// original.
    pub named_dir: Option<&'a Path>,
    pub files: &'a WalFiles,
    pub manifest: &'a Manifest,
    pub options: &'a OptionsFile,
}

impl Wal<'_> {
    /// Returns the reason if the files may lack writes of the database.
    pub(crate) fn check(&self) -> Result<(), String> {
        let recorded_dir = self.options.wal_dir().filter(|dir| !is_same_dir(dir, self.database));
        // Opening a database for writing creates this file, and a WAL file. A checkpoint or a
        // restored backup has no LOCK, and has no WAL file if older versions of RocksDB found it
        // empty.
        let is_checkpoint = !self.database.join("LOCK").exists();
        let is_default_dir = recorded_dir.is_none()
            && self.named_dir.is_none_or(|dir| is_same_dir(dir, self.database));
        match self.files.range(self.lowest_current_number()..).next() {
            Some((&number, _)) if self.can_be_oldest(number) => {}
            None if is_checkpoint && is_default_dir => {}
            _ => return Err(self.missing(recorded_dir.as_deref())),
        }

        // Files with the right numbers can still be a stale copy, or belong to another database.
        let usual_dir = match (&recorded_dir, self.named_dir) {
            (None, Some(_)) if !is_default_dir => self.database,
            // Older versions record the database's own directory, which for a copy is the original.
            (Some(dir), None) if !is_checkpoint && !dir.join("CURRENT").exists() => dir,
            _ => return Ok(()),
        };
        let usual_files = wal_files(usual_dir).unwrap_or_default();
        let len_found = |number| self.files.get(number).map_or(0, |file| file.len);
        let mut current = usual_files.range(self.lowest_current_number()..);
        match current.find(|(number, file)| file.len > len_found(number)) {
            Some((_, file)) => Err(format!(
                "{} has writes that the write-ahead log in {} lacks; name the directory of the right \
                 log (--wal-dir)",
                file.path.display(),
                self.dir().display(),
            )),
            None => Ok(()),
        }
    }

    /// WAL files below this number need not be read.
    pub(crate) fn lowest_needed_number(&self) -> u64 {
        self.manifest.min_log_number_to_keep.min(self.lowest_current_number())
    }

    /// The WAL file that was written last has at least this number.
    fn lowest_current_number(&self) -> u64 {
        // With this option, closing a database sets the log number to one past the last file.
        let is_one_past = self.options.is_on("optimize_manifest_for_recovery");
        self.manifest.log_number.saturating_sub(is_one_past.into())
    }

    /// Whether the oldest WAL file from the log number on can have this `number`.
    ///
    /// After a flush, it is the log number itself. After an open, it is the file that the open
    /// created, before it wrote the `OPTIONS` file. A higher number means that an earlier WAL file
    /// is missing, that the MANIFEST has lost its last edits, or that the file is not from this
    /// database.
    fn can_be_oldest(&self, number: u64) -> bool {
        number <= self.manifest.log_number
            || number < self.manifest.next_file_number
            || self.options.number.is_none_or(|options_number| number < options_number)
    }

    fn missing(&self, recorded_dir: Option<&Path>) -> String {
        let recorded = recorded_dir.map(|dir| format!(" (it was in {})", dir.display()));
        format!(
            "{} does not have the write-ahead log that the MANIFEST needs{}; name the directory that \
             has it (--wal-dir). If the log was empty or is lost, create the empty file {} to import \
             without it",
            self.dir().display(),
            recorded.unwrap_or_default(),
            self.dir().join(format!("{:06}.log", self.manifest.log_number)).display(),
        )
    }

    fn dir(&self) -> &Path {
        self.named_dir.unwrap_or(self.database)
    }
}

/// Whether a process has `database` open for writing. Only Linux can tell.
///
/// This must not open the `LOCK` file to ask for its lock. If this process holds the lock, closing
/// any descriptor of that file would release it.
pub(crate) fn is_open_for_writing(database: &Path) -> bool {
    #[cfg(target_os = "linux")]
    if let Ok(lock) = rustix::fs::stat(database.join("LOCK"))
        && let Ok(locks) = std::fs::read_to_string("/proc/locks")
    {
        let (major, minor) = (rustix::fs::major(lock.st_dev), rustix::fs::minor(lock.st_dev));
        return locks.contains(&format!(" {major:02x}:{minor:02x}:{} ", lock.st_ino));
    }
    let _ = database;
    false
}
