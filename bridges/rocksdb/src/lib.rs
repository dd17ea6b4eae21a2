//! Moves data between RocksDB and trieseg.
//!
//! [`import_database`] and [`import_sst_files`] make a segment with byte values. [`export_database`]
//! and [`export_sst_files`] take a segment or a snapshot of a store. Each gives all of the data or an
//! error, and leaves no partial output.
//!
//! ```no_run
//! use trieseg::{Options, Segment};
//!
//! trieseg_rocksdb::import_database("pages.db", "default", "pages.seg", Options::default())?;
//! trieseg_rocksdb::export_database(&Segment::open("pages.seg")?, "copy.db")?;
//! # Ok::<(), trieseg_rocksdb::Error>(())
//! ```

mod error;
mod export;
mod import;
mod options_file;

pub use error::{Error, Result};
pub use export::{Source, export_database, export_sst_files};
pub use import::{column_families, import_database, import_sst_files};

use std::path::Path;

/// A folder beside `path`, and so on its file system, that is removed when it is dropped.
fn scratch_beside(path: &Path) -> Result<tempfile::TempDir> {
    let scratch = tempfile::Builder::new().prefix(".trieseg-").tempdir_in(folder_of(path));
    scratch.map_err(Error::io("create a scratch folder beside", path))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
