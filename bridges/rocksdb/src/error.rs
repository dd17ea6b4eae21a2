//! The error type of imports and exports.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The start of the name of the scratch directory that holds the private copy of a database.
pub(crate) const COPY_PREFIX: &str = ".trieseg-copy-";

/// The result of an import or an export.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an import or an export failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A segment or a store could not be read or written.
    Trieseg(trieseg::Error),
    /// RocksDB or the operating system failed.
    #[non_exhaustive]
    Io {
        /// The database, file or directory.
        path: PathBuf,
        /// The operation that failed, as a verb phrase such as "open the database".
        action: &'static str,
        /// The cause. If RocksDB failed, this wraps its error.
        source: io::Error,
    },
    /// The database has no column family of that name.
    #[non_exhaustive]
    NoColumnFamily {
        /// The database.
        path: PathBuf,
        /// The requested name.
        name: String,
        /// The column families that the database has.
        present: Vec<String>,
    },
    /// A key has merge operands, which only the database's own merge operator can apply.
    #[non_exhaustive]
    MergeOperands {
        /// The database, or the SST file if there is only one.
        path: PathBuf,
        /// The first such key.
        key: Vec<u8>,
        /// The operator's name, if the database records it.
        operator: Option<String>,
    },
    /// The keys have user-defined timestamps, but a segment holds only one value per key.
    #[non_exhaustive]
    Timestamps {
        /// The database or the SST file.
        path: PathBuf,
    },
    /// The keys are not in bytewise order.
    #[non_exhaustive]
    ForeignComparator {
        /// The database or the SST file.
        path: PathBuf,
        /// The comparator's name.
        name: String,
    },
}

impl Error {
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), action, source }
    }

    /// Refuses to import `path`, for the reason `cause`.
    pub(crate) fn refusal(path: &Path, cause: &str) -> Self {
        Self::io("import", path)(io::Error::new(io::ErrorKind::InvalidInput, cause))
    }

    /// Appends `advice` to the cause of an `Io` error. Other errors are returned as they are.
    pub(crate) fn with_advice(self, advice: &str) -> Self {
        let Self::Io { path, action, source } = self else { return self };
        let source = io::Error::new(source.kind(), format!("{source}; {advice}"));
        Self::Io { path, action, source }
    }

    /// Wraps an error of RocksDB. A comparator mismatch can be recognized only by the message text.
    pub(crate) fn rocksdb(
        action: &'static str,
        path: &Path,
    ) -> impl FnOnce(rocksdb::Error) -> Self {
        move |error| {
            let (path, message) = (path.to_owned(), error.to_string());
            if message.ends_with(".u64ts") || message.contains("user-defined timestamps") {
                return Self::Timestamps { path };
            }
            match message.split_once("does not match existing comparator ") {
                Some((_, name)) => Self::ForeignComparator { path, name: name.to_owned() },
                None => Self::Io { path, action, source: io::Error::other(error) },
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trieseg(error) => error.fmt(f),
            Self::Io { path, action, source } => {
                write!(f, "cannot {action} {}: {source}", path.display())?;
                // RocksDB names the file that it read, whose directory is gone by now.
                if source.to_string().contains(COPY_PREFIX) {
                    write!(f, " ({COPY_PREFIX}* was a temporary copy, with the same file names)")?;
                }
                Ok(())
            }
            Self::NoColumnFamily { path, name, present } => {
                write!(f, "{} has no column family {name:?}, only {present:?}", path.display())
            }
            Self::MergeOperands { path, key, operator } => {
                let key = key.get(..200).unwrap_or(key).escape_ascii();
                write!(
                    f,
                    "{} has pending merge operands, first for the key \"{key}\"; ",
                    path.display()
                )?;
                let name = operator.as_ref().map_or(String::new(), |name| format!(" {name:?}"));
                write!(
                    f,
                    "compact it with its merge operator{name} first, and force the bottommost level"
                )
            }
            Self::Timestamps { path } => {
                write!(
                    f,
                    "{} has user-defined timestamps, which a segment cannot hold",
                    path.display()
                )
            }
            Self::ForeignComparator { path, name } => write!(
                f,
                "{} has the comparator {name:?}; only the bytewise comparator, without timestamps, can be imported",
                path.display()
            ),
        }
    }
}

// No `source()`: each message already includes its cause, so error reports would print it twice.
impl std::error::Error for Error {}

impl From<trieseg::Error> for Error {
    fn from(error: trieseg::Error) -> Self {
        Self::Trieseg(error)
    }
}
