//! The few facts that an import needs from a database's `OPTIONS` file.

use std::io;
use std::path::Path;

pub(crate) struct OptionsFile(String);

impl OptionsFile {
    /// The newest in `database`. It is empty if there is none.
    pub(crate) fn read(database: &Path) -> io::Result<Self> {
        let mut newest = None;
        for entry in database.read_dir()? {
            let name = entry?.file_name();
            let number =
                name.to_str().and_then(|name| name.strip_prefix("OPTIONS-")?.parse::<u64>().ok());
            newest = newest.max(number.map(|number| (number, name)));
        }
        let bytes = newest.map(|(_, name)| std::fs::read(database.join(name))).transpose()?;
        Ok(Self(String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()))
    }

    /// Where the write-ahead log is, if it is not with the tables.
    pub(crate) fn log_folder(&self) -> Option<String> {
        self.get("[DBOptions]", "wal_dir")
    }

    pub(crate) fn of_family(&self, column_family: &str, name: &str) -> Option<String> {
        self.get(&format!("[CFOptions \"{column_family}\"]"), name)
    }

    fn get(&self, section: &str, name: &str) -> Option<String> {
        let lines = self.0.lines().map(str::trim).skip_while(|&line| line != section).skip(1);
        let mut lines = lines.take_while(|line| !line.starts_with('['));
        let mut escaped =
            lines.find_map(|line| line.strip_prefix(name)?.strip_prefix('='))?.chars();
        let value = std::iter::from_fn(|| match escaped.next()? {
            '\\' => escaped.next(),
            character => Some(character),
        });
        Some(String::from_iter(value)).filter(|value| !value.is_empty() && value != "nullptr")
    }
}
