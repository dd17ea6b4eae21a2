//! A plain, slow reader that follows `docs/format.md` and shares no code with the library. It shows
//! that the page is enough, so change it only by what the page says.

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

macro_rules! rare {
    ($($name:ident),* $(,)?) => {
        /// What the samples could stop containing unnoticed, leaving a part of the page untested.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum Rare { $($name),* }
        const ALL_RARE: &[Rare] = &[$(Rare::$name),*];
    };
}

rare! {
    SecondPartition, IndexChild, IndexSample,
    Stem, PlainLabels, TwoByteCode, RunAmongCodes,
    UncompressedValues, FrameAlone, FrameWithDictionary,
    ColumnOfWidth0, ColumnOfMiddleWidth, ColumnOfWidth64, RisingColumn, SummedColumn,
    FilterOfOneChecksum, FilterOfTwoChecksums, Tombstones,
    DirectoryOfTree, DirectoryOfEnds, DirectoryOfWidths, RangeMin, RangeMinOfTwoLevels,
}

thread_local!(static UNSEEN: RefCell<BTreeSet<Rare>> = RefCell::default());

fn saw(rare: Rare) {
    UNSEEN.with_borrow_mut(|unseen| unseen.remove(&rare));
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
            let (function, live) = store::read(&directory.join(name));
            assert_eq!(function.as_deref(), combine.then_some("append"));
            assert!(live == *entries);
        }
    }
}

#[test]
fn the_format_page_is_enough_to_read_every_sample() {
    let (samples, fresh) = (samples::all(), tempfile::tempdir().unwrap());
    samples.iter().for_each(|sample| sample.write(fresh.path()).unwrap());
    for directory in [&golden(), fresh.path()] {
        UNSEEN.set(ALL_RARE.iter().copied().collect());
        for sample in &samples {
            // Shown only on a failure, whose assertion does not know the file.
            println!("{}", directory.join(sample.name).display());
            assert_holds(directory, sample);
        }
        assert_eq!(UNSEEN.take(), BTreeSet::new(), "no sample has these");
    }
}
