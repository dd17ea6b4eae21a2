//! Lists the files of a database that may be changing.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

/// Parses a file name of the form `{prefix}{digits}{suffix}`.
pub(crate) fn file_number(name: &OsStr, prefix: &str, suffix: &str) -> Option<u64> {
    let digits = name.to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?;
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

/// The files in `dir` that are named `{prefix}{digits}{suffix}`, by number.
pub(crate) fn numbered_files(
    dir: &Path,
    prefix: &str,
    suffix: &str,
) -> io::Result<BTreeMap<u64, PathBuf>> {
    let mut files = BTreeMap::new();
    for entry in dir.read_dir()? {
        let entry = entry?;
        if let Some(number) = file_number(&entry.file_name(), prefix, suffix) {
            files.insert(number, entry.path());
        }
    }
    Ok(files)
}

/// A file that RocksDB appends to, as it was at one moment.
#[derive(Clone, PartialEq)]
pub(crate) struct LogFile {
    pub path: PathBuf,
    pub len: u64,
    /// Reveals writes to a recycled log, which do not change its length.
    modified: Option<SystemTime>,
}

impl LogFile {
    fn stat(path: PathBuf) -> io::Result<Self> {
        let metadata = fs::metadata(&path)?;
        Ok(Self { path, len: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// The files of a write-ahead log (WAL), by number.
pub(crate) type WalFiles = BTreeMap<u64, LogFile>;

/// Lists the WAL files in `dir`, leaving out any that is deleted meanwhile.
pub(crate) fn wal_files(dir: &Path) -> io::Result<WalFiles> {
    let mut files = WalFiles::new();
    // Newest first. Once a file has data, all older files are complete, so the lengths leave no
    // gap.
    for (number, path) in numbered_files(dir, "", ".log")?.into_iter().rev() {
        match LogFile::stat(path) {
            Ok(file) => drop(files.insert(number, file)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(files)
}

/// The MANIFEST that the file `CURRENT` names.
pub(crate) fn current_manifest(database: &Path) -> io::Result<LogFile> {
    let about =
        |name: &str, error: io::Error| io::Error::new(error.kind(), format!("{name}: {error}"));
    let current = fs::read_to_string(database.join("CURRENT"));
    let current = current.map_err(|error| about("CURRENT", error))?;
    let name = current
        .strip_suffix('\n')
        .filter(|name| file_number(name.as_ref(), "MANIFEST-", "").is_some())
        .ok_or_else(|| io::Error::other("Corruption: the file CURRENT names no MANIFEST"))?;
    LogFile::stat(database.join(name)).map_err(|error| about(name, error))
}
