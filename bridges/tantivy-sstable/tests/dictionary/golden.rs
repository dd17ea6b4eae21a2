//! Users have indexes with dictionaries like those in `tests/golden`, so every release must read them.
//! Neither the files nor their entries may ever change.

use std::path::{Path, PathBuf};

use tantivy_sstable::VoidSSTable;

use super::*;

/// A dictionary of each length has a file with values, and one without. The longest is read by ranges.
const LENGTHS: [u64; 4] = [0, 1, 33, 9000];

fn entries(len: u64) -> Vec<Entry> {
    let term = |n: u64| format!("{n:05}{}", ["", "ed", "ing", "s"][(n * n % 7 % 4) as usize]);
    let start = |n: u64| 5 * n + n * n % 5;
    (0..len).map(|n| (term(n).into(), n, start(n)..start(n + 1))).collect()
}

fn path(kind: &str, len: u64) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/golden/{kind}-{len}.sstable"))
}

#[test]
fn every_golden_dictionary_is_read_whole() {
    for len in LENGTHS {
        let [ranges, void] = ["ranges", "void"].map(|kind| std::fs::read(path(kind, len)).unwrap());
        let (ranges, entries) = (open(&ranges), entries(len));
        let void = tantivy_sstable::Dictionary::<VoidSSTable>::open(void.into()).unwrap();
        assert_eq!(drain(ranges.stream().unwrap()), entries);
        assert_eq!(void.num_terms(), entries.len());
        for (term, ord, value) in entries {
            assert_eq!(ranges.get(&term).unwrap(), Some(value));
            assert_eq!(void.term_ord(&term).unwrap(), Some(ord));
        }
    }
}

#[test]
#[ignore = "writes the files of a new length"]
fn write_missing_golden_files() {
    for len in LENGTHS.into_iter().filter(|&len| !path("void", len).exists()) {
        let (entries, mut void) = (entries(len), VoidSSTable::writer(Vec::new()));
        entries.iter().for_each(|(term, ..)| void.insert(term, &()).unwrap());
        std::fs::write(path("void", len), void.finish().unwrap()).unwrap();
        std::fs::write(path("ranges", len), write(Author::Trieseg, &entries)).unwrap();
    }
}
