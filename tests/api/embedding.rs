//! What an engine needs to embed segments: its own writer and files, cursors and merges that can
//! leave their thread, and errors of the standard type.

use std::io::{self, ErrorKind, Write};
use std::ops::{ControlFlow, Range};

use trieseg::automata::Regex;
use trieseg::io::{BlockCache, FileRange};
use trieseg::merge::{Merge, Operation, OwnedMerge};
use trieseg::store::Snapshot;
use trieseg::{Error, SortingWriter};

use super::*;

fn keys(numbers: Range<u32>) -> impl DoubleEndedIterator<Item = String> + Clone {
    numbers.map(|number| format!("key {number:07}"))
}

/// A writer that takes a few bytes at a time, and fails once it has taken `room`.
struct Cramped {
    bytes: Vec<u8>,
    room: usize,
}

impl Write for Cramped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.len().min(7).min(self.room - self.bytes.len()) {
            0 => Err(ErrorKind::StorageFull.into()),
            len => self.bytes.write(&bytes[..len]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes 3,000 keys and their metadata to `out`, by the sorted writer, the sorting one or a merge.
fn write_by(method: usize, out: &mut Cramped) -> trieseg::Result<u64> {
    if method == 0 {
        let mut writer = SortingWriter::new(out, Options::default())?;
        keys(0..3000).rev().try_for_each(|key| writer.add(key))?;
        writer.set_metadata("last");
        return Ok(writer.finish()?.file_bytes);
    }
    let mut writer = SegmentWriter::new(out, Options::default().metadata("first"))?;
    match method {
        1 => keys(0..3000).try_for_each(|key| writer.add(key))?,
        _ => Merge::new(&[0..2000, 1000..3000].map(keys).map(segment)).write_to(&mut writer)?,
    }
    writer.set_metadata("last");
    Ok(writer.finish()?.file_bytes)
}

#[test]
fn any_writer_gets_the_bytes_of_the_file_or_its_own_error() {
    let file = std::fs::read(write(keys(0..3000), Options::default().metadata("last"))).unwrap();
    for method in 0..3 {
        let mut out = Cramped { bytes: Vec::new(), room: file.len() };
        assert_eq!(write_by(method, &mut out).unwrap(), file.len() as u64);
        assert!(out.bytes == file);
        for room in [0, 20, file.len() / 2, file.len() - 1] {
            let mut out = Cramped { bytes: Vec::new(), room };
            let error = io::Error::from(write_by(method, &mut out).unwrap_err());
            assert_eq!(error.kind(), ErrorKind::StorageFull);
            assert!(Segment::from_bytes(out.bytes).is_err());
        }
    }
}

#[test]
fn a_file_that_shrinks_is_an_error_and_not_a_signal() {
    let path = write(keys(0..3000), Options::default());
    let file = FileRange::open(&path).unwrap();
    let segment = Segment::from_reader(file, &BlockCache::new(0)).unwrap();
    assert!(segment.contains("key 0000007").unwrap() && !segment.contains("key").unwrap());
    std::fs::File::create(&path).unwrap();
    let error = segment.contains("key 0000007").unwrap_err();
    assert!(matches!(&error, Error::Io { path: named, .. } if *named == *path), "{error}");
    let error = io::Error::from(error);
    assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
    assert!(error.downcast::<Error>().is_ok());
}

#[test]
fn owned_cursors_go_on_where_they_were_after_their_segment_is_dropped() {
    let segment = segment(keys(0..3000));
    let snapshot = Snapshot::from(segment.clone());
    let regex = || Regex::new("key .*00").unwrap();
    let (mut cursor, mut search) = (segment.cursor().reverse(), segment.search(regex()));
    let (mut of_snapshot, mut in_snapshot) = (snapshot.cursor(), snapshot.search(regex()));
    assert!(cursor.next_entry().unwrap().is_some() && search.next_entry().unwrap().is_some());
    assert!(of_snapshot.next_entry().unwrap().is_some());
    assert!(in_snapshot.next_entry().unwrap().is_some());
    let (cursor, search) = (cursor.into_owned(), search.into_owned());
    let (of_snapshot, in_snapshot) = (of_snapshot.into_owned(), in_snapshot.into_owned());
    drop((segment, snapshot));
    let thread = std::thread::spawn(move || {
        let bytes = |numbers| keys(numbers).map(String::into_bytes);
        assert_lists(cursor, keys(0..2999).rev());
        let hundreds = || bytes(100..3000).step_by(100);
        assert!(search.into_iter().map(|entry| entry.unwrap().key).eq(hundreds()));
        assert!(of_snapshot.into_iter().map(|entry| entry.unwrap().0).eq(bytes(1..3000)));
        assert!(in_snapshot.into_iter().map(|entry| entry.unwrap().0).eq(hundreds()));
    });
    thread.join().unwrap();
}

#[test]
fn an_owned_merge_runs_on_another_thread() {
    let (path, inputs) = (scratch(), [0..2000, 1000..3000].map(keys).map(segment));
    let listed = OwnedMerge::new(inputs.clone()).range("key 0002990"..).cursor().unwrap();
    let (merge, output) = (OwnedMerge::new(inputs), path.to_path_buf());
    let thread = std::thread::spawn(move || {
        merge.write(output, Options::default()).map(|_| listed.into_iter().count())
    });
    assert_eq!(thread.join().unwrap().unwrap(), 10);
    assert_lists(Segment::open(&path).unwrap().cursor(), keys(0..3000));
}

#[test]
fn a_cancelled_merge_leaves_the_old_file_and_cannot_be_finished() {
    let path = write(["old"], Options::default());
    let inputs = [0..200_000, 100_000..300_000].map(keys).map(segment);
    // `Rc` shows that `Merge` takes closures that are not `Send`.
    let done = std::rc::Rc::new(std::cell::Cell::new(0));
    let merge = || Merge::new(&inputs).progress(|keys| done.set(keys)).cancel_if(|| done.get() > 0);
    assert!(matches!(merge().write(&path, Options::default()), Err(Error::Cancelled { .. })));
    assert!(done.replace(0) < 300_000);
    assert_lists(Segment::open(&path).unwrap().cursor(), ["old"]);

    let mut writer = SegmentWriter::new(Vec::new(), Options::default()).unwrap();
    assert!(matches!(merge().write_to(&mut writer), Err(Error::Cancelled { .. })));
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed { .. })));
}

#[test]
fn a_merge_can_be_cancelled_while_its_last_keys_are_compressed() {
    let inputs = [0..200_000, 100_000..300_000].map(keys).map(segment);
    let snapshots = inputs.clone().map(Snapshot::from);
    for are_stores in [false, true] {
        let file = tempfile::tempfile().unwrap();
        let mut writer = SegmentWriter::new(&file, Options::default()).unwrap();
        let len = || file.metadata().unwrap().len();
        let header_len = len();
        let has_keys = || len() > header_len;
        let merged = match are_stores {
            false => Merge::new(&inputs).cancel_if(has_keys).write_to(&mut writer),
            true => {
                Snapshot::merge_with_progress(&snapshots, Operation::Union, &mut writer, |_, _| {
                    if has_keys() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                })
            }
        };
        assert!(matches!(merged, Err(Error::Cancelled { .. })), "{merged:?}");
    }
}

#[test]
fn many_small_merges_into_one_writer_take_no_more_space_than_their_keys() {
    let new_writer = || SegmentWriter::new(Vec::new(), Options::default()).unwrap();
    let (mut merged, mut added) = (new_writer(), new_writer());
    for start in (0..3000).step_by(60) {
        let inputs = [start..start + 40, start + 20..start + 60].map(keys).map(segment);
        Merge::new(&inputs).write_to(&mut merged).unwrap();
    }
    keys(0..3000).for_each(|key| added.add(key).unwrap());
    assert_eq!(merged.finish().unwrap(), added.finish().unwrap());
}

#[test]
fn a_merge_of_nothing_leaves_the_kind_of_value_open() {
    let mut writer = SegmentWriter::new(Vec::new(), Options::default()).unwrap();
    Merge::new([]).write_to(&mut writer).unwrap();
    writer.insert("walk", "12").unwrap();
    let segment = Segment::from_bytes(writer.finish_into_inner().unwrap().0).unwrap();
    assert_eq!(segment.get("walk").unwrap().as_deref(), Some(&b"12"[..]));
}
