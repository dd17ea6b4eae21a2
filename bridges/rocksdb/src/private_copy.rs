//! Copies a database, as it is at one moment, into a scratch directory.
//!
//! Opening a live database in place loses writes. RocksDB reads the MANIFEST and then lists the
//! write-ahead log (WAL). A flush in between moves writes to an SST file that the reader does not
//! know, and deletes the WAL file that held them.
//!
//! So the import first takes the lengths of the WAL files while the MANIFEST does not change. Both
//! are append-only, and RocksDB deletes a file only after an edit of the MANIFEST. These lengths
//! therefore describe one moment, with every write that had reached the WAL before. Those prefixes
//! are copied, and the SST and blob files, which are immutable, are linked. If a file has been
//! deleted by then, the copy fails, and the caller tries again.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::listing::{LogFile, WalFiles, current_manifest, numbered_files, wal_files};
use crate::log_format::{End, corrupt, read_records};
use crate::manifest::{Family, Manifest};
use crate::options_file::OptionsFile;

/// The files of a database at one moment, except for the SST files, which the MANIFEST lists.
#[derive(PartialEq)]
pub(crate) struct Moment {
    manifest: LogFile,
    pub wal: WalFiles,
    blob_files: BTreeMap<u64, PathBuf>,
}

impl Moment {
    /// Fails with `ErrorKind::Interrupted` if a flush or a compaction gets in the way.
    pub(crate) fn observe(database: &Path, wal_dir: &Path) -> io::Result<Self> {
        let manifest = current_manifest(database)?;
        let (wal, blob_files) = (wal_files(wal_dir)?, numbered_files(database, "", ".blob")?);
        // A listing can miss one new file and include a later one. A second listing reveals that.
        let has_same_wal = numbered_files(wal_dir, "", ".log")?.keys().eq(wal.keys());
        let moment = Self { manifest, wal, blob_files };
        if !has_same_wal {
            return Err(interrupted());
        }
        moment.check_manifest_is_unchanged(database).map(|()| moment)
    }

    fn check_manifest_is_unchanged(&self, database: &Path) -> io::Result<()> {
        if current_manifest(database)? == self.manifest { Ok(()) } else { Err(interrupted()) }
    }
}

fn interrupted() -> io::Error {
    io::Error::new(ErrorKind::Interrupted, "its files kept changing")
}

/// A copy of a database that no other process changes. It is removed on drop.
pub(crate) struct PrivateCopy {
    dir: TempDir,
    /// The original's directory, as an absolute path.
    source: PathBuf,
    pub moment: Moment,
    pub manifest: Manifest,
    pub options: OptionsFile,
}

impl PrivateCopy {
    /// Starts a copy in `dir` with the MANIFEST, which tells what else to add.
    pub(crate) fn start(database: &Path, moment: Moment, dir: TempDir) -> io::Result<Self> {
        let options = OptionsFile::read(database)?;
        // A recycled WAL file is overwritten in place, so its length says nothing. It must be
        // copied at once, before the MANIFEST changes.
        if recycles_wal(&options) {
            moment.wal.values().try_for_each(|file| copy_prefix(file, dir.path()).map(drop))?;
            moment.check_manifest_is_unchanged(database)?;
        }
        let manifest_path = copy_prefix(&moment.manifest, dir.path())?;
        let name = manifest_path.file_name().unwrap_or_default().display();
        fs::write(dir.path().join("CURRENT"), format!("{name}\n"))?;
        let manifest = Manifest::read(&manifest_path)?;
        Ok(Self { dir, source: database.canonicalize()?, moment, manifest, options })
    }

    pub(crate) fn path(&self) -> &Path {
        self.dir.path()
    }

    /// Links the SST and blob files of `families`, and returns how many there are.
    pub(crate) fn link_files(&self, families: &[&Family]) -> io::Result<usize> {
        let mut files = BTreeMap::new();
        for family in families {
            files.extend(family.tables.iter().map(|&(_, number)| (number, "sst")));
            let blob_files = family.blob_files.iter();
            let live = blob_files.filter(|number| self.moment.blob_files.contains_key(number));
            files.extend(live.map(|&number| (number, "blob")));
        }
        // Newest first, because compaction tends to delete those soonest.
        for (number, extension) in files.iter().rev() {
            let name = format!("{number:06}.{extension}");
            link(&self.source.join(&name), &self.path().join(&name)).map_err(about(&name))?;
        }
        Ok(files.len())
    }

    /// Copies the WAL files from the number `lowest` on, and checks their record headers.
    pub(crate) fn copy_wal(&self, lowest: u64, allows_torn_tail: bool) -> io::Result<()> {
        let copy = |file: &LogFile| match recycles_wal(&self.options) {
            true => Ok(self.path().join(file.path.file_name().unwrap_or_default())),
            false => copy_prefix(file, self.path()),
        };
        let copies = self.moment.wal.range(lowest..).map(|(_, file)| copy(file));
        // Copy them all first, because the originals may be deleted soon.
        for copy in copies.collect::<io::Result<Vec<_>>>()? {
            if read_records(&copy, |_| Ok(()))? == End::Zeros && !allows_torn_tail {
                return Err(corrupt(&copy, "ends with zeros in place of a record"));
            }
        }
        Ok(())
    }
}

fn recycles_wal(options: &OptionsFile) -> bool {
    options.is_on("recycle_log_file_num")
}

/// Copies the first `file.len` bytes of `file` into `dir`, and returns the path of the copy.
fn copy_prefix(file: &LogFile, dir: &Path) -> io::Result<PathBuf> {
    let name = file.path.file_name().unwrap_or_default();
    let path = dir.join(name);
    let copy = || {
        let mut prefix = File::open(&file.path)?.take(file.len);
        let copied = io::copy(&mut prefix, &mut File::create_new(&path)?)?;
        if copied == file.len { Ok(()) } else { Err(interrupted()) }
    };
    copy().map_err(about(&name.to_string_lossy()))?;
    Ok(path)
}

/// Prefers a hard link, which keeps the data if RocksDB deletes the original. That is impossible
/// across file systems, and often for another user's files.
fn link(original: &Path, link: &Path) -> io::Result<()> {
    // The original may itself be a relative symbolic link.
    let original = original.canonicalize()?;
    let linked = fs::hard_link(&original, link);
    #[cfg(unix)]
    let linked = linked.or_else(|_| std::os::unix::fs::symlink(&original, link));
    linked
        .or_else(|_| io::copy(&mut File::open(&original)?, &mut File::create_new(link)?).map(drop))
}

/// Adds a file's name to an error.
fn about(name: &str) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{name}: {error}"))
}
