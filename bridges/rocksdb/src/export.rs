//! From a segment or a store to RocksDB.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rocksdb::{BlockBasedOptions, ChecksumType, DB, IngestExternalFileOptions, SstFileWriter};
use trieseg::Segment;
use trieseg::store::Snapshot;

use crate::error::{Error, Result};
use crate::open_files::FileBudget;
use crate::paths::{parent_dir, scratch_beside};

const SST_FILE_BYTES: u64 = 256 << 20;
/// RocksDB has read this since 6.6.
const TABLE_FORMAT: i32 = 5;

/// What to export. It is made from a `&Segment` or a `&Snapshot`.
///
/// Without values, each key gets an empty one. Integer columns become their little-endian bytes.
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

/// Writes SST files that RocksDB can ingest into the new folder `path`, and returns them in order.
///
/// They do not overlap, and have about 256 MiB each. An empty source gives none.
pub fn export_sst_files<'a>(
    source: impl Into<Source<'a>>,
    path: impl AsRef<Path>,
) -> Result<Vec<PathBuf>> {
    let path = path.as_ref();
    let names = fill_new_folder(path, |folder| write_files(source.into(), folder, path))?;
    Ok(names.into_iter().map(|name| path.join(name)).collect())
}

/// Writes a new database at `path`, with all entries in its default column family.
pub fn export_database<'a>(source: impl Into<Source<'a>>, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    fill_new_folder(path, |folder| {
        let (loose, mut options) = (scratch_beside(folder)?, table_options());
        let names = write_files(source.into(), loose.path(), path)?;
        options.create_if_missing(true);
        options.set_max_open_files(FileBudget::of_process().max_open_files(names.len()));
        let database = DB::open(&options, folder).map_err(Error::rocksdb("create", path))?;
        if names.is_empty() {
            return Ok(());
        }
        let mut moving = IngestExternalFileOptions::default();
        moving.set_move_files(true);
        let files = names.iter().map(|name| loose.path().join(name)).collect();
        database.ingest_external_file_opts(&moving, files).map_err(Error::rocksdb("write", path))
    })
}

/// Has `fill` fill a folder, which becomes `path` only when it is whole.
fn fill_new_folder<T>(path: &Path, fill: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let is_empty_folder = || path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if path.symlink_metadata().is_ok() && !is_empty_folder() {
        return Err(Error::io("create", path)(io::Error::new(
            ErrorKind::AlreadyExists,
            "it exists, and is no empty folder",
        )));
    }
    // A name such as `.` cannot be renamed to.
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let scratch = scratch_beside(path)?;
    // The scratch folder itself is private to its owner.
    let folder = scratch.path().join("new");
    fs::create_dir(&folder).map_err(Error::io("create", path))?;
    let filled = fill(&folder)?;
    let sync = |folder: &Path| if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) };
    let published = sync(&folder)
        .and_then(|()| fs::rename(&folder, path))
        .and_then(|()| sync(parent_dir(path)));
    published.map(|()| filled).map_err(Error::io("create", path))
}

fn table_options() -> rocksdb::Options {
    let (mut options, mut tables) = (rocksdb::Options::default(), BlockBasedOptions::default());
    tables.set_format_version(TABLE_FORMAT);
    // The default, XXH3, would need RocksDB 6.27.
    tables.set_checksum_type(ChecksumType::CRC32c);
    tables.set_bloom_filter(10.0, false);
    options.set_block_based_table_factory(&tables);
    options
}

/// Returns the names of the files in `folder`. Errors call it `path`.
fn write_files(source: Source, folder: &Path, path: &Path) -> Result<Vec<String>> {
    let (options, mut names, mut open) = (table_options(), Vec::new(), None);
    let failed = |error| Error::rocksdb("write", path)(error);
    source.for_each(|key, value| {
        let writer = match &mut open {
            Some(writer) => writer,
            none => {
                let (name, writer) =
                    (format!("{:06}.sst", names.len()), SstFileWriter::create(&options));
                writer.open(folder.join(&name)).map_err(failed)?;
                names.push(name);
                none.insert(writer)
            }
        };
        writer.put(key, value).map_err(failed)?;
        let full = open.take_if(|writer| writer.file_size() >= SST_FILE_BYTES);
        full.map_or(Ok(()), |mut writer| writer.finish().map_err(failed))
    })?;
    open.map_or(Ok(()), |mut writer| writer.finish().map_err(failed))?;
    Ok(names)
}
