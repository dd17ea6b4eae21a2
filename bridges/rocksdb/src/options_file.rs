//! The few facts that an import needs from a database's `OPTIONS` file.

use std::io;
use std::path::{Path, PathBuf};

use crate::listing::numbered_files;

#[derive(Default)]
pub(crate) struct OptionsFile {
    /// The number in the file's name, or `None` if the database has no such file.
    pub number: Option<u64>,
    text: String,
}

impl OptionsFile {
    /// Reads the newest `OPTIONS` file in `database`. Without one, every option is unknown.
    pub(crate) fn read(database: &Path) -> io::Result<Self> {
        let Some((number, path)) = numbered_files(database, "OPTIONS-", "")?.pop_last() else {
            return Ok(Self::default());
        };
        let text = String::from_utf8_lossy(&std::fs::read(path)?).into_owned();
        Ok(Self { number: Some(number), text })
    }

    /// The recorded directory of the write-ahead log, if there is one.
    pub(crate) fn wal_dir(&self) -> Option<PathBuf> {
        self.of_database("wal_dir").map(PathBuf::from)
    }

    /// Whether the database option `name` is recorded as `true`, or as a number other than zero.
    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.of_database(name).is_some_and(|value| value != "false" && value != "0")
    }

    pub(crate) fn of_family(&self, column_family: &str, name: &str) -> Option<String> {
        self.get(&format!("[CFOptions \"{}\"]", escape(column_family)), name)
    }

    fn of_database(&self, name: &str) -> Option<String> {
        self.get("[DBOptions]", name)
    }

    fn get(&self, section: &str, name: &str) -> Option<String> {
        let lines = self.text.lines().map(str::trim).skip_while(|&line| line != section).skip(1);
        let mut lines = lines.take_while(|line| !line.starts_with('['));
        let value = unescape(lines.find_map(|line| line.strip_prefix(name)?.strip_prefix('='))?);
        Some(value).filter(|value| !value.is_empty() && value != "nullptr")
    }
}

/// The same as RocksDB's `EscapeOptionString`.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '\n' => escaped.push_str("\\n"),
            '\r' => escaped.push_str("\\r"),
            '\\' | '#' | ':' => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// The inverse of [`escape`].
fn unescape(text: &str) -> String {
    let mut characters = text.chars();
    let unescaped = std::iter::from_fn(|| match characters.next()? {
        '\\' => match characters.next()? {
            'n' => Some('\n'),
            'r' => Some('\r'),
            character => Some(character),
        },
        character => Some(character),
    });
    unescaped.collect()
}
