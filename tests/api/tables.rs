//! Tests of the table index: the byte ranges that it returns, its size, and the input that it
//! refuses.

use trieseg::Error;
use trieseg::table::{TableIndex, TableIndexWriter};

use super::*;

#[test]
fn each_key_leads_to_exactly_its_records() {
    let (mut random, mut table, mut ranges) = (fastrand::Rng::with_seed(6), Vec::new(), Vec::new());
    let (table_path, path) = (scratch(), scratch());
    for n in 0..600_000_u32 {
        let start = table.len() as u64;
        table.resize(table.len() + random.usize(2..90), 0);
        ranges.push(((n * 7).to_be_bytes(), start..table.len() as u64));
    }
    std::fs::write(&table_path, table).unwrap();
    for filter in [false, true] {
        let mut writer = TableIndexWriter::create(
            &path,
            &table_path,
            Options::default().filter(filter).metadata("ours"),
        )
        .unwrap();
        for (key, range) in &ranges {
            writer.add(key, range.start).and_then(|()| writer.add(key, range.end - 1)).unwrap();
        }
        assert_eq!(writer.finish().unwrap().keys, 600_000);
        let index = TableIndex::open(&path).unwrap();
        assert!(ranges.iter().all(|(key, range)| index.locate(key).unwrap() == *range));
        let filtered_out =
            (0..10_000_u32).filter(|n| index.locate((n * 7 + 1).to_be_bytes()).unwrap().is_empty());
        assert_eq!(filtered_out.count() > 9800, filter);
        let sizes = index.sizes().unwrap();
        assert!(
            sizes.keys == 0
                && sizes.file - sizes.filter < 1_500_000
                && index.metadata().unwrap() == b"ours"
        );
    }
    assert!(matches!(Segment::open(&path), Err(Error::WrongKind { .. })));
    assert!(matches!(
        TableIndex::open(write(["a"], Options::default())),
        Err(Error::WrongKind { .. })
    ));
}

#[test]
fn bad_offsets_and_a_table_that_grows_meanwhile_are_refused() {
    let (table, path) = (scratch(), scratch());
    std::fs::write(&table, "a;b;").unwrap();
    let mut writer = TableIndexWriter::create(&path, &table, Options::default()).unwrap();
    writer.add("b", 2).unwrap();
    assert!(
        [0, 2, 4]
            .into_iter()
            .all(|offset| matches!(writer.add("c", offset), Err(Error::BadOffset { .. })))
    );
    assert!(matches!(writer.add("a", 3), Err(Error::OutOfOrder { .. })));
    std::fs::write(&table, "a;b;c;").unwrap();
    assert!(matches!(writer.finish(), Err(Error::TableChanged { .. })));
}
