//! The crate's single error type, and the formatting of its messages.

use std::path::PathBuf;
use std::{fmt, io};

use trieseg_storage as storage;

use crate::keys::MAX_KEY_LEN;
use crate::values::ValueKind;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error returned by a user's callback, such as a merge operator.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why an operation failed. Each variant carries the details that are needed to act on it.
///
/// Later releases can add variants and fields, so match with `{ .. }`. The wording of messages, and
/// of fields such as `part` and `action`, is meant for people and can change.
///
/// A message already includes the message of its cause. So that error reports do not print it
/// twice, `source()` returns `None`, and the cause is in the field `source`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation, or the caller's reader or writer failed.
    #[non_exhaustive]
    Io {
        /// The file or directory.
        path: PathBuf,
        /// What was tried, as a verb.
        action: &'static str,
        /// The system's own error.
        source: io::Error,
    },
    /// A file is corrupt: a checksum does not match, or its structure is invalid. See
    /// [`repair`](crate::repair).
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
        /// What it is, if it is another kind of trieseg file.
        found: Option<&'static str>,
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
    /// A set had too many keys, or too many of their bytes, to be one trie. A segment can hold it.
    #[non_exhaustive]
    SetTooLarge {
        /// The limit that was exceeded.
        limit: u64,
    },
    /// The monotone hash was queried, but there are no keys or the segment was written without it.
    #[non_exhaustive]
    NoHash {
        /// The file or the store.
        path: PathBuf,
    },
    /// A value was longer than [`MAX_VALUE_LEN`](crate::MAX_VALUE_LEN), or had over 255 columns.
    #[non_exhaustive]
    ValueTooLong {
        /// Its length in bytes.
        len: usize,
        /// The limit that was exceeded.
        limit: usize,
    },
    /// An entry, a segment or an option has a different kind of value than the segment or store
    /// that it was given to.
    #[non_exhaustive]
    WrongValueKind {
        /// The kind of the segment or the store.
        expected: ValueKind,
        /// The kind that was refused.
        found: ValueKind,
        /// The key, if it was an entry that was refused.
        key: Option<Vec<u8>>,
        /// The length in bytes of that entry's value.
        len: Option<usize>,
    },
    /// A regular expression or a fuzzy word was not valid, or needed too large an automaton.
    #[non_exhaustive]
    BadPattern {
        /// What is wrong with it.
        reason: String,
    },
    /// The merge operator of a merge or a store (its `combine` function) failed.
    #[non_exhaustive]
    Combine {
        /// The key whose values it was given.
        key: Vec<u8>,
        /// Its error.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// A store is open for writing elsewhere, in this process or another.
    #[non_exhaustive]
    Locked {
        /// The store.
        path: PathBuf,
    },
    /// A store needs the merge operator that it was created with, and was given none or a different
    /// one.
    #[non_exhaustive]
    WrongCombine {
        /// The store.
        path: PathBuf,
        /// The name of its merge operator, if it has one.
        expected: Option<String>,
    },
    /// A query by rank was made on a store whose segments overlap or hold tombstones.
    #[non_exhaustive]
    NoRanks {
        /// The store.
        path: PathBuf,
    },
    /// A store refuses writes until it is reopened, because it no longer knows what is on disk: an
    /// fsync failed, or its files were replaced.
    #[non_exhaustive]
    NeedsReopening {
        /// The store.
        path: PathBuf,
    },
    /// A table is not the one that its index was built from, or it changed during the build.
    #[non_exhaustive]
    TableChanged {
        /// The table.
        path: PathBuf,
    },
    /// The offset of a record was not after the one before it, or not within the table.
    #[non_exhaustive]
    BadOffset {
        /// The offset that was refused.
        offset: u64,
        /// The offsets that would have been accepted.
        allowed: std::ops::Range<u64>,
    },
    /// A repair could not begin. Nothing was written.
    #[non_exhaustive]
    CannotRepair {
        /// The segment or the store.
        path: PathBuf,
        /// Why not, and what is left to try.
        reason: String,
    },
    /// A merge or a compaction was cancelled.
    #[non_exhaustive]
    Cancelled {},
    /// A writer, a batch or a cursor was used again after an error that it cannot recover from.
    #[non_exhaustive]
    AlreadyFailed {},
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io { path, action, source } => {
                write!(f, "cannot {action} {}: {source}", path.display())
            }
            Self::Damaged { path, part, offset, check } => {
                let (path, offset) = (path.display(), Thousands(*offset));
                write!(f, "{path}: {part} at byte {offset} is corrupt ({check})")
            }
            Self::WrongKind { path, expected, found: None } => {
                write!(f, "{} is not a trieseg {expected}", path.display())
            }
            Self::WrongKind { path, expected, found: Some(found) } => {
                write!(f, "{} is a trieseg {found}, not a {expected}", path.display())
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
            Self::SetTooLarge { limit } => {
                let limit = Thousands(*limit);
                write!(f, "one trie holds at most {limit} keys and bytes; use a segment")
            }
            Self::NoHash { path } => {
                write!(f, "{} has no hash: it is empty, or was built without one", path.display())
            }
            Self::ValueTooLong { len, limit } => {
                let (len, limit) = (Thousands(*len as u64), Thousands(*limit as u64));
                write!(f, "a value of {len} bytes is over the limit of {limit}")
            }
            Self::WrongValueKind {
                expected: expected @ ValueKind::Columns(count),
                found: ValueKind::Bytes,
                key: Some(key),
                len: Some(len),
            } => {
                let (key, len) = (Quoted(key), Thousands(*len as u64));
                let needed = Thousands(8 * u64::from(*count));
                write!(
                    f,
                    "the value of {key} has {len} bytes, but must have {needed} for {expected}"
                )
            }
            Self::WrongValueKind { expected, found, .. } => {
                write!(f, "expected {expected}, but was given {found}")
            }
            Self::BadPattern { reason } => write!(f, "invalid search pattern: {reason}"),
            Self::Combine { key, source } => {
                write!(f, "the merge operator failed on the key {}: {source}", Quoted(key))
            }
            Self::Locked { path } => write!(f, "{} is locked by another writer", path.display()),
            Self::WrongCombine { path, expected: Some(name) } => {
                write!(f, "{} needs its merge operator {name:?}", path.display())
            }
            Self::WrongCombine { path, expected: None } => {
                write!(f, "{} was created without a merge operator", path.display())
            }
            Self::NoRanks { path } => write!(
                f,
                "{} has no ranks until it is fully compacted: its segments overlap, or hold tombstones or unmerged operands",
                path.display()
            ),
            Self::NeedsReopening { path } => {
                write!(
                    f,
                    "{} takes no writes until it is reopened: an fsync has failed, or its files were replaced",
                    path.display()
                )
            }
            Self::TableChanged { path } => {
                write!(f, "{} has changed, or is not the table that was indexed", path.display())
            }
            Self::BadOffset { offset, allowed } => {
                write!(
                    f,
                    "the offset {offset} is not in {allowed:?}: offsets must ascend within the table"
                )
            }
            Self::CannotRepair { path, reason } => {
                write!(f, "cannot repair {}: {reason}", path.display())
            }
            Self::Cancelled { .. } => f.write_str("the merge or compaction was cancelled"),
            Self::AlreadyFailed { .. } => f.write_str("cannot continue after an earlier failure"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    /// For a whole segment or an option, where there is no single entry to name.
    pub(crate) fn wrong_value_kind(expected: ValueKind, found: ValueKind) -> Self {
        Self::WrongValueKind { expected, found, key: None, len: None }
    }

    /// `Ok` if this is corruption, for a caller that works around that and passes other errors on.
    pub(crate) fn into_corruption(self) -> Result<Self> {
        if matches!(self, Self::Damaged { .. }) { Ok(self) } else { Err(self) }
    }
}

/// Not part of the stable API: `trieseg-storage` is private to trieseg, and can change in any
/// release.
impl From<storage::Error> for Error {
    #[cold]
    fn from(error: storage::Error) -> Self {
        match error {
            storage::Error::Io { path, action, source } => Self::Io { path, action, source },
            storage::Error::Damaged { path, part, offset, check } => {
                Self::Damaged { path, part, offset, check }
            }
            storage::Error::WrongKind { path, expected, found } => {
                Self::WrongKind { path, expected, found }
            }
            storage::Error::Unsupported { path, feature } => Self::Unsupported { path, feature },
        }
    }
}

/// The `io::Error` wraps this one, so it has the same message and [`io::Error::downcast`] gives it
/// back. Its kind is that of the system's error, `InvalidData` for corruption, `InvalidInput` for an
/// argument that was refused, and so on.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        use Error::*;
        let kind = match &error {
            Io { source, .. } => source.kind(),
            Damaged { .. } | WrongKind { .. } | TableChanged { .. } => io::ErrorKind::InvalidData,
            Unsupported { .. } | NoHash { .. } | NoRanks { .. } => io::ErrorKind::Unsupported,
            OutOfOrder { .. } | KeyTooLong { .. } | SetTooLarge { .. } | ValueTooLong { .. } => {
                io::ErrorKind::InvalidInput
            }
            WrongValueKind { .. } | BadPattern { .. } | WrongCombine { .. } | BadOffset { .. } => {
                io::ErrorKind::InvalidInput
            }
            Locked { .. } => io::ErrorKind::ResourceBusy,
            // A cancellation is not `Interrupted`, which callers take as a request to try again.
            Combine { .. } | NeedsReopening { .. } | CannotRepair { .. } => io::ErrorKind::Other,
            Cancelled { .. } | AlreadyFailed { .. } => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// A key in a message, quoted and escaped. A long one is shortened, except by `{:#}`.
pub(crate) struct Quoted<'a>(pub &'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 200;
        let limit = if f.alternate() { usize::MAX } else { SHOWN };
        let (shown, rest) = self.0.split_at(self.0.len().min(limit));
        f.write_str("\"")?;
        for chunk in shown.utf8_chunks() {
            write!(f, "{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii())?;
        }
        f.write_str(if rest.is_empty() { "\"" } else { "\"..." })
    }
}

/// Displays a number with thousands separators.
pub(crate) struct Thousands(pub u64);

impl fmt::Display for Thousands {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.0.to_string();
        for comma in (1..text.len()).rev().skip(2).step_by(3) {
            text.insert(comma, ',');
        }
        f.pad(&text)
    }
}

#[test]
fn thousands_are_grouped() {
    let shown = [0, 999, 1000, 123_456, 3_114_880].map(|n| Thousands(n).to_string());
    assert_eq!(shown, ["0", "999", "1,000", "123,456", "3,114,880"]);
}
