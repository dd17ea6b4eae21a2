//! The compaction policy. It is size-tiered: it merges neighbouring sorted runs of similar size.

use std::ops::Range;

use super::run::{self, SortedRun};

/// The fewest runs that form a tier.
const MIN_MERGED: usize = 4;
/// The runs of a tier must total at least 7/2 of the largest. So each rewrite of a key puts it in a
/// run 3.5 times larger, and a thousand equal batches need five rewrites.
const TWICE_MIN_GROWTH: u128 = 7;
/// Above this many runs, some are merged regardless, because batches of very different sizes might
/// never form a tier.
pub(super) const MAX_RUNS: usize = 32;

/// The size of a run for this policy. It is mainly the number of keys, because small segments
/// compress worse and their bytes would mislead. Each KiB also counts as a key, for large values.
pub(super) fn weight(run: &SortedRun) -> u64 {
    let summary = run::summary_of(std::slice::from_ref(run));
    summary.keys.saturating_add(summary.file_bytes / 1024)
}

/// Whether there are so many tombstones that dropping them is worth merging all runs.
fn is_mostly_deleted(runs: &[SortedRun]) -> bool {
    let tombstones = run::key_count(runs.iter().flat_map(|run| &run.tombstones));
    tombstones > run::key_count(runs.iter().flat_map(|run| &run.entries)) / 2
}

/// The runs that should be merged next. No merge crosses one of the ascending `barriers`, where
/// barrier `n` lies between runs `n - 1` and `n`. `remaining` runs will be left after the merges that
/// are running.
pub(super) fn next_merge(
    runs: &[SortedRun],
    barriers: &[usize],
    remaining: usize,
) -> Option<Range<usize>> {
    if barriers.is_empty() && is_mostly_deleted(runs) {
        return Some(0..runs.len());
    }
    choose_by_weight(&weights_of(runs), barriers, remaining)
}

/// The next merge among the runs of a batch, which cannot drop tombstones.
pub(super) fn next_tier(runs: &[SortedRun]) -> Option<Range<usize>> {
    choose_by_weight(&weights_of(runs), &[], runs.len())
}

/// The cheapest way to have fewer runs.
pub(super) fn smallest_merge(runs: &[SortedRun], barriers: &[usize]) -> Option<Range<usize>> {
    lightest_neighbours(&weights_of(runs), barriers)
}

/// The number of merges until none is due, and the bytes that they read if no key is in two runs.
pub(super) fn backlog(runs: &[SortedRun]) -> (u64, u64) {
    if is_mostly_deleted(runs) {
        return (1, run::summary_of(runs).file_bytes);
    }
    let mut sizes = Vec::from_iter(runs.chunks(1).map(|run| run::summary_of(run).file_bytes));
    let (mut weights, mut merges, mut bytes) = (weights_of(runs), 0, 0_u64);
    while let Some(due) = choose_by_weight(&weights, &[], weights.len()) {
        let [_, size] = [&mut weights, &mut sizes].map(|list| {
            let sum = list.drain(due.clone()).fold(0, u64::saturating_add);
            list.insert(due.start, sum);
            sum
        });
        (merges, bytes) = (merges + 1, bytes.saturating_add(size));
    }
    (merges, bytes)
}

fn weights_of(runs: &[SortedRun]) -> Vec<u64> {
    runs.iter().map(weight).collect()
}

/// The oldest full tier. If there is none and too many runs would remain, the lightest neighbours.
fn choose_by_weight(weights: &[u64], barriers: &[usize], remaining: usize) -> Option<Range<usize>> {
    let longest_tier = |start: usize| {
        let (mut total, mut largest, mut found) = (0, 0, None);
        for (weight, count) in mergeable(weights, barriers, start).zip(1..) {
            (total, largest) = (total + weight, largest.max(weight));
            if count >= MIN_MERGED && 2 * total >= TWICE_MIN_GROWTH * largest {
                found = Some(start..start + count);
            }
        }
        found
    };
    let when_too_many = || lightest_neighbours(weights, barriers).filter(|_| remaining > MAX_RUNS);
    (0..weights.len()).find_map(longest_tier).or_else(when_too_many)
}

fn lightest_neighbours(weights: &[u64], barriers: &[usize]) -> Option<Range<usize>> {
    (2..=MIN_MERGED).rev().find_map(|count| {
        let from = |start| mergeable(weights, barriers, start);
        let starts = (0..weights.len()).filter(|&start| from(start).len() >= count);
        let start = starts.min_by_key(|&start| from(start).take(count).sum::<u128>())?;
        Some(start..start + count)
    })
}

/// The weights of the runs from `start` up to the next barrier.
fn mergeable(
    weights: &[u64],
    barriers: &[usize],
    start: usize,
) -> impl ExactSizeIterator<Item = u128> {
    let end = barriers.iter().copied().find(|&barrier| barrier > start);
    weights.iter().take(end.unwrap_or(usize::MAX)).skip(start).map(|&weight| u128::from(weight))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the most rewrites of any key and the most runs, when compacting after every `lag`
    /// batches.
    fn simulate(batches: impl Iterator<Item = u64>, lag: usize) -> (u32, usize) {
        let (mut weights, mut rewrites, mut most_runs) = (Vec::new(), Vec::new(), 0);
        for (weight, count) in batches.zip(1_usize..) {
            weights.push(weight);
            rewrites.push(0);
            while let Some(runs) =
                choose_by_weight(&weights, &[], weights.len()).filter(|_| count.is_multiple_of(lag))
            {
                let merged = weights.drain(runs.clone()).sum();
                weights.insert(runs.start, merged);
                let most = rewrites.drain(runs.clone()).max().unwrap();
                rewrites.insert(runs.start, most + 1);
            }
            most_runs = most_runs.max(weights.len());
        }
        (rewrites.into_iter().max().unwrap(), most_runs)
    }

    #[test]
    fn a_thousand_equal_batches_rewrite_no_key_more_than_five_times() {
        for lag in 1..10 {
            let (rewrites, runs) = simulate(std::iter::repeat_n(1000, 1000), lag);
            assert!((1..=5).contains(&rewrites) && runs < 16 + lag, "{rewrites}, {runs}");
        }
    }

    #[test]
    fn no_merge_crosses_a_barrier() {
        assert_eq!(choose_by_weight(&[5; 9], &[2, 3], 9), Some(3..9));
        assert_eq!(choose_by_weight(&[5; 9], &[5, 6], 9), Some(0..5));
        assert_eq!(choose_by_weight(&[5; 9], &[3, 6], 9), None);
        let pairs = Vec::from_iter((2..40).step_by(2));
        assert_eq!(choose_by_weight(&[5; 40], &pairs, 40), Some(0..2));
    }

    #[test]
    fn sizes_that_form_no_tier_still_leave_few_runs() {
        let sizes = (1..1000_u32).map(|number| 8_u64.pow(number.trailing_zeros()));
        assert_eq!(simulate(sizes, 1).1, MAX_RUNS);
    }
}
