//! Opens a private copy of a database, or explains why it cannot be read completely.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rocksdb::{DB, DEFAULT_COLUMN_FAMILY_NAME};

use crate::error::{COPY_PREFIX, Error, Result};
use crate::manifest::Family;
use crate::open_files::{FileBudget, wait_for_compactions};
use crate::open_options::{database_options, family_options, foreign_comparator};
use crate::paths::named_scratch_beside;
use crate::private_copy::{Moment, PrivateCopy};
use crate::wal::{Wal, is_open_for_writing};

/// How often to try to read a database that keeps changing.
const ATTEMPTS: usize = 50;
/// After a failure, the database counts as idle if it does not change for 20 of these intervals.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const OPEN: &str = "open the database";
const USE_A_CHECKPOINT: &str = "the database is in use, so create a checkpoint and import that";

/// The names of the column families of the database at `path`.
pub fn column_families(path: impl AsRef<Path>) -> Result<Vec<String>> {
    let path = path.as_ref();
    check_is_database(path)?;
    let list = || DB::list_cf(&rocksdb::Options::default(), path);
    let mut result = list();
    // A live database can replace its MANIFEST just after RocksDB has read the name from CURRENT.
    for _ in 1..ATTEMPTS {
        if !result.as_ref().is_err_and(|error| error.kind() == rocksdb::ErrorKind::IOError) {
            break;
        }
        result = list();
    }
    result.map_err(Error::rocksdb(OPEN, path))
}

fn check_is_database(path: &Path) -> Result<()> {
    if path.is_dir() && !path.join("CURRENT").exists() {
        let cause =
            "it has no CURRENT file, so it is not a database; to import SST files, name each one";
        return Err(Error::refusal(path, cause));
    }
    Ok(())
}

/// A database to import, and how to read it.
#[derive(Clone, Debug)]
pub(crate) struct Database {
    pub path: PathBuf,
    pub column_family: String,
    pub named_wal_dir: Option<PathBuf>,
    pub allows_torn_log: bool,
}

pub(crate) struct OpenCopy {
    // Declared first, so that it is closed before its directory is removed.
    pub db: DB,
    pub copy: PrivateCopy,
}

impl Database {
    /// Copies the database into a scratch directory beside `output`, and opens the copy.
    pub(crate) fn open(&self, output: &Path) -> Result<OpenCopy> {
        self.path.read_dir().map_err(Error::io(OPEN, &self.path))?;
        check_is_database(&self.path)?;
        let wal_dir = self.wal_dir();
        wal_dir.read_dir().map_err(Error::io("open the write-ahead log in", wal_dir))?;
        let mut attempts_left = ATTEMPTS;
        loop {
            let (before, scratch) =
                (self.observe().ok(), named_scratch_beside(output, COPY_PREFIX)?);
            let error = match self.open_once(scratch) {
                Ok(opened) => return Ok(opened),
                Err(error) => error,
            };
            // A missing file or a torn record is no corruption if the database is being written.
            let is_transient = match &error {
                Error::Io { source, .. } if source.kind() == ErrorKind::Interrupted => true,
                Error::Io { source, .. } if source.kind() == ErrorKind::Unsupported => false,
                Error::Io { .. } => self.changes_after(before.as_ref()),
                _ => false,
            };
            attempts_left -= 1;
            match (is_transient, attempts_left) {
                (false, _) => return Err(error),
                (true, 0) => return Err(error.with_advice(USE_A_CHECKPOINT)),
                (true, _) => {}
            }
        }
    }

    /// Recommends a checkpoint if a scan of `copy` may have failed because the original has
    /// changed.
    pub(crate) fn explain_scan_error(&self, error: Error, copy: &PrivateCopy) -> Error {
        match self.changes_after(Some(&copy.moment)) {
            true => error.with_advice(USE_A_CHECKPOINT),
            false => error,
        }
    }

    fn wal_dir(&self) -> &Path {
        self.named_wal_dir.as_deref().unwrap_or(&self.path)
    }

    fn observe(&self) -> io::Result<Moment> {
        Moment::observe(&self.path, self.wal_dir())
    }

    /// Whether the files differ from `before`, now or after a short wait for a write in progress.
    fn changes_after(&self, before: Option<&Moment>) -> bool {
        (0..20).any(|_| {
            let has_changed = self.observe().ok().as_ref() != before;
            if !has_changed {
                std::thread::sleep(POLL_INTERVAL);
            }
            has_changed
        })
    }

    fn open_once(&self, scratch: tempfile::TempDir) -> Result<OpenCopy> {
        let failed = |error| Error::io(OPEN, &self.path)(error);
        let moment = self.observe().map_err(failed)?;
        let copy = PrivateCopy::start(&self.path, moment, scratch).map_err(failed)?;
        let family = self.check_family(&copy)?;
        let wal = Wal {
            database: &self.path,
            named_dir: self.named_wal_dir.as_deref(),
            files: &copy.moment.wal,
            manifest: &copy.manifest,
            options: &copy.options,
        };
        wal.check().map_err(|cause| Error::refusal(&self.path, &cause))?;
        if copy.options.is_on("manual_wal_flush") && is_open_for_writing(&self.path) {
            let cause = "with manual_wal_flush, its latest writes may be only in memory";
            let error =
                Error::io("import", &self.path)(io::Error::new(ErrorKind::Unsupported, cause));
            return Err(error.with_advice(USE_A_CHECKPOINT));
        }

        let budget = FileBudget::of_process();
        let level_0_files = family.tables.iter().filter(|(level, _)| *level == 0).count();
        let must_compact = level_0_files > budget.max_sorted_runs().into();
        // RocksDB always needs the default column family, and needs all of them to open for
        // writing.
        let is_needed = |other: &&Family| {
            must_compact || [DEFAULT_COLUMN_FAMILY_NAME, &family.name].contains(&&*other.name)
        };
        let families: Vec<_> = copy.manifest.families.values().filter(is_needed).collect();
        let files = copy.link_files(&families).map_err(failed)?;
        copy.copy_wal(wal.lowest_needed_number(), self.allows_torn_log).map_err(failed)?;

        let open = |compacts: bool| {
            let mut options = database_options(&copy.options, self.allows_torn_log)?;
            options.set_max_open_files(budget.max_open_files(files));
            let mut descriptors = Vec::new();
            for other in &families {
                let mut options = family_options(other)?;
                match compacts && other.name == family.name {
                    true => budget.limit_sorted_runs(&mut options),
                    false => options.set_disable_auto_compactions(true),
                }
                descriptors.push((&other.name, options));
            }
            let path = copy.path();
            if !compacts {
                return DB::open_cf_with_opts_for_read_only(&options, path, descriptors, false);
            }
            // This writes new files and removes links. It never writes to a linked file.
            let db = DB::open_cf_with_opts(&options, path, descriptors)?;
            wait_for_compactions(&db).map(|()| db)
        };
        let mut db = open(false).map_err(Error::rocksdb(OPEN, &self.path))?;
        self.check_has_all_tables(&db, family)?;
        if must_compact {
            drop(db);
            db = open(true).map_err(Error::rocksdb(OPEN, &self.path))?;
        }
        Ok(OpenCopy { db, copy })
    }

    /// If the SST files of a column family fail RocksDB's consistency checks, it discards that
    /// error (in `MaybeCreateVersionBeforeApplyEdit`) and opens the column family without any of
    /// them.
    fn check_has_all_tables(&self, db: &DB, family: &Family) -> Result<()> {
        let handle = db.cf_handle(&family.name);
        let found = handle.map_or(0, |handle| db.get_column_family_metadata_cf(&handle).file_count);
        let listed = family.tables.len();
        if found != listed {
            let cause = format!(
                "Corruption: its MANIFEST is inconsistent, and RocksDB accepts only {found} of its \
                 {listed} SST files"
            );
            return Err(Error::refusal(&self.path, &cause));
        }
        Ok(())
    }

    /// Finds the column family to import, and checks that a segment can hold it.
    fn check_family<'a>(&self, copy: &'a PrivateCopy) -> Result<&'a Family> {
        let (path, name) = (self.path.clone(), &self.column_family);
        let Some(family) = copy.manifest.family(name) else {
            // RocksDB's own list also verifies the checksums of the MANIFEST.
            let present = DB::list_cf(&rocksdb::Options::default(), copy.path())
                .map_err(Error::rocksdb(OPEN, &path))?;
            return Err(Error::NoColumnFamily { path, name: name.clone(), present });
        };
        let format = copy.options.of_family(name, "table_factory");
        if let Some(format) = format.filter(|format| format != "BlockBasedTable") {
            let cause = format!("its tables are {format}, not BlockBasedTable");
            return Err(Error::refusal(&path, &cause));
        }
        match foreign_comparator(family) {
            Some(name) if name.ends_with(".u64ts") => Err(Error::Timestamps { path }),
            Some(name) => Err(Error::ForeignComparator { path, name: name.to_owned() }),
            None => Ok(family),
        }
    }
}
