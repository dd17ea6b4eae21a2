//! Tests against real databases and real SST files.

#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod live;
#[cfg(unix)]
mod open_files;
mod release_api;
mod round_trips;
mod support;
mod wal;
