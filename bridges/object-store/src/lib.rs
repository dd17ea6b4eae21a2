//! Queries [`trieseg`] segments and stores in place on S3, Google Cloud Storage, Azure, or any HTTP
//! server that answers range requests.
//!
//! ```no_run
//! use trieseg::Segment;
//! use trieseg::io::BlockCache;
//! use trieseg_object_store::Location;
//!
//! let cache = BlockCache::new(64 << 20);
//! let segment = Segment::from_reader(Location::parse("s3://crawl/urls.seg")?.open()?, &cache)?;
//! println!("{:?}", segment.rank("https://example.org/")?);
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! Every call blocks, while its requests run on this crate's own threads. From asynchronous code,
//! call it in `spawn_blocking`, or do the I/O yourself with [`trieseg::io::SuppliedRanges`].
//!
//! A forked child cannot use its parent's connections, and must parse and open a location again.
//!
//! The types and the settings of [`object_store`] are those of the release that this crate
//! re-exports, which a later trieseg may raise.
//!
//! No error has a credential or the query of a URL in it.

mod connect;
mod failure;
mod location;
mod object;
mod plan;
mod reader;
mod redact;
mod runtime;

pub use location::Location;
pub use object_store;
pub use reader::ObjectReader;
