//! The one error type.

use std::path::PathBuf;
use std::{fmt, io};

use trieseg_storage::{self as storage, Thousands};

use crate::keys::MAX_KEY_LEN;
use crate::values::ValueKind;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed, with the evidence.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation.
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What was tried, as a verb.
        action: &'static str,
        /// The system's own error.
        source: io::Error,
    },
    /// A file failed a checksum or a check of its structure.
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// The part of it that failed.
        part: String,
        /// Where that part begins.
        offset: u64,
        /// The check that it failed.
        check: String,
    },
    /// A file is not of the kind that was asked for.
    #[non_exhaustive]
    WrongKind {
        /// The file.
        path: PathBuf,
        /// What it should have been.
        expected: &'static str,
    },
    /// A file needs a later release of this crate.
    #[non_exhaustive]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// What it uses that this release does not know.
        feature: String,
    },
    /// A key was not greater than the one before it.
    #[non_exhaustive]
    OutOfOrder {
        /// The last key that was accepted.
        previous: Vec<u8>,
        /// The key that was refused.
        key: Vec<u8>,
    },
    /// A key was longer than [`MAX_KEY_LEN`].
    #[non_exhaustive]
    KeyTooLong {
        /// Its length in bytes.
        len: usize,
    },
    /// A hash was asked of a segment that has no keys, or was written without one.
    #[non_exhaustive]
    NoHash {
        /// The segment.
        path: PathBuf,
    },
    /// A value was longer than [`MAX_VALUE_LEN`](crate::MAX_VALUE_LEN), or had over 255 columns.
    #[non_exhaustive]
    ValueTooLong {
        /// Its length in bytes.
        len: usize,
        /// The most that it could have had.
        limit: usize,
    },
    /// An entry, or an input of a merge, had another kind of value than those before it.
    #[non_exhaustive]
    WrongValueKind {
        /// The kind of the segment that is being written.
        expected: ValueKind,
        /// The kind that was refused.
        found: ValueKind,
    },
    /// A regular expression or a fuzzy word was not valid, or needed too large an automaton.
    #[non_exhaustive]
    BadPattern {
        /// What is wrong with it.
        reason: String,
    },
    /// The function that was given to [`Merge::combine`](crate::Merge::combine) failed.
    #[non_exhaustive]
    Combine {
        /// The key whose values it was given.
        key: Vec<u8>,
        /// Its error.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// A writer, or the cursor of a merge, was used again after a failure that it cannot get over.
    AlreadyFailed,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io { path, action, source } => {
                write!(f, "cannot {action} {}: {source}", path.display())
            }
            Self::Damaged { path, part, offset, check } => {
                let (path, offset) = (path.display(), Thousands(*offset));
                write!(f, "{path}: {part} at byte {offset} is damaged ({check})")
            }
            Self::WrongKind { path, expected } => {
                write!(f, "{} is not a trieseg {expected}", path.display())
            }
            Self::Unsupported { path, feature } => {
                write!(f, "{} has {feature}, which needs a later trieseg", path.display())
            }
            Self::OutOfOrder { previous, key } if previous == key => {
                write!(f, "the key {} came twice, but keys must ascend", Quoted(key))
            }
            Self::OutOfOrder { previous, key } => {
                let (previous, key) = (Quoted(previous), Quoted(key));
                write!(f, "the key {key} came after {previous}, but keys must ascend bytewise")
            }
            Self::KeyTooLong { len } => {
                let (len, limit) = (Thousands(*len as u64), Thousands(MAX_KEY_LEN as u64));
                write!(f, "a key of {len} bytes is over the limit of {limit}")
            }
            Self::NoHash { path } => {
                write!(f, "{} has no hash: it is empty, or was built without one", path.display())
            }
            Self::ValueTooLong { len, limit } => {
                let (len, limit) = (Thousands(*len as u64), Thousands(*limit as u64));
                write!(f, "a value of {len} bytes is over the limit of {limit}")
            }
            Self::WrongValueKind { expected, found } => {
                write!(f, "one segment cannot have both {expected} and {found}")
            }
            Self::BadPattern { reason } => write!(f, "cannot search for that: {reason}"),
            Self::Combine { key, source } => {
                write!(f, "cannot combine the values of {}: {source}", Quoted(key))
            }
            Self::AlreadyFailed => f.write_str("cannot go on after an earlier failure"),
        }
    }
}

// There is no `source()`: each message already holds its cause's, and reports would repeat it.
impl std::error::Error for Error {}

#[doc(hidden)]
impl From<storage::Error> for Error {
    #[cold]
    fn from(error: storage::Error) -> Self {
        match error {
            storage::Error::Io { path, action, source } => Self::Io { path, action, source },
            storage::Error::Damaged { path, part, offset, check } => {
                Self::Damaged { path, part, offset, check }
            }
            storage::Error::WrongKind { path, expected } => Self::WrongKind { path, expected },
            storage::Error::Unsupported { path, feature } => Self::Unsupported { path, feature },
        }
    }
}

/// A key in a message: escaped, and cut if it is long.
struct Quoted<'a>(&'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 200;
        let (shown, rest) = self.0.split_at(self.0.len().min(SHOWN));
        f.write_str("\"")?;
        for chunk in shown.utf8_chunks() {
            write!(f, "{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii())?;
        }
        f.write_str(if rest.is_empty() { "\"" } else { "\"..." })
    }
}
