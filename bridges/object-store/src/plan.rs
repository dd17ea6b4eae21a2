//! Turns the ranges of a read into requests.

use std::ops::Range;

/// Ranges that are at most this far apart share a request. The bytes between them arrive sooner
/// than a second answer would.
const MAX_GAP: u64 = 16 << 10;
/// A longer range is split, so that it uses several connections.
const MAX_REQUEST: u64 = 4 << 20;

/// Ascending requests that cover all of `ranges`, and do not overlap.
pub(crate) fn requests(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_by_key(|range| range.start);
    let mut requests = Vec::<Range<u64>>::new();
    for Range { mut start, end } in ranges {
        if let Some(last) = requests.last_mut().filter(|_| start < end) {
            if start.saturating_sub(last.end) <= MAX_GAP && end - end.min(last.start) <= MAX_REQUEST
            {
                last.end = last.end.max(end);
            }
            start = start.max(last.end);
        }
        let starts = (start..end).step_by(MAX_REQUEST as usize);
        requests.extend(starts.map(|start| start..end.min(start.saturating_add(MAX_REQUEST))));
    }
    requests
}

#[test]
fn near_ranges_are_joined_and_long_ones_are_split() {
    let (far, long) = (1 << 20, MAX_REQUEST);
    let ranges = vec![far..far + long + 5, 0..10, 5..8, 100..200, 300..300, far + 1..far + 2];
    assert_eq!(requests(ranges), [0..200, far..far + long, far + long..far + long + 5]);
    assert_eq!(requests(vec![0..long - 1, long - 2..long + 1]), [0..long - 1, long - 1..long + 1]);
}
