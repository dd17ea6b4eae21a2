//! A simple, slow reader that follows `docs/format.md` and shares no code with the library. It
//! proves that this specification is complete, so base any change here on the specification alone.

mod blocks;
mod codes;
mod container;
mod cuts;
mod fast_hash;
mod filter;
mod hash;
mod index;
mod keys;
mod segment;
mod store;
mod succinct;
mod table;
mod tails;
mod values;
mod whole;
mod words;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use trieseg::ValueKind;
use trieseg::whole::Paths;

use super::samples::{self, Entries, Kind, Sample};
use super::{golden, golden_2, samples_2};
use segment::Segment;

macro_rules! features {
    ($($list:ident: $($name:ident),*;)*) => {
        /// Parts of the format that only some files use. The tests fail unless the samples cover
        /// them all, since a part of the specification could otherwise go untested unnoticed.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum Feature { $($($name,)*)* }
        $(const $list: &[Feature] = &[$(Feature::$name),*];)*
    };
}

features! {
    IN_BOTH_FORMATS:
        SecondPartition, IndexChild, IndexSample, TableIndex,
        UncompressedValues, FrameAlone, FrameWithDictionary,
        ColumnOfWidth0, ColumnOfMiddleWidth, ColumnOfWidth64, RisingColumn, SummedColumn,
        FilterOfOneChecksum, FilterOfTwoChecksums, Tombstones,
        DirectoryOfTree, DirectoryOfEnds, DirectoryOfWidths, RangeMin, RangeMinOfTwoLevels;
    IN_FORMAT_1:
        Stem, PlainLabels, TwoByteCode, RunAmongCodes;
    IN_FORMAT_2:
        NoDictionary, SecondEntryOfLead, LongWordWithInnerEnds, RawRun,
        SecondTrie, StemOfTrie, LongBlockStem, ZeroInSeparator, SecondHollowTrie, StemOfHollowTrie,
        Tails, SeveralHeads, OddKeys, Overlap, SecondPattern, SecondChunk, AlphabetOfAllBytes,
        FastHash, CodedValues, SparseValues, ZstdAmongCodedValues, Operands, StoreOfBothFormats;
}

thread_local!(static SEEN: RefCell<BTreeSet<Feature>> = RefCell::default());

fn mark_seen(feature: Feature) {
    SEEN.with_borrow_mut(|seen| seen.insert(feature));
}

pub fn entries_of_segment(path: &Path) -> Entries {
    Segment::read(&std::fs::read(path).unwrap(), None).entries
}

pub fn entries_of_store(directory: &Path) -> Entries {
    store::read(directory).1
}

fn assert_holds(directory: &Path, Sample { name, kind, entries }: &Sample) {
    let read = |name| std::fs::read(directory.join(name)).unwrap();
    let keys = Vec::from_iter(entries.keys().cloned());
    match *kind {
        Kind::Segment { values, metadata, .. } => {
            let file = read(name);
            let segment = Segment::read(&file, None);
            let kind_of_value = match values {
                ValueKind::None => None,
                ValueKind::Columns(columns) => Some(vec![2, columns]),
                _ => Some(vec![1, 0]),
            };
            assert_eq!(segment.kind_of_value, kind_of_value.as_deref());
            assert_eq!(segment.metadata, metadata.as_bytes());
            assert!(segment.entries == *entries);
        }
        Kind::TableIndex { table, metadata, .. } => {
            let (found, offsets) = table::read(&read(name), &read(&table), &keys);
            assert_eq!(found, metadata);
            assert!(offsets == *entries);
        }
        Kind::Dictionary { paths, compress } => {
            let centroid = paths == Paths::Centroid;
            let mut by_id = whole::string_dictionary(&read(name), centroid, compress);
            if centroid {
                by_id.sort();
            }
            assert!(by_id == keys);
        }
        Kind::Hash => whole::assert_monotone_hash(&read(name), &keys),
        Kind::Store { combine, .. } => {
            let (merge_operator, live) = store::read(&directory.join(name));
            assert_eq!(merge_operator.as_deref(), combine.then_some("append"));
            assert!(live == *entries);
        }
    }
}

/// Checks the file of `sample`, and returns the features that it has.
fn features_of(directory: &Path, sample: &Sample) -> BTreeSet<Feature> {
    // The output is shown only on a failure, and names the file, which the assertions do not.
    println!("{}", directory.join(sample.name).display());
    SEEN.take();
    assert_holds(directory, sample);
    SEEN.take()
}

#[track_caller]
fn assert_covers(seen: &BTreeSet<Feature>, wanted: &[Feature]) {
    let missing = Vec::from_iter(wanted.iter().filter(|feature| !seen.contains(feature)));
    assert!(missing.is_empty(), "{missing:?} not found among {seen:?}");
}

/// The features that the sample `name` is there to exercise.
fn purpose(name: &str) -> &'static [Feature] {
    use Feature::*;
    match name {
        "few.seg" => &[NoDictionary],
        "paths.seg" => &[LongWordWithInnerEnds, SecondTrie, StemOfTrie],
        "noisy.seg" => &[RawRun],
        "uuids.seg" => &[Tails, SecondChunk],
        "ids.seg" => &[Tails, AlphabetOfAllBytes],
        "users.seg" => &[Tails, SeveralHeads],
        "dense.seg" => &[Overlap],
        "odd.seg" => &[OddKeys],
        "mixed.seg" => &[SecondPattern],
        "prefix.seg" => &[LongBlockStem, StemOfHollowTrie],
        "zeros.seg" => &[ZeroInSeparator],
        "records.seg" => &[CodedValues, ZstdAmongCodedValues, RawRun],
        "sparse.seg" => &[SparseValues],
        "articles.seg" => &[FrameWithDictionary],
        "customers.idx" => &[TableIndex, SecondHollowTrie, StemOfHollowTrie],
        "customers-fast.idx" => &[TableIndex, FastHash],
        "store-of-both-formats" => &[StoreOfBothFormats, Tombstones],
        "store-with-operands" => &[Operands],
        _ => &[],
    }
}

#[test]
fn the_format_page_is_enough_to_read_every_golden_file_of_format_1() {
    let seen = samples::all().iter().flat_map(|sample| features_of(&golden(), sample)).collect();
    assert_covers(&seen, &[IN_BOTH_FORMATS, IN_FORMAT_1].concat());
}

/// Reads the samples of format 2 in `directory`.
fn assert_covers_format_2(directory: &Path) {
    // The succinct structures' directories are those of the whole-set files, which have one version.
    let whole = samples::all()
        .into_iter()
        .filter(|it| matches!(it.kind, Kind::Dictionary { .. } | Kind::Hash));
    let mut seen = BTreeSet::from_iter(whole.flat_map(|sample| features_of(&golden(), &sample)));
    for sample in samples_2::all() {
        let features = features_of(directory, &sample);
        assert_covers(&features, purpose(sample.name));
        seen.extend(features);
    }
    assert_covers(&seen, &[IN_BOTH_FORMATS, IN_FORMAT_2].concat());
}

#[test]
fn the_format_page_is_enough_to_read_every_golden_file_of_format_2() {
    assert_covers_format_2(&golden_2());
}

#[test]
fn the_format_page_is_enough_to_read_what_is_written_now() {
    let directory = tempfile::tempdir().unwrap();
    samples_2::all().iter().for_each(|sample| sample.write(directory.path()).unwrap());
    assert_covers_format_2(directory.path());
}
