//! Opening someone else's database read-only, or saying why it cannot be read whole.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rocksdb::{DB, DBRecoveryMode, DEFAULT_COLUMN_FAMILY_NAME};

use crate::operands::MergedKey;
use crate::options_file::OptionsFile;
use crate::{Error, Result};

const BYTEWISE: &str = "leveldb.BytewiseComparator";
const TIMESTAMP_LEN: usize = 8;

/// The names of the column families of the database at `path`.
pub fn column_families(path: impl AsRef<Path>) -> Result<Vec<String>> {
    let path = path.as_ref();
    if path.is_dir() && !path.join("CURRENT").exists() {
        return Err(refusal(
            path,
            "it has no file CURRENT; if it holds loose SST files, name those",
        ));
    }
    DB::list_cf(&rocksdb::Options::default(), path)
        .map_err(Error::rocksdb("open the database", path))
}

#[derive(Clone, Debug)]
pub(crate) struct Database {
    pub path: PathBuf,
    pub column_family: String,
    pub log_folder: Option<PathBuf>,
    pub allows_torn_log: bool,
}

impl Database {
    pub(crate) fn open(&self, recorded: &OptionsFile, merged: &MergedKey) -> Result<DB> {
        self.check(recorded)?;
        let mut options = rocksdb::Options::default();
        // The default stops at damage in the log without a word, and drops all that follows.
        options.set_wal_recovery_mode(match self.allows_torn_log {
            true => DBRecoveryMode::TolerateCorruptedTailRecords,
            false => DBRecoveryMode::AbsoluteConsistency,
        });
        options.set_wal_dir(self.find_log(recorded)?);
        // The default family must be opened too.
        let mut families = vec![DEFAULT_COLUMN_FAMILY_NAME, &self.column_family];
        families.dedup();
        let families =
            families.into_iter().map(|name| (name, family_options(name, recorded, merged)));
        let opened = DB::open_cf_with_opts_for_read_only(&options, &self.path, families, false);
        opened.map_err(Error::rocksdb("open the database", &self.path))
    }

    fn check(&self, recorded: &OptionsFile) -> Result<()> {
        let (path, family) = (self.path.clone(), &self.column_family);
        let present = column_families(&path)?;
        if !present.contains(family) {
            return Err(Error::NoColumnFamily { path, name: family.clone(), present });
        }
        if let Some(format) =
            recorded.of_family(family, "table_factory").filter(|format| format != "BlockBasedTable")
        {
            return Err(refusal(&path, &format!("its tables are {format}, not BlockBasedTable")));
        }
        match recorded.of_family(family, "comparator").filter(|name| name != BYTEWISE) {
            Some(name) if name.ends_with(".u64ts") => Err(Error::Timestamps { path }),
            Some(name) => Err(Error::ForeignComparator { path, name }),
            None => Ok(()),
        }
    }

    /// A checkpoint or a copy records the log folder of its original, so that is never followed
    /// unasked. And RocksDB takes a log that is not there for an empty one.
    fn find_log(&self, recorded: &OptionsFile) -> Result<&Path> {
        let folder = self.log_folder.as_deref().unwrap_or(&self.path);
        let mut files =
            folder.read_dir().map_err(Error::io("open the write-ahead log in", folder))?;
        let has_log = files
            .any(|file| file.is_ok_and(|file| file.path().extension() == Some("log".as_ref())));
        match recorded.log_folder() {
            Some(elsewhere) if !has_log && self.log_folder.is_none() => {
                let cause = format!(
                    "its write-ahead log was in {elsewhere}; name the folder that has it now"
                );
                Err(refusal(&self.path, &cause))
            }
            _ => Ok(folder),
        }
    }
}

/// Nothing is read from a family with a comparator of its own, so any order will do under its name.
fn family_options(family: &str, recorded: &OptionsFile, merged: &MergedKey) -> rocksdb::Options {
    let mut options = merged.options();
    if let Some(levels) =
        recorded.of_family(family, "num_levels").and_then(|levels| levels.parse().ok())
    {
        options.set_num_levels(levels);
    }
    let order = || Box::new(|left: &[u8], right: &[u8]| left.cmp(right));
    match recorded.of_family(family, "comparator").filter(|name| name != BYTEWISE) {
        Some(name) if name.ends_with(".u64ts") => {
            let bare = Box::new(|left: &[u8], _, right: &[u8], _| left.cmp(right));
            options.set_comparator_with_ts(name.as_str(), TIMESTAMP_LEN, order(), order(), bare);
        }
        Some(name) => options.set_comparator(name.as_str(), order()),
        None => {}
    }
    options
}

pub(crate) fn refusal(path: &Path, cause: &str) -> Error {
    Error::io("import", path)(io::Error::new(ErrorKind::InvalidInput, cause))
}
