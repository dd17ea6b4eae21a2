//! Imports a RocksDB database into a segment, reads the segment, and exports it as a new database.

use trieseg::{Options, Segment};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    let [source, imported, copy] =
        ["pages.db", "pages.seg", "copy.db"].map(|name| dir.path().join(name));
    let database = rocksdb::DB::open_default(&source)?;
    for page in 0..10_000 {
        database
            .put(format!("https://example.org/{page}"), format!("{{\"length\":{}}}", page * 7))?;
    }
    drop(database);

    let summary = trieseg_rocksdb::Import::database(&source)
        .write(&imported, Options::default().filter(true))?;
    println!("{} keys in {} bytes", summary.keys, summary.file_bytes);
    let segment = Segment::open(&imported)?;
    assert_eq!(segment.get("https://example.org/6")?.as_deref(), Some(&br#"{"length":42}"#[..]));

    trieseg_rocksdb::export_database(&segment, &copy)?;
    assert!(rocksdb::DB::open_default(&copy)?.get("https://example.org/6")?.is_some());
    Ok(())
}

#[test]
fn it_runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
