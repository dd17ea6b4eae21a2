//! A program written against release 2, which uses every public item that the release added to the
//! library.
//!
//! **This file is never edited.** If a change stops it from compiling, the change is wrong. It is only
//! compiled, as it guards names, types and bounds. The other tests hold what the items do.

#![allow(warnings, clippy::restriction, reason = "a frozen program cannot follow new lints")]

use std::io::{self, Write};
use std::ops::{Bound, ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use trieseg::automata::{Fuzzy, FuzzyOptions, Regex};
use trieseg::io::{AtomicFile, BlockCache, Destination, FileRange, ReadAt, SuppliedRanges};
use trieseg::merge::{Merge, MergeCursor, Operation, OwnedMerge};
use trieseg::repair::{Loss, Report};
use trieseg::store::{
    Batch, Snapshot, SnapshotCursor, SnapshotSearch, Statistics, Store, StoreOptions,
};
use trieseg::table::{IndexedTable, TableIndex, TableIndexWriter};
use trieseg::{
    Cursor, Error, IntoIter, KeyRange, Options, OwnedEntry, Result, Search, Segment, SegmentWriter,
    SortingWriter, Summary, Value,
};

/// Keys that meet no more than the bounds of this release: they are neither `Send` nor `Clone`.
fn keys() -> impl IntoIterator<Item = impl AsRef<[u8]>> {
    [Rc::<[u8]>::from(&b"key"[..])]
}

fn owned<T: Send + 'static>(_: T) {}

fn shared<T: Clone + Send + Sync + std::fmt::Debug + 'static>(_: &T) {}

/// Implements only what it must.
struct Least;

impl ReadAt for Least {
    fn size(&self) -> u64 {
        0
    }

    fn read_at(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
        Ok(())
    }
}

fn readers(reader: Arc<dyn ReadAt>, file: std::fs::File) -> Result<()> {
    let _: io::Result<()> = reader.read_many(&mut [(0, &mut [0][..])]);
    let _: io::Result<Box<dyn AsRef<[u8]> + Send + Sync>> = reader.read_pinned(0..1);
    let _: PathBuf = reader.name();
    let cache = BlockCache::new(1_usize);
    let _: usize = cache.used_bytes();
    let range: FileRange = FileRange::open("file")?.slice(0..1_u64);
    let _: FileRange = FileRange::new(file, "name")?;
    let supplied = SuppliedRanges::new(1_u64, "name");
    let _: Vec<Range<u64>> = supplied.take_missing();
    supplied.insert(0_u64, &b"bytes"[..]);
    supplied.clear();
    (shared(&cache), shared(&range), shared(&supplied));

    let _: Segment = Segment::from_reader(reader, &cache)?.with_reader(supplied);
    let _: Segment = Segment::from_reader_pinned(Box::new(range))?;
    let _: TableIndex = TableIndex::from_reader(Least, &cache)?;
    let open = |_: &str| io::Result::Ok(Least);
    let _: Snapshot = Snapshot::from_readers("name", open, &cache, &StoreOptions::default())?;
    Ok(())
}

fn segments(segment: &Segment) -> Result<()> {
    let _: (bool, u64) = (segment.has_fast_hash(), segment.fingerprint());
    let _: Vec<u64> = segment.hash_many(keys())?;
    let _: Vec<Option<Value>> = segment.get_many(keys())?;
    let _: Vec<Option<Vec<u8>>> = segment.key_many(0..1_u64)?;
    let ranks: Range<u64> = segment.approximate_ranks("a".."b");
    let _: Vec<Range<u64>> = segment.byte_ranges(ranks)?;
    owned::<Cursor<'static>>(segment.cursor().into_owned());
    owned::<Search<'static, Regex>>(segment.search(Regex::new("a")?).into_owned());
    let options: FuzzyOptions = FuzzyOptions::default().prefix(true).transpositions(true);
    let mut search: IntoIter<_> = segment.search(Fuzzy::with_options("a", 1, options)?).into_iter();
    let _: Option<Result<OwnedEntry>> = search.next();
    Ok(())
}

fn writers(out: &mut dyn Write, segments: Vec<Segment>) -> Result<()> {
    let options = || Options::default().fast_hash(true).scratch_directory(Path::new("scratch"));
    let _: SegmentWriter<AtomicFile> = SegmentWriter::create("file", options())?;
    let _: SortingWriter<AtomicFile> = SortingWriter::create("file", options())?;
    let mut sorting = SortingWriter::new(Vec::new(), options())?;
    sorting.set_metadata("metadata");
    let _: (Vec<u8>, Summary) = sorting.finish_into_inner()?;
    let mut writer = SegmentWriter::new(out, options())?;
    writer.set_metadata(b"metadata");
    merges(segments, &mut writer)?;
    let _: (&mut dyn Write, Summary) = writer.finish_into_inner()?;
    Ok(())
}

fn merges(segments: Vec<Segment>, writer: &mut SegmentWriter<impl Destination>) -> Result<()> {
    let mut calls = Rc::new(0);
    let is_cancelled = || std::mem::take(&mut calls) == Rc::new(1);
    Merge::new(&segments).cancel_if(is_cancelled).write_to(writer)?;
    let merge = || {
        OwnedMerge::new(segments.clone())
            .operation(Operation::Union)
            .range(KeyRange::prefix("a"))
            .combine(|_: &[u8], values: &[Value]| Ok(values[0].clone()))
            .on_rank(|_: usize, _: u64, _: u64| ())
            .progress(|_: u64| ())
            .cancel_if(|| false)
    };
    owned(merge());
    owned::<MergeCursor<'static>>(merge().cursor()?);
    let _: Option<Result<(Vec<u8>, Value)>> = merge().cursor()?.into_iter().next();
    let _: Summary = merge().write("file", Options::default())?;
    merge().write_to(writer)?;
    let snapshots = Vec::from_iter(segments.iter().cloned().map(Snapshot::from));
    Snapshot::merge(&snapshots, Operation::Union, writer)?;
    let progress = |_: u64, _: u64| ControlFlow::Continue(calls = Rc::new(2));
    Snapshot::merge_with_progress(&snapshots, Operation::Union, writer, progress)
}

fn stores(store: &Store) -> Result<()> {
    let _: StoreOptions = StoreOptions::default().check_combine(false);
    let _: Vec<Error> = store.compaction_faults();
    let mut batch = store.batch()?;
    let _: [bool; 2] = [batch.contains("key")?, batch.add_if_new("key")?];
    let _: [Vec<bool>; 2] = [batch.contains_many(keys())?, batch.add_many_if_new(keys())?];
    let _: Option<Value> = batch.get("key")?;
    owned::<Batch<'static>>(batch.into_owned());

    let snapshot = store.snapshot();
    let _: (u64, bool, Option<&str>) =
        (snapshot.len()?, snapshot.is_empty()?, snapshot.combine_name());
    let _: Vec<bool> = snapshot.contains_many(keys())?;
    let _: Vec<Option<Value>> = snapshot.get_many(keys())?;
    let _: [Option<(Vec<u8>, Value)>; 2] = [snapshot.floor("key")?, snapshot.ceiling("key")?];
    let _: Summary = snapshot.backup("directory")?;
    let search = || Regex::new("a").map(|regex| snapshot.cursor().search(regex));
    owned::<SnapshotCursor<'static>>(snapshot.cursor().into_owned());
    owned::<SnapshotSearch<'static, Regex>>(search()?.into_owned());
    let _: [Option<Result<(Vec<u8>, Value)>>; 2] =
        [snapshot.cursor().into_iter().next(), search()?.into_iter().next()];
    let _: [u16; 3] = [
        snapshot.format_version(),
        Segment::open("a.seg")?.format_version(),
        trieseg::table::TableIndex::open("a.idx")?.format_version(),
    ];
    let it: Statistics = snapshot.statistics();
    let _: [u64; 5] = [it.sorted_runs, it.segments, it.file_bytes, it.entries, it.tombstones];
    let _: [u64; 2] = [it.due_compactions, it.due_compaction_bytes];
    Ok(())
}

fn repairs() -> Result<()> {
    let _: Report = Segment::repair("file", "output", Options::default())?;
    let report: Report = Store::repair("directory", "output", StoreOptions::default())?;
    let _: (bool, bool, Summary) = (report.is_complete(), report.lost_metadata, report.saved);
    for loss in report.losses {
        let _: String = Loss::to_string(&loss);
        let _: (Bound<Vec<u8>>, Bound<Vec<u8>>) = loss.range;
        let _: (bool, u64) = (loss.lost_tombstones, loss.stale_keys);
        match loss.cause {
            Error::CannotRepair { path, reason, .. } => drop::<(PathBuf, String)>((path, reason)),
            other => drop(io::Error::from(other)),
        }
    }
    Ok(())
}

fn tables(index: TableIndex, mut writer: TableIndexWriter) -> Result<()> {
    writer.set_metadata("metadata");
    let _: [Range<u64>; 2] = [index.locate_range("a".."b")?, index.locate_floor("a")?];
    let table: IndexedTable = index.with_table_reader(Least)?;
    table.read_bytes(0..1_u64, &mut Vec::new())
}
