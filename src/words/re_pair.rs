//! One round of approximate Re-Pair, which grows the vocabulary by merging frequent pairs of
//! adjacent tokens into new words.
//!
//! Exact Re-Pair merges only the most frequent pair and then updates its counts. For speed, a round
//! here counts all pairs once and merges many of them in one pass.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use std::cell::Cell;
use std::cmp::Reverse;

use super::STOP;
use super::vocabulary::{TOKENS, Token, Vocabulary};

#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub tokens: [Token; 2],
    pub count: u32,
}

/// The number of occurrences of each token.
pub(crate) fn count_tokens(tokens: &[Token]) -> Vec<u32> {
    let mut counts = vec![0; TOKENS];
    for &token in tokens {
        counts[usize::from(token)] += 1;
    }
    counts
}

/// The pairs of adjacent tokens that occur more than once and that `wanted` accepts. Pairs never
/// cross a `STOP`. `tokens` must end with `STOP`, and `counts` must be
/// `count_tokens(tokens)`, up to the last token in use. Going through all would dominate a small build.
///
/// A counting sort groups the pairs by their first token, so that a plain array can count the
/// second tokens without hashing.
pub(crate) fn frequent_pairs(
    tokens: &[Token],
    counts: &[u32],
    mut wanted: impl FnMut(Pair) -> bool,
) -> Vec<Pair> {
    let mut total = 0;
    let starts = counts.iter().map(|count| {
        total += count;
        total - count
    });
    let mut ends: Vec<u32> = starts.collect();
    let mut seconds = vec![STOP; tokens.len()];
    for pair in tokens.windows(2) {
        let end = &mut ends[usize::from(pair[0])];
        seconds[*end as usize] = pair[1];
        *end += 1;
    }

    let mut pairs = Vec::new();
    let mut tally = vec![0_u32; TOKENS];
    for (first, (&end, &count)) in (0..=Token::MAX).zip(ends.iter().zip(counts)) {
        if count < 2 || first == STOP {
            continue;
        }
        let seconds = &seconds[(end - count) as usize..end as usize];
        seconds.iter().for_each(|&second| tally[usize::from(second)] += 1);
        tally[usize::from(STOP)] = 0;
        for &second in seconds {
            let count = std::mem::take(&mut tally[usize::from(second)]);
            let pair = Pair { tokens: [first, second], count };
            if count > 1 && wanted(pair) {
                pairs.push(pair);
            }
        }
    }
    pairs
}

/// A pair chosen to become a word: `priority << 48 | its token << 32 | the pair`. Where two chosen
/// pairs overlap, the higher priority wins. Zero is no pair.
type Merge = u64;

#[inline(always)]
fn packed([first, second]: [Token; 2]) -> u32 {
    u32::from(first) | u32::from(second) << Token::BITS
}

/// Adds the `limit` most frequent `pairs` to the vocabulary, and replaces their occurrences in
/// `tokens` with the new tokens. `added` is told of each pair and its token.
pub(crate) fn merge_pairs(
    tokens: &mut Vec<Token>,
    mut pairs: Vec<Pair>,
    limit: usize,
    vocabulary: &mut Vocabulary,
    mut added: impl FnMut([Token; 2], Token),
) {
    let order = |pair: &Pair| (Reverse(pair.count), pair.tokens);
    if pairs.len() > limit {
        pairs.select_nth_unstable_by_key(limit, order);
        pairs.truncate(limit);
    }
    pairs.sort_unstable_by_key(order);

    // A direct-mapped hash table, so each lookup is one probe. A pair that collides is left for a
    // later round, which uses a different multiplier.
    let slot_bits = (pairs.len() * 8).next_power_of_two().ilog2().max(8);
    let multiplier = 0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(2 * tokens.len() as u64 + 1);
    let slot = |pair: u32| (u64::from(pair).wrapping_mul(multiplier) >> (64 - slot_bits)) as usize;
    let mut merges: Vec<Merge> = vec![0; 1 << slot_bits];
    let mut word = Vec::new();
    for (pair, priority) in pairs.iter().zip((1..=u16::MAX).rev()) {
        let merge = &mut merges[slot(packed(pair.tokens))];
        word.clear();
        pair.tokens.iter().for_each(|&token| word.extend_from_slice(vocabulary.word(token)));
        if *merge == 0
            && let Some(merged) = vocabulary.add(&word)
        {
            added(pair.tokens, merged);
            *merge = u64::from(priority) << 48
                | u64::from(merged) << 32
                | u64::from(packed(pair.tokens));
        }
    }
    substitute(tokens, |pair| {
        let merge = merges.get(slot(pair)).copied().unwrap_or(0);
        std::hint::select_unpredictable(merge as u32 == pair, (merge >> 32) as u32, 0)
    });
}

/// Replaces pairs in `tokens`, in place. `find` returns `priority << 16 | merged token` for a packed
/// pair, or zero if it is not to be merged.
fn substitute(tokens: &mut Vec<Token>, find: impl Fn(u32) -> u32) {
    tokens.extend([STOP; 2]);
    let all = Cell::from_mut(&mut tokens[..]).as_slice_of_cells();
    let (mut kept, mut is_free) = (0, true);
    let mut pair = packed([all[0].get(), all[1].get()]);
    let mut merge = find(pair);
    for third in &all[2..] {
        let next_pair = pair >> Token::BITS | u32::from(third.get()) << Token::BITS;
        let next_merge = find(next_pair);
        // Equal priorities belong to the same pair, and then the earlier one wins.
        let merges = merge >= next_merge.max(1);
        all[kept].set(std::hint::select_unpredictable(merges, merge, pair) as Token);
        kept += usize::from(is_free);
        is_free = !(merges & is_free);
        (pair, merge) = (next_pair, next_merge);
    }
    tokens.truncate(kept);
}
