//! A simple, slow reader that follows `docs/format.md` and shares no code with the library. It
//! proves that this specification is complete, so base any change here on the specification alone.

mod codes;
mod container;
mod cuts;
mod filter;
mod hash;
mod index;
mod keys;
mod segment;
mod store;
mod succinct;
mod table;
mod values;
mod whole;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use trieseg::ValueKind;
use trieseg::whole::Paths;

use super::golden;
use super::samples::{self, Entries, Kind, Sample};
use segment::Segment;

macro_rules! feature {
    ($($name:ident),* $(,)?) => {
        /// Parts of the format that only some files use. The test fails unless the samples cover
        /// them all, since a part of the specification could otherwise go untested unnoticed.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum Feature { $($name),* }
        const ALL_FEATURES: &[Feature] = &[$(Feature::$name),*];
    };
}

feature! {
    SecondPartition, IndexChild, IndexSample,
    Stem, PlainLabels, TwoByteCode, RunAmongCodes,
    UncompressedValues, FrameAlone, FrameWithDictionary,
    ColumnOfWidth0, ColumnOfMiddleWidth, ColumnOfWidth64, RisingColumn, SummedColumn,
    FilterOfOneChecksum, FilterOfTwoChecksums, Tombstones,
    DirectoryOfTree, DirectoryOfEnds, DirectoryOfWidths, RangeMin, RangeMinOfTwoLevels,
}

thread_local!(static UNSEEN: RefCell<BTreeSet<Feature>> = RefCell::default());

fn mark_seen(feature: Feature) {
    UNSEEN.with_borrow_mut(|unseen| unseen.remove(&feature));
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
        Kind::TableIndex => {
            let (metadata, offsets) = table::read(&read(name), &read(&samples::TABLE), &keys);
            assert_eq!(metadata, samples::TABLE_METADATA.as_bytes());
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
        Kind::Store { combine } => {
            let (merge_operator, live) = store::read(&directory.join(name));
            assert_eq!(merge_operator.as_deref(), combine.then_some("append"));
            assert!(live == *entries);
        }
    }
}

#[test]
fn the_format_page_is_enough_to_read_every_sample() {
    let (samples, fresh) = (samples::all(), tempfile::tempdir().unwrap());
    samples.iter().for_each(|sample| sample.write(fresh.path()).unwrap());
    for directory in [&golden(), fresh.path()] {
        UNSEEN.set(ALL_FEATURES.iter().copied().collect());
        for sample in &samples {
            // The output is shown only on a failure, and names the file, which the assertions do
            // not.
            println!("{}", directory.join(sample.name).display());
            assert_holds(directory, sample);
        }
        assert_eq!(UNSEEN.take(), BTreeSet::new(), "no sample has these");
    }
}
