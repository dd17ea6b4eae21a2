//! Tests of segments as files: opening, recognizing foreign files, deterministic output, sharing
//! between threads, and atomic replacement.

use trieseg::merge::Merge;
use trieseg::{Effort, Error};

use super::*;

fn numbers(count: u64) -> impl Iterator<Item = String> + Clone {
    (0..count).map(|n| format!("{:09}/{}", n * 13, n % 77))
}

#[test]
fn a_segment_opens_at_an_odd_offset_in_a_larger_buffer() {
    struct Inside(Vec<u8>);
    impl AsRef<[u8]> for Inside {
        fn as_ref(&self) -> &[u8] {
            &self.0[3..self.0.len() - 5]
        }
    }
    let bytes = std::fs::read(write(numbers(2000), Options::default())).unwrap();
    let segment = Segment::from_bytes(Inside([&[7; 3], &bytes[..], &[7; 5]].concat())).unwrap();
    segment.verify().unwrap();
    assert_lists(segment.cursor(), numbers(2000));
}

#[test]
fn a_foreign_file_and_a_later_version_are_told_apart() {
    for foreign in [&b""[..], b"a\nlist\nof\nkeys\nthat\nis\nlonger\nthan\na\nfooter\n"] {
        assert!(matches!(Segment::from_bytes(foreign), Err(Error::WrongKind { .. })));
    }
    let later =
        Segment::from_bytes(b"\x89trieseg\x03\0\x01\0 laid out in some new way").unwrap_err();
    assert!(
        matches!(later, Error::Unsupported { .. })
            && later.to_string().contains("format version 3")
    );
    assert!(matches!(Segment::open("no/such/file"), Err(Error::Io { .. })));
}

#[test]
fn threads_and_memory_do_not_change_the_bytes() {
    let bytes = |options: Options| {
        std::fs::read(write(numbers(1_400_000), options.effort(Effort::Fast))).unwrap()
    };
    let alone = bytes(Options::default().threads(1).memory(0));
    assert!(alone == bytes(Options::default().threads(4).memory(1 << 30)));
    assert!(Segment::from_bytes(alone).unwrap().sizes().unwrap().partition_count > 2);
}

#[test]
fn threads_share_a_segment() {
    let segment = segment(numbers(20_000));
    let readers = [(); 4].map(|()| {
        let segment = segment.clone();
        std::thread::spawn(move || segment.rank_many(numbers(20_000)).unwrap())
    });
    for reader in readers {
        assert!(reader.join().unwrap().into_iter().eq((0..20_000).map(Some)));
    }
}

#[test]
fn a_segment_without_the_hash_says_so() {
    let path = write(["a"], Options::default().hash(false));
    let segment = Segment::open(&path).unwrap();
    segment.verify().unwrap();
    assert_eq!((segment.has_hash(), segment.sizes().unwrap().hash), (false, 0));
    assert!(matches!(segment.hash("a"), Err(Error::NoHash { .. })));
}

#[test]
fn a_dropped_writer_leaves_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer =
        SegmentWriter::create(directory.path().join("out"), Options::default()).unwrap();
    writer.add("a").unwrap();
    drop(writer);
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn a_merge_can_replace_its_own_input() {
    let path = write(["a", "c"], Options::default());
    let inputs = [Segment::open(&path).unwrap(), segment(["b", "c"])];
    Merge::new(&inputs).write(&path, Options::default()).unwrap();
    assert_lists(Segment::open(&path).unwrap().cursor(), ["a", "b", "c"]);
    assert_lists(inputs[0].cursor(), ["a", "c"]);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let path = scratch();
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o604)).unwrap();
    SegmentWriter::create(&path, Options::default()).unwrap().finish().unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o604);
}
