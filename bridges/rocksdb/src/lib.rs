//! Moves data between RocksDB and trieseg.
//!
//! [`Import`] writes a RocksDB database or SST files to a segment with byte values.
//! [`export_database`] and [`export_sst_files`] write a segment, or a snapshot of a store, in
//! RocksDB's formats. If any of them fails, it leaves no partial output.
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
mod listing;
mod log_format;
mod manifest;
mod open_files;
mod open_options;
mod operands;
mod options_file;
mod paths;
mod private_copy;
mod wal;

pub use database::column_families;
pub use error::{Error, Result};
pub use export::{Source, export_database, export_sst_files};
pub use import::Import;
