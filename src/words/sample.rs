//! The sample of the labels on which training begins.

use super::vocabulary::Token;
use super::{STOP, Symbol};

/// The minimum sample size in symbols. A smaller sample would miss too many words, and would save
/// almost no time.
pub(crate) const MIN_SAMPLE: usize = 1 << 17;
/// The sample consists of evenly spaced stripes of this many symbols.
const STRIPE: usize = 1024;

/// One in `divisor` of the symbols of `labels`, or more if they are few, followed by `STOP`. Also
/// returns the divisor that was used.
pub(crate) fn sample(labels: &[Symbol], divisor: usize) -> (Vec<Token>, f32) {
    let divisor = divisor.min(labels.len() / MIN_SAMPLE).max(1);
    let mut tokens = Vec::with_capacity(labels.len() / divisor + STRIPE);
    labels.chunks(STRIPE).step_by(divisor).for_each(|stripe| tokens.extend_from_slice(stripe));
    tokens.push(STOP);
    (tokens, divisor as f32)
}

/// Estimates a word's uses in all labels from its `count` in a sample that is `scale` times
/// smaller. The first occurrence is not scaled up: the word was chosen because the sample contains
/// it, so that occurrence says nothing about the other labels.
pub(crate) fn expected_uses(count: u32, scale: f32) -> f32 {
    count as f32 + count.saturating_sub(1) as f32 * (scale - 1.0)
}
