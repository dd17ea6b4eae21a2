//! Tests of the public API, many on inputs that have broken other dictionaries. This file has their
//! shared helpers.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod automata;
mod embedding;
mod files;
mod golden;
mod keys;
mod queries;
mod release_1;
mod release_2;
mod store;
mod tables;
mod traits;
mod values;

use tempfile::{NamedTempFile, TempPath};
use trieseg::{Cursor, Options, Segment, SegmentWriter};

fn scratch() -> TempPath {
    NamedTempFile::new().unwrap().into_temp_path()
}

fn write(keys: impl IntoIterator<Item = impl AsRef<[u8]>>, options: Options) -> TempPath {
    let path = scratch();
    let mut writer = SegmentWriter::create(&path, options).unwrap();
    keys.into_iter().for_each(|key| writer.add(key).unwrap());
    writer.finish().unwrap();
    path
}

fn segment(keys: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Segment {
    Segment::from_bytes(std::fs::read(write(keys, Options::default())).unwrap()).unwrap()
}

/// Asserts that `cursor` returns exactly `keys`, in that order.
#[track_caller]
fn assert_lists(mut cursor: Cursor, keys: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    for key in keys {
        assert!(cursor.next_entry().unwrap().unwrap().key() == key.as_ref());
    }
    assert!(cursor.next_entry().unwrap().is_none());
}
