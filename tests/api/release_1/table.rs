//! The index of a sorted file.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::ops::Range;

use trieseg::table::{IndexedTable, TableIndex, TableIndexWriter};
use trieseg::{Options, Sizes, Summary};

use super::arguments::{OnlyOwner, bytes, path};
use super::{directory, ok, typed};

#[test]
fn an_index_locates_and_reads_all_records_of_a_key() {
    let directory = directory();
    let [table, file] = ["table", "index"].map(|name| directory.path().join(name));
    std::fs::write(&table, "ant=6;bee=6;bee=4;cat=4;").unwrap();
    let options = Options::default().metadata("mine").filter(true);
    let mut writer =
        ok::<TableIndexWriter>(TableIndexWriter::create(path(&file), path(&table), options));
    for (key, offset) in [("ant", 0_u64), ("bee", 6), ("bee", 12), ("cat", 18)] {
        ok::<()>(writer.add(bytes!(key), offset));
    }
    assert_eq!(ok::<Summary>(writer.finish()).keys, 3);

    let stored = OnlyOwner(std::fs::read(&file).unwrap());
    for index in [TableIndex::open(path(&file)), TableIndex::from_bytes(stored)] {
        let index = ok::<TableIndex>(index);
        assert!(typed::<u64>(index.len()) == 3 && !typed::<bool>(index.is_empty()));
        assert_eq!(ok::<&[u8]>(index.metadata()), b"mine");
        assert_eq!(ok::<Sizes>(index.sizes()).file, file.metadata().unwrap().len());
        assert_eq!(ok::<Range<u64>>(index.locate(bytes!("bee"))), 6..18);
        assert_eq!(ok(index.locate("cat")), 18..24);
        ok::<()>(index.verify());

        let indexed = ok::<IndexedTable>(index.clone().with_table(path(&table)));
        let mut records = b"old".to_vec();
        assert_eq!(ok::<u64>(indexed.read(bytes!("bee"), &mut records)), 6);
        assert_eq!(records, b"bee=6;bee=4;");
        ok(indexed.read("cow", &mut records));
        assert!(!records.starts_with(b"cow"));
        assert_eq!(typed::<&TableIndex>(indexed.index()).len(), 3);
        ok::<()>(indexed.verify());
    }
}

#[test]
fn an_empty_table_has_an_empty_index() {
    let directory = directory();
    let [table, file] = ["table", "index"].map(|name| directory.path().join(name));
    std::fs::write(&table, "").unwrap();
    // The two paths need not have one type.
    ok(ok(TableIndexWriter::create(file.to_str().unwrap(), table, Options::default())).finish());
    let index = ok(TableIndex::open(file));
    assert!(index.is_empty() && ok(index.locate("ant")).is_empty());
}
