//! Moves data between RocksDB and trieseg.
//!
//! An [`Import`] makes a segment with byte values. [`export_database`] and [`export_sst_files`] take a
//! segment or a snapshot of a store. None of them leaves a partial output.
//!
//! ```no_run
//! use trieseg::{Options, Segment};
//!
//! trieseg_rocksdb::Import::database("pages.db").write("pages.seg", Options::default())?;
//! trieseg_rocksdb::export_database(&Segment::open("pages.seg")?, "copy.db")?;
//! # Ok::<(), trieseg_rocksdb::Error>(())
//! ```

mod database;
mod error;
mod export;
mod import;
mod operands;
mod options_file;

pub use database::column_families;
pub use error::{Error, Result};
pub use export::{Source, export_database, export_sst_files};
pub use import::Import;

use std::path::Path;

/// A folder beside `path`, and so on its file system, that is removed when it is dropped.
fn scratch_beside(path: &Path) -> Result<tempfile::TempDir> {
    let scratch = tempfile::Builder::new().prefix(".trieseg-").tempdir_in(folder_of(path));
    scratch.map_err(Error::io("create a scratch folder beside", path))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
