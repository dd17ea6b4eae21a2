//! Which layers to merge: neighbours of about one size, in tiers.

use std::ops::Range;

use super::layer::{self, Layer};

const MIN_MERGED: usize = 4;
/// A merge must be this many halves of its largest layer. So a key's layer grows 3.5 times with each
/// rewrite, and a thousand equal batches need five.
const GROWTH_IN_HALVES: u128 = 7;
/// Batches of very different sizes might never form a tier.
pub(super) const MAX_LAYERS: usize = 32;

/// Keys, since bytes depend on how well a small segment compresses; but large values count too.
pub(super) fn weight(layer: &Layer) -> u64 {
    let bytes: u64 = layer.members().map(|member| member.record.file_bytes).sum();
    layer::key_count(layer.members()).saturating_add(bytes / 1024)
}

/// Whether the deletions are so many that dropping them is worth a merge of everything.
pub(super) fn is_mostly_deleted(layers: &[Layer]) -> bool {
    let deletions = layer::key_count(layers.iter().flat_map(|layer| &layer.deletions));
    deletions > layer::key_count(layers.iter().flat_map(|layer| &layer.entries)) / 2
}

/// The layers whose merge is due, given the `weights` of all from the oldest.
pub(super) fn due(weights: &[u64]) -> Option<Range<usize>> {
    let longest_from = |start: usize| {
        let (mut total, mut largest, mut found) = (0, 0, None);
        for (last, &weight) in weights.iter().enumerate().skip(start) {
            (total, largest) = (total + u128::from(weight), largest.max(u128::from(weight)));
            if last + 1 - start >= MIN_MERGED && 2 * total >= GROWTH_IN_HALVES * largest {
                found = Some(start..last + 1);
            }
        }
        found
    };
    (0..weights.len()).find_map(longest_from).or_else(|| {
        let total = |group: &[u64]| group.iter().copied().fold(0, u64::saturating_add);
        let (_, start) = weights.windows(MIN_MERGED).map(total).zip(0..).min()?;
        (weights.len() > MAX_LAYERS).then_some(start..start + MIN_MERGED)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most rewrites of any key and the most layers, compacting after every `lag` batches.
    fn simulate(batches: impl Iterator<Item = u64>, lag: usize) -> (u32, usize) {
        let (mut weights, mut rewrites, mut most_layers) = (Vec::new(), Vec::new(), 0);
        for (weight, count) in batches.zip(1_usize..) {
            weights.push(weight);
            rewrites.push(0);
            while let Some(layers) = due(&weights).filter(|_| count.is_multiple_of(lag)) {
                let merged = weights.drain(layers.clone()).sum();
                weights.insert(layers.start, merged);
                let most = rewrites.drain(layers.clone()).max().unwrap();
                rewrites.insert(layers.start, most + 1);
            }
            most_layers = most_layers.max(weights.len());
        }
        (rewrites.into_iter().max().unwrap(), most_layers)
    }

    #[test]
    fn a_thousand_equal_batches_rewrite_no_key_more_than_five_times() {
        for lag in 1..10 {
            let (rewrites, layers) = simulate(std::iter::repeat_n(1000, 1000), lag);
            assert!((1..=5).contains(&rewrites) && layers < 16 + lag, "{rewrites}, {layers}");
        }
    }

    #[test]
    fn sizes_that_form_no_tier_still_leave_few_layers() {
        let ruler = (1..1000_u32).map(|number| 8_u64.pow(number.trailing_zeros()));
        assert_eq!(simulate(ruler, 1).1, MAX_LAYERS);
    }
}
