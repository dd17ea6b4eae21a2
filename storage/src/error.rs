//! What can go wrong with a file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of an operation on a file.
pub type Result<T> = std::result::Result<T, Error>;

/// The evidence of a failure. `trieseg::Error` puts it into words, and documents the fields.
#[derive(Debug)]
#[expect(missing_docs, reason = "documented on the public error")]
pub enum Error {
    Io { path: PathBuf, action: &'static str, source: io::Error },
    Damaged { path: PathBuf, part: String, offset: u64, check: String },
    WrongKind { path: PathBuf, expected: &'static str },
    Unsupported { path: PathBuf, feature: String },
}

impl Error {
    /// For `map_err`: the operating system refused `action` on `path`.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), action, source }
    }
}

/// Shows a number with commas between its thousands.
#[derive(Clone, Copy, Debug)]
pub struct Thousands(pub u64);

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
