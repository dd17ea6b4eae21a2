//! From RocksDB to a segment.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use rocksdb::{
    DB, DBRawIterator, DBRecoveryMode, DEFAULT_COLUMN_FAMILY_NAME, MergeOperands, ReadOptions,
};
use trieseg::{Options, SegmentWriter, Summary, ValueKind};

use crate::options_file::OptionsFile;
use crate::{Error, Result, scratch_beside};

/// The names of the column families of the database at `path`.
pub fn column_families(path: impl AsRef<Path>) -> Result<Vec<String>> {
    DB::list_cf(&rocksdb::Options::default(), &path)
        .map_err(Error::rocksdb("open the database", path.as_ref()))
}

/// Writes what is live in one column family of the database at `path` to a segment at `output`.
///
/// The database is opened read-only, and is not changed. What is only in its write-ahead log is
/// imported too. Pending merge operands, timestamps and any comparator but the bytewise one are
/// refused.
pub fn import_database(
    path: impl AsRef<Path>,
    column_family: &str,
    output: impl AsRef<Path>,
    options: Options,
) -> Result<Summary> {
    let (path, merged) = (path.as_ref(), MergedKey::default());
    let present = column_families(path)?;
    let missing = || Error::NoColumnFamily {
        path: path.to_owned(),
        name: column_family.to_owned(),
        present: present.clone(),
    };
    if !present.iter().any(|name| name == column_family) {
        return Err(missing());
    }
    let recorded = OptionsFile::read(path).map_err(Error::io("read the options of", path))?;
    let database = match open_read_only(path, column_family, &recorded, &merged, None) {
        // The default family must be opened too. As nothing is read from it, any order will do.
        Err(Error::ForeignComparator { name, .. })
            if column_family != DEFAULT_COLUMN_FAMILY_NAME =>
        {
            open_read_only(path, column_family, &recorded, &merged, Some(&name))
                .map_err(|_| Error::ForeignComparator { path: path.to_owned(), name })
        }
        opened => opened,
    }?;
    let handle = database.cf_handle(column_family).ok_or_else(missing)?;
    let result =
        write(database.raw_iterator_cf_opt(&handle, for_a_scan()), path, output.as_ref(), options);
    result.map_err(|error| merged.explain(error, path, recorded.merge_operator(column_family)))
}

fn open_read_only(
    path: &Path,
    column_family: &str,
    recorded: &OptionsFile,
    merged: &MergedKey,
    comparator_of_default: Option<&str>,
) -> Result<DB> {
    let mut options = merged.options();
    // The default stops at damage in the log without a word, and drops all that follows.
    options.set_wal_recovery_mode(DBRecoveryMode::TolerateCorruptedTailRecords);
    if let Some(folder) = recorded.log_folder() {
        // RocksDB takes a log that is not there for an empty one.
        std::fs::metadata(&folder)
            .map_err(Error::io("open the write-ahead log in", folder.as_ref()))?;
        options.set_wal_dir(folder);
    }
    let mut families = vec![(DEFAULT_COLUMN_FAMILY_NAME, merged.options())];
    if let (Some(name), [(_, default)]) = (comparator_of_default, &mut families[..]) {
        default.set_comparator(name, Box::new(|left, right| left.cmp(right)));
    }
    if column_family != DEFAULT_COLUMN_FAMILY_NAME {
        families.push((column_family, merged.options()));
    }
    DB::open_cf_with_opts_for_read_only(&options, path, families, false)
        .map_err(Error::rocksdb("open the database", path))
}

/// Writes what is live in `files`, which `SstFileWriter` has made, to a segment at `output`.
///
/// A later file's entries and deletions override an earlier one's. The files are copied into a
/// scratch database beside `output`, which needs room for them, and are not changed.
pub fn import_sst_files(
    files: impl IntoIterator<Item: AsRef<Path>>,
    output: impl AsRef<Path>,
    options: Options,
) -> Result<Summary> {
    let (output, merged) = (output.as_ref(), MergedKey::default());
    let (scratch, mut scratch_options) = (scratch_beside(output)?, merged.options());
    scratch_options.create_if_missing(true);
    scratch_options.set_disable_auto_compactions(true);
    let database = DB::open(&scratch_options, scratch.path())
        .map_err(Error::rocksdb("create a scratch database beside", output))?;
    let mut first = None;
    for file in files {
        let file = file.as_ref();
        first.get_or_insert_with(|| file.to_owned());
        database
            .ingest_external_file(vec![file])
            .map_err(Error::rocksdb("read the SST file", file))?;
    }
    let named = first.as_deref().unwrap_or(output);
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

/// The first key that RocksDB has tried to merge.
#[derive(Clone, Default)]
struct MergedKey(Arc<OnceLock<Vec<u8>>>);

impl MergedKey {
    /// With an operator that fails, and notes its key. Without one, RocksDB could not even replay a
    /// log that has an operand which a later write overrides.
    fn options(&self) -> rocksdb::Options {
        let (mut options, noted) = (rocksdb::Options::default(), self.clone());
        let merge = move |key: &[u8], _: Option<&[u8]>, _: &MergeOperands| {
            noted.0.get_or_init(|| key.to_vec());
            None
        };
        options.set_merge_operator(
            "trieseg",
            merge,
            |_: &[u8], _: Option<&[u8]>, _: &MergeOperands| None,
        );
        options
    }

    fn explain(&self, error: Error, path: &Path, operator: Option<String>) -> Error {
        self.0.get().map_or(error, |key| Error::MergeOperands {
            path: path.to_owned(),
            key: key.clone(),
            operator,
        })
    }
}
