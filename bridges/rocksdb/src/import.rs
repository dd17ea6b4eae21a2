//! From RocksDB to a segment.

use std::path::{Path, PathBuf};

use rocksdb::{DB, DBRawIterator, DEFAULT_COLUMN_FAMILY_NAME, ReadOptions};
use trieseg::{Options, SegmentWriter, Summary, ValueKind};

use crate::database::{Database, refusal};
use crate::operands::MergedKey;
use crate::options_file::OptionsFile;
use crate::{Error, Result, folder_of, scratch_beside};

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
            let mut places = [output, folder_of(output)].into_iter().filter_map(real);
            real(source).is_some_and(|source| places.any(|place| place.starts_with(&source)))
        };
        let sources = self.files.as_deref().unwrap_or(std::slice::from_ref(&self.database.path));
        if let Some(source) = sources.iter().find(|source| is_within(source)) {
            return Err(refusal(source, "the output would change it"));
        }
        match &self.files {
            Some(files) => write_files(files, output, options),
            None => write_database(&self.database, output, options),
        }
    }
}

fn write_database(database: &Database, output: &Path, options: Options) -> Result<Summary> {
    let (Database { path, column_family, .. }, merged) = (database, MergedKey::default());
    let recorded = OptionsFile::read(path).map_err(Error::io("open the database", path))?;
    let opened = database.open(&recorded, &merged)?;
    let handle = opened
        .cf_handle(column_family)
        .ok_or_else(|| refusal(path, "its column family has gone"))?;
    let result = write(opened.raw_iterator_cf_opt(&handle, for_a_scan()), path, output, options);
    result.map_err(|error| {
        merged.explain(error, path, recorded.of_family(column_family, "merge_operator"))
    })
}

fn write_files(files: &[PathBuf], output: &Path, options: Options) -> Result<Summary> {
    let merged = MergedKey::default();
    let (scratch, mut scratch_options) = (scratch_beside(output)?, merged.options());
    scratch_options.create_if_missing(true);
    scratch_options.set_disable_auto_compactions(true);
    let database = DB::open(&scratch_options, scratch.path())
        .map_err(Error::rocksdb("create a scratch database beside", output))?;
    for file in files {
        database.ingest_external_file(vec![file]).map_err(|error| {
            match error.as_ref().contains("External file version") {
                true => refusal(
                    file,
                    "it is a table of a database, not of SstFileWriter; give the database's folder",
                ),
                false => Error::rocksdb("read the SST file", file)(error),
            }
        })?;
    }
    let named = match files {
        [only] => only.as_path(),
        _ => Path::new("one of the SST files"),
    };
    write(database.raw_iterator_opt(for_a_scan()), named, output, options)
        .map_err(|error| merged.explain(error, named, None))
}

fn for_a_scan() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.set_total_order_seek(true);
    options.fill_cache(false);
    options
}

fn write(
    mut entries: DBRawIterator,
    path: &Path,
    output: &Path,
    options: Options,
) -> Result<Summary> {
    let mut writer = SegmentWriter::create(output, options.values(ValueKind::Bytes))?;
    entries.seek_to_first();
    while let Some((key, value)) = entries.item() {
        writer.insert(key, value)?;
        entries.next();
    }
    // An iterator that fails looks just like one that has ended.
    entries.status().map_err(Error::rocksdb("read", path))?;
    Ok(writer.finish()?)
}
