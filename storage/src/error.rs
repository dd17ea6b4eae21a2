//! What can go wrong with a file.

use std::io;
use std::path::{Path, PathBuf};

/// The result of an operation on a file.
pub type Result<T> = std::result::Result<T, Error>;

/// The evidence of a failure. `trieseg::Error` puts it into words, and documents the fields.
#[derive(Debug)]
#[expect(missing_docs, reason = "documented on the public error")]
pub enum Error {
    Io { path: PathBuf, action: &'static str, source: io::Error },
    Damaged { path: PathBuf, part: String, offset: u64, check: String },
    WrongKind { path: PathBuf, expected: &'static str, found: Option<&'static str> },
    Unsupported { path: PathBuf, feature: String },
}

impl Error {
    /// For `map_err`: the operating system refused `action` on `path`.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), action, source }
    }
}
