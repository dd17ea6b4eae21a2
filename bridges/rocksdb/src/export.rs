//! Exports a segment or a store as a RocksDB database or as SST files.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rocksdb::{BlockBasedOptions, ChecksumType, DB, IngestExternalFileOptions, SstFileWriter};
use trieseg::Segment;
use trieseg::store::Snapshot;
use trieseg_storage::{FileSystem, OsFileSystem};

use crate::error::{Error, Result};
use crate::open_files::FileBudget;
use crate::paths::{parent_dir, scratch_beside};

const SST_FILE_BYTES: u64 = 256 << 20;
/// The `format_version` of exported files, which RocksDB 6.6 and later can read.
const TABLE_FORMAT: i32 = 5;

/// What to export. Converts from a `&Segment` or a `&Snapshot`.
///
/// If the source has no values, each key gets an empty value. Integer columns are exported as their
/// little-endian bytes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Source<'a> {
    /// All entries of a segment.
    Segment(&'a Segment),
    /// The live entries of a store.
    Snapshot(&'a Snapshot),
}

impl<'a> From<&'a Segment> for Source<'a> {
    fn from(segment: &'a Segment) -> Self {
        Self::Segment(segment)
    }
}

impl<'a> From<&'a Snapshot> for Source<'a> {
    fn from(snapshot: &'a Snapshot) -> Self {
        Self::Snapshot(snapshot)
    }
}

impl Source<'_> {
    fn for_each(self, mut each: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        match self {
            Self::Segment(segment) => {
                let mut cursor = segment.cursor();
                while let Some(entry) = cursor.next_entry()? {
                    each(entry.key(), &entry.value()?)?;
                }
            }
            Self::Snapshot(snapshot) => {
                let mut cursor = snapshot.cursor();
                while let Some(entry) = cursor.next_entry()? {
                    each(entry.key(), &entry.value()?)?;
                }
            }
        }
        Ok(())
    }
}

/// Creates the directory `path` with SST files for RocksDB to ingest, and returns them in key
/// order.
///
/// The files do not overlap, and are about 256 MiB each. An empty source produces no files.
pub fn export_sst_files<'a>(
    source: impl Into<Source<'a>>,
    path: impl AsRef<Path>,
) -> Result<Vec<PathBuf>> {
    let path = path.as_ref();
    let names = create_dir_atomically(path, |dir| write_files(source.into(), dir, path))?;
    Ok(names.into_iter().map(|name| path.join(name)).collect())
}

/// Writes a new database at `path`, with all entries in its default column family.
pub fn export_database<'a>(source: impl Into<Source<'a>>, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    create_dir_atomically(path, |dir| {
        let (staging, mut options) = (scratch_beside(dir)?, table_options());
        let names = write_files(source.into(), staging.path(), path)?;
        options.create_if_missing(true);
        options.set_max_open_files(FileBudget::of_process().max_open_files(names.len()));
        let database = DB::open(&options, dir).map_err(Error::rocksdb("create", path))?;
        if names.is_empty() {
            return Ok(());
        }
        let mut ingest_options = IngestExternalFileOptions::default();
        ingest_options.set_move_files(true);
        let files = names.iter().map(|name| staging.path().join(name)).collect();
        database
            .ingest_external_file_opts(&ingest_options, files)
            .map_err(Error::rocksdb("write", path))
    })
}

/// Calls `fill` on a temporary directory, and renames that to `path` only when it is complete.
fn create_dir_atomically<T>(path: &Path, fill: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let is_empty_dir = || path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if path.symlink_metadata().is_ok() && !is_empty_dir() {
        return Err(Error::io("create", path)(io::Error::new(
            ErrorKind::AlreadyExists,
            "it exists and is not an empty directory",
        )));
    }
    // A path such as `.` cannot be the target of a rename.
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let scratch = scratch_beside(path)?;
    // Only its owner can read the scratch directory, so the output is a subdirectory of it.
    let dir = scratch.path().join("new");
    fs::create_dir(&dir).map_err(Error::io("create", path))?;
    let filled = fill(&dir)?;
    let fsync = |dir: &Path| OsFileSystem.fsync_directory(dir);
    let published =
        fsync(&dir).and_then(|()| fs::rename(&dir, path)).and_then(|()| fsync(parent_dir(path)));
    published.map(|()| filled).map_err(Error::io("create", path))
}

fn table_options() -> rocksdb::Options {
    let (mut options, mut tables) = (rocksdb::Options::default(), BlockBasedOptions::default());
    tables.set_format_version(TABLE_FORMAT);
    // The default, XXH3, would need RocksDB 6.27.
    tables.set_checksum_type(ChecksumType::CRC32c);
    tables.set_bloom_filter(10.0, false);
    options.set_compression_type(rocksdb::DBCompressionType::Lz4);
    options.set_block_based_table_factory(&tables);
    options
}

/// Writes SST files into `dir` and returns their names. Errors name the final `path` instead.
fn write_files(source: Source, dir: &Path, path: &Path) -> Result<Vec<String>> {
    let (options, mut names, mut current) = (table_options(), Vec::new(), None);
    let failed = |error| Error::rocksdb("write", path)(error);
    source.for_each(|key, value| {
        let writer = match &mut current {
            Some(writer) => writer,
            none => {
                let (name, writer) =
                    (format!("{:06}.sst", names.len()), SstFileWriter::create(&options));
                writer.open(dir.join(&name)).map_err(failed)?;
                names.push(name);
                none.insert(writer)
            }
        };
        writer.put(key, value).map_err(failed)?;
        let full = current.take_if(|writer| writer.file_size() >= SST_FILE_BYTES);
        full.map_or(Ok(()), |mut writer| writer.finish().map_err(failed))
    })?;
    current.map_or(Ok(()), |mut writer| writer.finish().map_err(failed))?;
    Ok(names)
}
