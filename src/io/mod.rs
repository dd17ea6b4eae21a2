//! For an engine that keeps segments inside its own files, and does its own I/O.
//!
//! [`SegmentWriter::new`](crate::SegmentWriter::new) writes to any [`std::io::Write`].
//! [`Segment::from_reader`](crate::Segment::from_reader) reads by ranges from any [`ReadAt`], through
//! a [`BlockCache`]. Nothing is mapped then, so a failed read is an error and never a signal.
//!
//! ```
//! use std::io::{Seek, Write};
//!
//! use trieseg::io::{BlockCache, FileRange};
//! use trieseg::{Options, Segment, SegmentWriter};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("table");
//! let mut file = std::fs::File::create(&path)?;
//! file.write_all(b"the engine's own data")?;
//! let start = file.stream_position()?;
//! let mut writer = SegmentWriter::new(&mut file, Options::default())?;
//! writer.add("walk")?;
//! let end = start + writer.finish()?.file_bytes;
//! file.write_all(b"and its footer")?;
//!
//! let cache = BlockCache::new(64 << 20);
//! let segment = Segment::from_reader(FileRange::open(&path)?.slice(start..end), &cache)?;
//! assert!(segment.contains("walk")?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod file_range;
mod supplied;

pub use file_range::FileRange;
pub use supplied::SuppliedRanges;
#[doc(inline)]
pub use trieseg_storage::ReadAt;

pub use crate::segment::{AtomicFile, BlockCache, Destination};
