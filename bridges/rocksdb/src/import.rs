//! From RocksDB to a segment.

use std::path::{Path, PathBuf};

use rocksdb::{DB, DBRawIterator, DEFAULT_COLUMN_FAMILY_NAME, ReadOptions};
use trieseg::{Options, SegmentWriter, Summary, ValueKind};

use crate::database::Database;
use crate::error::{Error, Result};
use crate::listing::file_number;
use crate::open_files::{FileBudget, wait_for_compactions};
use crate::operands;
use crate::paths::{parent_dir, scratch_beside};

/// Writes what is live in a column family, or in loose SST files, to a segment. The source is not
/// changed.
///
/// Pending merge operands, timestamps and any comparator but the bytewise one are refused. Of wide
/// columns only the default one is taken, and values with a time to live keep their stamp: the
/// `rocksdb` crate shows neither.
#[derive(Clone, Debug)]
#[must_use]
pub struct Import {
    database: Database,
    /// In place of the database.
    files: Option<Vec<PathBuf>>,
}

impl Import {
    /// Of the database in the folder `path`, which is opened read-only. What is only in its
    /// write-ahead log is imported too.
    ///
    /// The database may be open and receiving writes. The segment then holds its state at one moment
    /// during the import, or the import fails with an error that recommends a checkpoint.
    pub fn database(path: impl AsRef<Path>) -> Self {
        let (path, column_family) =
            (path.as_ref().to_owned(), DEFAULT_COLUMN_FAMILY_NAME.to_owned());
        Self {
            database: Database { path, column_family, log_folder: None, allows_torn_log: false },
            files: None,
        }
    }

    /// Of `files` that `SstFileWriter` has made. A later file's entries and deletions override an
    /// earlier one's. They are copied into a scratch database beside the output.
    pub fn sst_files(files: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        Self {
            files: Some(files.into_iter().map(|file| file.as_ref().to_owned()).collect()),
            ..Self::database("")
        }
    }

    /// The database's column family, in place of the default one.
    pub fn column_family(mut self, name: impl Into<String>) -> Self {
        self.database.column_family = name.into();
        self
    }

    /// Where the database's write-ahead log is, if not with its tables.
    pub fn log_folder(mut self, folder: impl AsRef<Path>) -> Self {
        self.database.log_folder = Some(folder.as_ref().to_owned());
        self
    }

    /// Whether to drop a torn record at the end of the log, as a crash leaves one, instead of failing.
    /// Damage near the end looks the same, and loses all that follows it.
    pub fn allow_torn_log(mut self, allow: bool) -> Self {
        self.database.allows_torn_log = allow;
        self
    }

    /// Writes the segment, which replaces whatever is at `output`.
    pub fn write(&self, output: impl AsRef<Path>, options: Options) -> Result<Summary> {
        let output = output.as_ref();
        let real = |path: &Path| path.canonicalize().ok();
        let is_within = |source: &PathBuf| {
            let mut places = [output, parent_dir(output)].into_iter().filter_map(real);
            real(source).is_some_and(|source| places.any(|place| place.starts_with(&source)))
        };
        let sources = self.files.as_deref().unwrap_or(std::slice::from_ref(&self.database.path));
        if let Some(source) = sources.iter().find(|source| is_within(source)) {
            return Err(Error::refusal(source, "the output would change it"));
        }
        if let Some(wal_dir) = self.database.log_folder.as_deref().and_then(real)
            && real(parent_dir(output)).is_some_and(|parent| parent == wal_dir)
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
        .ok_or_else(|| Error::refusal(path, "its column family has gone"))?;
    let entries = opened.db.raw_iterator_cf_opt(&handle, for_a_scan());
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
    let named = match files {
        [only] => only.as_path(),
        _ => Path::new("one of the SST files"),
    };
    for file in files {
        database.ingest_external_file(vec![file]).map_err(|error| {
            match error.as_ref().contains("External file version") {
                true => Error::refusal(
                    file,
                    "it is a table of a database, not of SstFileWriter; give the database's folder",
                ),
                false => Error::rocksdb("read the SST file", file)(error),
            }
        })?;
        wait_for_compactions(&database).map_err(Error::rocksdb("read", named))?;
    }
    let writer = SegmentWriter::create(output, options.values(ValueKind::Bytes))?;
    write(database.raw_iterator_opt(for_a_scan()), writer, named, None, |error| error)
}

fn for_a_scan() -> ReadOptions {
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
    // An iterator that fails looks just like one that has ended.
    entries.status().map_err(Error::rocksdb("read", path)).map_err(explain)?;
    Ok(writer.finish()?)
}
