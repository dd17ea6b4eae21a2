//! The fuzz target body for the external sort: its scratch file is mutated, and the checksums are
//! recomputed.

use trieseg_storage::checksum;

use super::disk::{DIRECTORY, Disk};
use super::{with_limits, written_on};
use crate::store::{Store, StoreOptions};
use crate::{Effort, Segment, SortingWriter, ValueKind};

/// The first byte chooses the kind of value, whether a `SortingWriter` or a store's batch sorts,
/// and whether the keys are long enough for frames to be compressed. Each following group of four
/// bytes overwrites one byte of the scratch file: it gives the frame's number, a two-byte offset in
/// the frame's body, and the new byte.
///
/// The sort may fail or produce other keys, but any segment that it writes must verify.
pub fn scratch(input: &[u8]) {
    let Some((&flags, changes)) = input.split_first() else { return };
    let (disk, changes, mut number) = (Disk::default(), changes.as_chunks::<4>().0.to_vec(), 0);
    disk.drive().changes_scratch = Some(Box::new(move |frame| {
        let (header, body) = frame.split_at_mut(8);
        for &[_, low, high, byte] in changes.iter().filter(|change| change[0] % 32 == number % 32) {
            body[usize::from(u16::from_le_bytes([low, high])) % body.len()] = byte;
        }
        header[4..].copy_from_slice(&checksum(body).to_le_bytes());
        number = u8::wrapping_add(number, 1);
    }));
    let kind = [ValueKind::Bytes, ValueKind::Columns(1)][usize::from(flags & 1)];
    let options = with_limits(16, 1 << 20).effort(Effort::Fast).values(kind).memory(600);
    let padding = "/long".repeat(if flags & 4 == 0 { 0 } else { 60 });
    let mut entries =
        (0..120_u64).map(|n| (format!("key {}{padding}", n * 37 % 101), n.to_le_bytes()));
    if flags & 2 == 0 {
        let sorted = written_on(&disk, options, |path, options| {
            let mut writer = SortingWriter::create(path, options)?;
            entries.try_for_each(|(key, value)| writer.insert(key, value))?;
            writer.finish()
        });
        return sorted
            .into_iter()
            .for_each(|file| Segment::from_bytes(file).unwrap().verify().unwrap());
    }
    let options = StoreOptions::default().segments(disk.options(options)).background(false);
    let store =
        Store::open(DIRECTORY, options.combine("last", |_, all| Ok(all[all.len() - 1].clone())));
    let store = store.unwrap();
    let mut batch = store.batch().unwrap();
    let filled = entries.try_for_each(|(key, value)| match value[0] % 9 {
        0 => batch.delete(key),
        _ => batch.insert(key, value),
    });
    let _ = filled.and_then(|()| batch.commit());
    store.snapshot().verify().unwrap();
}
