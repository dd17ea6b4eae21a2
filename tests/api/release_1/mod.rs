//! A program written against release 1 that uses every public item of the library.
//!
//! **The files in this directory are never edited.** They guard the promise that such a program
//! keeps working with every later release. If a change makes them fail, or stop compiling, the
//! change is wrong. Tests of newer items belong elsewhere.
//!
//! Nothing here depends on a file's bytes or size, on how it is divided into blocks and partitions,
//! or on the wording of a message. Nothing here uses a helper from outside this directory.

#![allow(warnings, clippy::restriction, reason = "a frozen program cannot follow new lints")]

mod arguments;
mod automata;
mod cursors;
mod errors;
mod merge;
mod segments;
mod store;
mod table;
mod traits;
mod values;
mod whole;

use std::path::Path;

use tempfile::{TempDir, tempdir};
use trieseg::{Options, Segment, SegmentWriter};

/// The keys of most tests, in order.
const WORDS: [&str; 6] = ["talk", "walk", "walked", "walker", "walks", "wall"];

/// Enough keys that an operation must report its progress at least once.
const MANY: u64 = 150_000;

/// Collects the keys of any lending cursor as strings. The cursors share no trait.
macro_rules! keys {
    ($cursor:expr) => {
        // Unlike `let`, `match` keeps alive the temporaries that the cursor borrows.
        match $cursor {
            mut cursor => {
                let mut keys = Vec::<String>::new();
                while let Some(entry) = cursor.next_entry().unwrap() {
                    keys.push(String::from_utf8(entry.key().to_vec()).unwrap());
                }
                keys
            }
        }
    };
}
use keys;

/// Returns `value`, and compiles only if its type is `T`.
fn typed<T>(value: T) -> T {
    value
}

/// Unwraps `result`, and compiles only if its type is `Result<T, trieseg::Error>`.
#[track_caller]
fn ok<T>(result: Result<T, trieseg::Error>) -> T {
    result.unwrap()
}

fn directory() -> TempDir {
    tempdir().unwrap()
}

fn read_segment(path: &Path) -> Segment {
    Segment::from_bytes(std::fs::read(path).unwrap()).unwrap()
}

/// A segment without values.
fn set_of(keys: impl IntoIterator<Item: AsRef<[u8]>>, options: Options) -> Segment {
    let directory = directory();
    let path = directory.path().join("set");
    let mut writer = SegmentWriter::create(&path, options).unwrap();
    keys.into_iter().for_each(|key| writer.add(key).unwrap());
    writer.finish().unwrap();
    read_segment(&path)
}

/// A segment with byte values.
fn map_of(entries: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>) -> Segment {
    let directory = directory();
    let path = directory.path().join("map");
    let mut writer = SegmentWriter::create(&path, Options::default()).unwrap();
    entries.into_iter().for_each(|(key, value)| writer.insert(key, value).unwrap());
    writer.finish().unwrap();
    read_segment(&path)
}

/// `WORDS`, each with its upper-case form as its value.
fn words() -> Segment {
    map_of(WORDS.map(|word| (word, word.to_uppercase())))
}

/// `MANY` keys, in order.
fn many_keys() -> impl Iterator<Item = [u8; 8]> {
    (0..MANY).map(u64::to_be_bytes)
}
