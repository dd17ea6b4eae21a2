//! What the writer accepts, and what it writes.

use std::io::ErrorKind;

use tantivy_sstable::{MonotonicU64SSTable, VecU32ValueSSTable, VoidSSTable};

use super::*;

#[test]
fn a_bad_term_is_refused_and_the_writer_goes_on() {
    let mut writer = RangeSSTable::writer(Vec::new());
    writer.insert("b", &(0..1)).unwrap();
    for term in [&b"a"[..], b"b", &vec![b'c'; trieseg::MAX_KEY_LEN + 1]] {
        assert_eq!(writer.insert(term, &(1..9)).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert!(writer.insert_value(&(1..9)).is_err());
    writer.insert_key(b"c").unwrap();
    assert!(writer.insert_key(b"d").is_err());
    writer.insert_value(&(1..2)).unwrap();
    let dictionary = open(&writer.finish().unwrap());
    assert_eq!(
        drain(dictionary.stream().unwrap()),
        [(b"b".into(), 0, 0..1), (b"c".into(), 1, 1..2)]
    );
}

#[test]
fn a_failed_write_is_an_error() {
    let entries = words(50);
    for room in 0..write(Author::Trieseg, &entries).len() {
        let mut buffer = vec![0; room];
        let mut writer = RangeSSTable::writer(&mut buffer[..]);
        entries.iter().for_each(|(term, _, value)| drop(writer.insert(term, value)));
        assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::WriteZero);
    }
}

#[test]
fn the_stock_crate_refuses_our_dictionaries_by_their_version() {
    let file = FileSlice::from(write(Author::Trieseg, &words(50)));
    let error = stock::Dictionary::<stock::RangeSSTable>::open(file).unwrap_err();
    assert!(error.to_string().contains("Unsupported sstable version"));
}

#[test]
fn every_kind_of_value_is_read_from_both_writers() {
    macro_rules! check {
        ($kind:ident, $value:expr) => {{
            let (mut ours, mut theirs) =
                ($kind::writer(Vec::new()), <stock::$kind as stock::SSTable>::writer(Vec::new()));
            for number in 0..3000_u32 {
                ours.insert(number.to_be_bytes(), &$value(number)).unwrap();
                theirs.insert(number.to_be_bytes(), &$value(number)).unwrap();
            }
            for bytes in [ours.finish(), theirs.finish()].map(Result::unwrap) {
                let dictionary = tantivy_sstable::Dictionary::<$kind>::open(bytes.into()).unwrap();
                let mut stream = dictionary.stream().unwrap();
                let values = std::iter::from_fn(|| stream.next_without_key().cloned());
                assert!(values.eq((0..3000).map($value)));
            }
        }};
    }
    check!(VoidSSTable, |_: u32| ());
    check!(MonotonicU64SSTable, |number: u32| u64::from(number).pow(5));
    check!(VecU32ValueSSTable, |number: u32| vec![number; number as usize % 70]);
}

#[test]
fn the_types_can_be_shared_between_threads() {
    const fn is_send_and_sync<T: Send + Sync>() {}
    is_send_and_sync::<Dictionary>();
    is_send_and_sync::<Streamer<RangeSSTable>>();
    is_send_and_sync::<tantivy_sstable::Writer<Vec<u8>, tantivy_sstable::value::RangeValueWriter>>(
    );
}
