//! Imports a RocksDB database or SST files into a segment.

use std::path::{Path, PathBuf};

use rocksdb::{DB, DBRawIterator, DEFAULT_COLUMN_FAMILY_NAME, ReadOptions};
use trieseg::{Options, SegmentWriter, Summary, ValueKind};

use crate::database::Database;
use crate::error::{Error, Result};
use crate::listing::file_number;
use crate::open_files::{FileBudget, wait_for_compactions};
use crate::operands;
use crate::paths::{parent_dir, scratch_beside};

/// Writes the live entries of a column family, or of standalone SST files, to a segment. The source
/// is not changed.
///
/// Pending merge operands, user-defined timestamps and any comparator other than the bytewise one
/// are errors. For wide columns only the default column is imported, and the values of a database
/// with a time to live keep their timestamp suffix, because the `rocksdb` crate can detect neither.
#[derive(Clone, Debug)]
#[must_use]
pub struct Import {
    database: Database,
    /// If set, these SST files are imported instead of `database`.
    files: Option<Vec<PathBuf>>,
}

impl Import {
    /// Imports the database in the directory `path`, including the writes that are only in its
    /// write-ahead log.
    ///
    /// The database may be open and receiving writes. The segment then holds its state at one
    /// moment during the import, or the import fails with an error that recommends a checkpoint.
    pub fn database(path: impl AsRef<Path>) -> Self {
        let (path, column_family) =
            (path.as_ref().to_owned(), DEFAULT_COLUMN_FAMILY_NAME.to_owned());
        Self {
            database: Database { path, column_family, named_wal_dir: None, allows_torn_log: false },
            files: None,
        }
    }

    /// Imports `files` written by `SstFileWriter`. The entries and tombstones of a later file
    /// override those of an earlier one. The files are copied into a scratch database beside the
    /// output.
    pub fn sst_files(files: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        Self {
            files: Some(files.into_iter().map(|file| file.as_ref().to_owned()).collect()),
            ..Self::database("")
        }
    }

    /// Selects the column family to import instead of the default one.
    pub fn column_family(mut self, name: impl Into<String>) -> Self {
        self.database.column_family = name.into();
        self
    }

    /// Sets the directory of the write-ahead log (RocksDB's `wal_dir`), if it is not the database's
    /// own.
    pub fn log_folder(mut self, dir: impl AsRef<Path>) -> Self {
        self.database.named_wal_dir = Some(dir.as_ref().to_owned());
        self
    }

    /// Sets whether to drop an incomplete record at the end of the write-ahead log, as a crash
    /// leaves one, instead of failing. Corruption near the end looks the same, and loses every
    /// record after it.
    pub fn allow_torn_log(mut self, allow: bool) -> Self {
        self.database.allows_torn_log = allow;
        self
    }

    /// Writes the segment, replacing any file at `output`.
    pub fn write(&self, output: impl AsRef<Path>, options: Options) -> Result<Summary> {
        let output = output.as_ref();
        let canonical = |path: &Path| path.canonicalize().ok();
        let contains_output = |source: &PathBuf| {
            let mut places = [output, parent_dir(output)].into_iter().filter_map(canonical);
            canonical(source).is_some_and(|source| places.any(|place| place.starts_with(&source)))
        };
        let sources = self.files.as_deref().unwrap_or(std::slice::from_ref(&self.database.path));
        if let Some(source) = sources.iter().find(|source| contains_output(source)) {
            return Err(Error::refusal(source, "the output would change it"));
        }
        if let Some(wal_dir) = self.database.named_wal_dir.as_deref().and_then(canonical)
            && canonical(parent_dir(output)).is_some_and(|parent| parent == wal_dir)
            && output.file_name().is_some_and(|name| file_number(name, "", ".log").is_some())
        {
            let cause = "the output would change its write-ahead log";
            return Err(Error::refusal(&self.database.path, cause));
        }
        match &self.files {
            Some(files) => write_files(files, output, options),
            None => write_database(&self.database, output, options),
        }
    }
}

fn write_database(database: &Database, output: &Path, options: Options) -> Result<Summary> {
    let Database { path, column_family, .. } = database;
    let writer = SegmentWriter::create(output, options.values(ValueKind::Bytes))?;
    let opened = database.open(output)?;
    let handle = opened
        .db
        .cf_handle(column_family)
        .ok_or_else(|| Error::refusal(path, "its column family is missing"))?;
    let entries = opened.db.raw_iterator_cf_opt(&handle, scan_options());
    let operator = opened.copy.options.of_family(column_family, "merge_operator");
    write(entries, writer, path, operator, |error| database.explain_scan_error(error, &opened.copy))
}

fn write_files(files: &[PathBuf], output: &Path, options: Options) -> Result<Summary> {
    let (scratch, mut scratch_options) = (scratch_beside(output)?, rocksdb::Options::default());
    let budget = FileBudget::of_process();
    operands::mark_merged_keys(&mut scratch_options);
    scratch_options.set_table_cache_num_shard_bits(0);
    scratch_options.create_if_missing(true);
    scratch_options.set_max_open_files(budget.max_open_files(files.len()));
    budget.limit_sorted_runs(&mut scratch_options);
    let database = DB::open(&scratch_options, scratch.path())
        .map_err(Error::rocksdb("create a scratch database beside", output))?;
    let name_in_errors = match files {
        [only] => only.as_path(),
        _ => Path::new("one of the SST files"),
    };
    for file in files {
        database.ingest_external_file(vec![file]).map_err(|error| {
            match error.as_ref().contains("External file version") {
                true => Error::refusal(
                    file,
                    "it belongs to a database and was not written by SstFileWriter; import the \
                     database's directory",
                ),
                false => Error::rocksdb("read the SST file", file)(error),
            }
        })?;
        wait_for_compactions(&database).map_err(Error::rocksdb("read", name_in_errors))?;
    }
    let writer = SegmentWriter::create(output, options.values(ValueKind::Bytes))?;
    write(database.raw_iterator_opt(scan_options()), writer, name_in_errors, None, |error| error)
}

fn scan_options() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.set_total_order_seek(true);
    options.fill_cache(false);
    options
}

/// Copies `entries` of the source `path` to `writer`. `operator` names the source's merge operator,
/// and `explain` can add to an error of RocksDB.
fn write(
    mut entries: DBRawIterator,
    mut writer: SegmentWriter,
    path: &Path,
    operator: Option<String>,
    explain: impl FnOnce(Error) -> Error,
) -> Result<Summary> {
    entries.seek_to_first();
    while let Some((key, value)) = entries.item() {
        if value == operands::MARKER {
            return Err(Error::MergeOperands { path: path.into(), key: key.into(), operator });
        }
        writer.insert(key, value)?;
        entries.next();
    }
    // A failed iterator looks like an exhausted one, so its status must be checked.
    entries.status().map_err(Error::rocksdb("read", path)).map_err(explain)?;
    Ok(writer.finish()?)
}
