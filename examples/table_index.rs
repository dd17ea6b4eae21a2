//! Builds a table index of a sorted file of binary records, and looks up a present and an absent
//! key. The index stores no keys, so the caller must check the key of the record that it reads.

use trieseg::Options;
use trieseg::table::{TableIndex, TableIndexWriter};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let (table_path, index_path) = (directory.path().join("table"), directory.path().join("index"));
    // A record is a big-endian id and its text.
    let records = (0..100_000_u64).map(|n| ((n * 3).to_be_bytes(), format!("record {}", n * 3)));
    std::fs::write(
        &table_path,
        Vec::from_iter(records.clone().flat_map(|(id, text)| [&id, text.as_bytes()].concat())),
    )?;

    let (mut writer, mut offset) =
        (TableIndexWriter::create(&index_path, &table_path, Options::default())?, 0);
    for (id, text) in records {
        writer.add(id, offset)?;
        offset += (id.len() + text.len()) as u64;
    }
    println!("{} bytes index a table of {offset}", writer.finish()?.file_bytes);

    let (table, mut record) = (TableIndex::open(&index_path)?.with_table(&table_path)?, Vec::new());
    for (id, expected) in [(300_u64, Some(&b"record 300"[..])), (301, None)] {
        table.read(id.to_be_bytes(), &mut record)?;
        assert_eq!(record.strip_prefix(&id.to_be_bytes()), expected);
    }
    Ok(())
}

#[test]
fn it_runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
