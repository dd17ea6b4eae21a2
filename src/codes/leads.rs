//! Shares the leads among the words in use.
//!
//! A lead byte carries the most information when all leads are equally frequent. So the words of
//! each shape are sorted by use, and dealt out in groups of 2^k whose uses stay under one limit.
//! Bisection finds the least limit for which the leads suffice.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cmp::Reverse;
use std::ops::Range;

use super::layout::MAX_EXTRA_BITS;
use super::shape::Outline;
use crate::words::Token;

/// Splitting a lead saves a bit for each use, and costs about this many in the dictionary.
const BITS_PER_LEAD: u64 = 64;

/// Splits `tokens` into at most `most` groups, each of one shape.
pub(super) fn allocate(
    mut tokens: Vec<Token>,
    outlines: &[Outline],
    uses: &[u32],
    most: usize,
) -> Vec<Vec<Token>> {
    let outline = |token: &Token| outlines[usize::from(*token)];
    let uses = |token: &Token| u64::from(uses[usize::from(*token)]);
    tokens.sort_unstable_by_key(|token| (outline(token).shape, Reverse(uses(token)), *token));
    let mut uses_before = vec![0];
    tokens
        .iter()
        .for_each(|token| uses_before.push(uses_before[uses_before.len() - 1] + uses(token)));
    let shapes = tokens.chunk_by(|a, b| outline(a).shape == outline(b).shape);
    let shape_lens = Vec::from_iter(shapes.map(<[Token]>::len));
    let deal = |limit| deal(&shape_lens, &uses_before, limit);

    let (mut low, mut high) = (BITS_PER_LEAD, uses_before[tokens.len()].max(BITS_PER_LEAD));
    while low < high {
        let middle = low.midpoint(high);
        if deal(middle).len() <= most { high = middle } else { low = middle + 1 }
    }
    let mut groups = Vec::from_iter(deal(high).into_iter().map(|group| tokens[group].to_vec()));
    // Neighbours share a stride, so similar words go together.
    for group in &mut groups {
        group
            .sort_unstable_by_key(|token| (outline(token).mask_lens(), outline(token).len, *token));
    }
    groups
}

fn deal(shape_lens: &[usize], uses_before: &[u64], limit: u64) -> Vec<Range<usize>> {
    let (mut groups, mut start) = (Vec::new(), 0);
    for len in shape_lens {
        let shape_end = start + len;
        while start < shape_end {
            let ends = (1..=MAX_EXTRA_BITS).map(|bits| shape_end.min(start + (1 << bits)));
            let end = ends.take_while(|&end| uses_before[end] - uses_before[start] <= limit).last();
            let end = end.unwrap_or(start + 1);
            groups.push(start..end);
            start = end;
        }
    }
    groups
}
