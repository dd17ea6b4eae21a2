//! Checks that queries read only what `approximate_ranks` and `byte_ranges` have said they would.

use std::io;
use std::ops::Range;

use super::corruption::with_values;
use super::*;
use crate::automata::Regex;
use crate::io::{BlockCache, ReadAt};
use crate::{KeyRange, ValueKind};

/// A reader that refuses what is outside its ranges.
struct Confined(MemoryReader, Vec<Range<u64>>);

impl ReadAt for Confined {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        assert!(self.1.iter().any(|it| it.start <= offset && end <= it.end), "{offset}..{end}");
        self.0.read_at(offset, buffer)
    }
}

fn confined(segment: &Segment, file: &[u8], ranges: Vec<Range<u64>>) -> Segment {
    segment.with_reader(Confined(MemoryReader(file.to_vec()), ranges))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn scans_and_searches_stay_within_their_byte_ranges(
        keys in any_keys(400),
        options in any_options(),
        bounds in (any_bound(), any_bound()),
        [is_pinned, is_warm, has_values] in any::<[bool; 3]>(),
    ) {
        let kind = if has_values { ValueKind::Bytes } else { ValueKind::None };
        let (keys, range) = (Vec::from_iter(keys), KeyRange::from(bounds));
        let file = with_values(&keys, kind, options);
        let open = || match is_pinned {
            true => Segment::from_reader_pinned(MemoryReader(file.clone())),
            false => Segment::from_reader(MemoryReader(file.clone()), &BlockCache::new(1 << 24)),
        };
        let (planner, intact) = (open().unwrap(), Segment::from_bytes(file.clone()).unwrap());
        if is_warm {
            planner.verify().unwrap();
            planner.rank_many(&keys).unwrap();
        }
        let planner = confined(&planner, &file, Vec::new());
        let (ranks, exact) = (planner.approximate_ranks(range.clone()), intact.ranks(range.clone()).unwrap());
        assert!(ranks.start <= exact.start && exact.end <= ranks.end);

        let regex = Regex::new(r"(?s-u)[a\xff]\x00?b.*|[3u].*7").unwrap();
        for is_reversed in [false, true] {
            let segment = confined(&open().unwrap(), &file, planner.byte_ranges(ranks.clone()).unwrap());
            let answers = |segment: &Segment| {
                let cursor = || segment.range(range.clone()).unwrap();
                let cursor = || if is_reversed { cursor().reverse() } else { cursor() };
                Result::<Vec<_>>::from_iter(cursor().search(&regex).into_iter().chain(cursor())).unwrap()
            };
            assert_eq!(answers(&segment), answers(&intact));
        }
    }
}

#[test]
fn the_ranges_of_one_key_are_a_partition_and_then_little_more_than_its_tables() {
    let key = |n: usize| format!("https://example.com/{n:05}/{}", n * 37 % 1009).into_bytes();
    let keys = Vec::from_iter((0..60_000).map(key));
    let file = with_values(&keys, ValueKind::Bytes, with_limits(256, 160_000).hash(false));
    let (segment, key) =
        (Segment::from_reader_pinned(MemoryReader(file.clone())).unwrap(), &keys[30_000]);
    let bytes = || {
        let ranges = segment.byte_ranges(segment.approximate_ranks(key..=key)).unwrap();
        ranges.iter().map(|range| range.end - range.start).sum::<u64>() as usize
    };
    let cold = bytes();
    segment.rank(key).unwrap();
    assert!(cold < file.len() / 2 && bytes() < cold / 2, "{} {cold} {}", file.len(), bytes());
}
