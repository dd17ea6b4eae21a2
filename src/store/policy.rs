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
fn weight(run: &SortedRun) -> u64 {
    let summary = run::summary_of(std::slice::from_ref(run));
    summary.keys.saturating_add(summary.file_bytes / 1024)
}

/// Whether there are so many tombstones that dropping them is worth merging all runs.
fn is_mostly_deleted(runs: &[SortedRun]) -> bool {
    let tombstones = run::key_count(runs.iter().flat_map(|run| &run.tombstones));
    tombstones > run::key_count(runs.iter().flat_map(|run| &run.entries)) / 2
}

/// The runs that should be merged next. No merge crosses one of the ascending `barriers`, where
/// barrier `n` lies between runs `n - 1` and `n`.
pub(super) fn next_merge(runs: &[SortedRun], barriers: &[usize]) -> Option<Range<usize>> {
    if barriers.is_empty() && is_mostly_deleted(runs) {
        return Some(0..runs.len());
    }
    choose_by_weight(&Vec::from_iter(runs.iter().map(weight)), barriers)
}

/// Given the weight of each run, chooses the oldest full tier. If there is none and there are too
/// many runs, it chooses the lightest group of neighbours.
fn choose_by_weight(weights: &[u64], barriers: &[usize]) -> Option<Range<usize>> {
    // The runs from `start` up to the next barrier.
    let mergeable = |start: usize| {
        let end = barriers.iter().copied().find(|&barrier| barrier > start);
        weights.iter().take(end.unwrap_or(usize::MAX)).skip(start).map(|&weight| u128::from(weight))
    };
    let longest_tier = |start: usize| {
        let (mut total, mut largest, mut found) = (0, 0, None);
        for (weight, count) in mergeable(start).zip(1..) {
            (total, largest) = (total + weight, largest.max(weight));
            if count >= MIN_MERGED && 2 * total >= TWICE_MIN_GROWTH * largest {
                found = Some(start..start + count);
            }
        }
        found
    };
    let lightest = |count: usize| {
        let starts = (0..weights.len()).filter(|&start| mergeable(start).len() >= count);
        let start = starts.min_by_key(|&start| mergeable(start).take(count).sum::<u128>())?;
        Some(start..start + count)
    };
    let when_too_many =
        || (2..=MIN_MERGED).rev().filter(|_| weights.len() > MAX_RUNS).find_map(lightest);
    (0..weights.len()).find_map(longest_tier).or_else(when_too_many)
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
                choose_by_weight(&weights, &[]).filter(|_| count.is_multiple_of(lag))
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
        assert_eq!(choose_by_weight(&[5; 9], &[2, 3]), Some(3..9));
        assert_eq!(choose_by_weight(&[5; 9], &[5, 6]), Some(0..5));
        assert_eq!(choose_by_weight(&[5; 9], &[3, 6]), None);
        let pairs = Vec::from_iter((2..40).step_by(2));
        assert_eq!(choose_by_weight(&[5; 40], &pairs), Some(0..2));
    }

    #[test]
    fn sizes_that_form_no_tier_still_leave_few_runs() {
        let sizes = (1..1000_u32).map(|number| 8_u64.pow(number.trailing_zeros()));
        assert_eq!(simulate(sizes, 1).1, MAX_RUNS);
    }
}
