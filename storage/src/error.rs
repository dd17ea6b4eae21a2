//! The errors of file operations.

use std::io;
use std::path::{Path, PathBuf};

/// The result of an operation on a file.
pub type Result<T> = std::result::Result<T, Error>;

/// A failed file operation. It converts to `trieseg::Error`, which formats the message and
/// documents the fields. `Damaged` means corrupt.
#[derive(Debug)]
#[expect(missing_docs, reason = "documented on the public error")]
pub enum Error {
    Io { path: PathBuf, action: &'static str, source: io::Error },
    Damaged { path: PathBuf, part: String, offset: u64, check: String },
    WrongKind { path: PathBuf, expected: &'static str, found: Option<&'static str> },
    Unsupported { path: PathBuf, feature: String },
}

impl Error {
    /// Returns a closure for `map_err`, whose error reads "cannot `action` `path`".
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), action, source }
    }
}
