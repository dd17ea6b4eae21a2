//! Tests of the store on the simulated disk. This file has their shared helpers.

mod backups;
mod compaction;
mod concurrency;
mod crashes;
mod faults;
mod files;
mod group_commit;
mod model;

use std::path::PathBuf;

use super::cursors::Model;
use super::disk::{DIRECTORY, Disk};
use super::*;
use crate::store::{Snapshot, Store, StoreOptions};
use crate::{Error, Value, ValueKind};

/// Options for a store on `disk`, with byte values, tiny blocks and no background compaction.
fn on(disk: &Disk) -> StoreOptions {
    let segments =
        disk.options(with_limits(16, 3000)).effort(crate::Effort::Fast).values(ValueKind::Bytes);
    StoreOptions::default().segments(segments).background(false)
}

/// A merge operator that appends. It is associative, and reveals any operand that is lost, repeated
/// or out of order.
pub(super) fn appending(options: StoreOptions) -> StoreOptions {
    options.combine("append", |_, values| {
        Ok(Vec::from_iter(values.iter().flat_map(|value| value.to_vec())).into())
    })
}

pub(super) fn entries_of(snapshot: &Snapshot) -> Result<Model> {
    let owned = |(key, value): (_, Value)| (key, value.to_vec());
    snapshot.cursor().into_entries().map(|entry| entry.map(owned)).collect()
}

fn put<'a>(store: &Store, keys: impl IntoIterator<Item = &'a Key>, value: &str) {
    let mut batch = store.batch().unwrap();
    keys.into_iter().for_each(|key| batch.insert(key, value).unwrap());
    batch.commit().unwrap();
}

fn segment_of<'a>(
    keys: impl IntoIterator<Item = &'a Key>,
    value: &[u8],
    options: Options,
) -> Segment {
    let bytes = written(|path| {
        let mut writer = SegmentWriter::create(path, options.values(ValueKind::Bytes))?;
        keys.into_iter().try_for_each(|key| writer.insert(key, value))?;
        writer.finish().map(drop)
    });
    Segment::from_bytes(bytes).unwrap()
}

fn segment_files(disk: &Disk) -> Vec<(PathBuf, Vec<u8>)> {
    disk.files()
        .into_iter()
        .filter(|(path, _)| path.extension().is_some_and(|end| end == "seg" || end == "del"))
        .collect()
}

/// Polls `attempt` until it returns a value, for about a minute at most.
fn eventually<T>(attempt: impl Fn() -> Option<T>) -> T {
    let pause = |_: &_| std::thread::sleep(std::time::Duration::from_millis(5));
    (0..12_000).inspect(pause).find_map(|_| attempt()).unwrap()
}
