//! Tests of the table index: the byte ranges that it returns, its size, and the input that it
//! refuses.

use trieseg::Error;
use trieseg::io::FileRange;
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

#[test]
fn ranges_and_floors_lie_within_256_keys_of_their_records() {
    for fast_hash in [false, true] {
        check_ranges_and_floors(Options::default().fast_hash(fast_hash));
    }
}

fn check_ranges_and_floors(options: Options) {
    let (mut random, table_path, path) = (fastrand::Rng::with_seed(7), scratch(), scratch());
    // Over half a million distinct keys take two partitions.
    let mut keys = Vec::from_iter((0..700_000).map(|_| random.u32(1 << 20..1 << 23).to_be_bytes()));
    keys.sort_unstable();
    std::fs::write(&table_path, keys.as_flattened()).unwrap();
    let mut writer = TableIndexWriter::create(&path, &table_path, options).unwrap();
    keys.iter().zip(0..).for_each(|(key, number)| writer.add(key, 4 * number).unwrap());
    writer.finish().unwrap();
    let table = TableIndex::open(&path)
        .unwrap()
        .with_table_reader(FileRange::open(&table_path).unwrap())
        .unwrap();
    let (index, sizes) = (table.index(), table.index().sizes().unwrap());
    assert!(sizes.partition_count > 1);
    let keys_in = |start: u64, end: u64| {
        keys[start as usize / 4..end as usize / 4].chunk_by(PartialEq::eq).count()
    };
    let offset = |bound: [u8; 4]| 4 * keys.partition_point(|key| *key < bound) as u64;
    for _ in 0..20_000 {
        let from = random.u32(..9 << 20);
        let to = from + (1 << random.u32(..20));
        let [from, next, to] = [from, from + 1, to].map(u32::to_be_bytes);
        let (found, exact) = (index.locate_range(from..to).unwrap(), offset(from)..offset(to));
        assert!(found.start <= exact.start && exact.end <= found.end);
        assert!(keys_in(found.start, exact.start) <= 256 && keys_in(exact.end, found.end) <= 256);
        assert!(index.locate_range(to..from).unwrap().is_empty());

        let floor = index.locate_floor(from).unwrap();
        let key = keys.get((offset(next) as usize / 4).wrapping_sub(1));
        assert!(key.is_none_or(|&key| floor.start <= offset(key) && offset(next) <= floor.end));
        assert!(keys_in(floor.start, floor.end) <= 257);
    }
    let mut bytes = Vec::new();
    table.read_bytes(index.locate_range(..).unwrap().start..u64::MAX, &mut bytes).unwrap();
    assert!(bytes == keys.as_flattened());
}
