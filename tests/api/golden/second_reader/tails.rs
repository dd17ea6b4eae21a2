//! Reads a partition's patterns, and the format 2 tries whose keys end in tails that fit them.

use super::container::{Input, number, positions_of};
use super::words::{Dictionary, bits_below};
use super::{Feature, mark_seen};

type Alphabet = Vec<u8>;

/// Consecutive places of a pattern, whose digits are stored as one number.
#[derive(Default)]
struct Chunk(Vec<Alphabet>);

impl Chunk {
    fn range(&self) -> u64 {
        self.0.iter().map(|alphabet| alphabet.len() as u64).product()
    }

    fn bytes(&self, mut value: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        for alphabet in self.0.iter().rev() {
            bytes.insert(0, alphabet[(value % alphabet.len() as u64) as usize]);
            value /= alphabet.len() as u64;
        }
        assert_eq!(value, 0);
        bytes
    }
}

pub struct Pattern {
    first: Chunk,
    later: Vec<Chunk>,
}

pub fn patterns(section: &[u8]) -> Vec<Pattern> {
    let mut input = Input(section);
    let alphabets = Vec::from_iter((0..input.size(1)).map(|_| match input.size(1) + 1 {
        256 => (0..=255).collect(),
        len => input.take(len).to_vec(),
    }));
    assert!(alphabets.iter().all(|alphabet: &Alphabet| alphabet.is_sorted_by(|a, b| a < b)));
    let mut patterns = Vec::new();
    while !input.is_empty() {
        let (width, mut chunks) = (input.size(1), vec![Chunk::default()]);
        assert!((1..=128).contains(&width));
        for alphabet in input.take(width).iter().map(|&number| &alphabets[usize::from(number)]) {
            let limit = if chunks.len() == 1 { 1 << 48 } else { 1 << 56 };
            if chunks.last().unwrap().range().saturating_mul(alphabet.len() as u64) > limit {
                chunks.push(Chunk::default());
            }
            chunks.last_mut().unwrap().0.push(alphabet.clone());
        }
        patterns.push(Pattern { first: chunks.remove(0), later: chunks });
    }
    assert!((1..=32).contains(&patterns.len()));
    patterns
}

/// The `count` keys of the trie with tails that has `stem` and `bytes`.
pub fn keys(
    bytes: &[u8],
    count: usize,
    stem: &[u8],
    dictionary: &Dictionary,
    patterns: &[Pattern],
) -> Vec<Vec<u8>> {
    let mut input = Input(bytes);
    let [pattern, overlap, low_width, odd_count] = [(); 4].map(|()| input.size(1));
    let (first_bucket, heads_len) = (input.varint(), input.varint_size());
    let odd_len = if odd_count > 0 { input.varint_size() } else { 0 };
    let odd_ranks = input.take(odd_count);
    assert!(odd_ranks.is_sorted_by(|a, b| a < b) && low_width <= 56);
    let heads = dictionary.keys(&stem[..stem.len() - overlap], input.take(heads_len));
    assert!(heads.is_sorted_by(|a, b| !b.starts_with(a)));
    let odd_keys = if odd_count > 0 { dictionary.keys(stem, input.take(odd_len)) } else { vec![] };
    assert_eq!(odd_keys.len(), odd_count);

    let (Pattern { first, later }, row_count) = (&patterns[pattern], count - odd_count);
    let row_width = low_width + later.iter().map(|chunk| bits_below(chunk.range())).sum::<usize>();
    let buckets_len = input.0.len() - (row_count * row_width).div_ceil(8);
    let ones = positions_of(true, &input.bits(8 * buckets_len));
    assert_eq!((ones.len(), ones[row_count - 1] / 8 + 1), (row_count, buckets_len));
    let rows = input.bits(row_count * row_width);
    input.finish();

    let (mut keys, mut rows, mut heads_used) = (Vec::new(), &rows[..], Vec::new());
    let mut field = |width: usize| number(rows.split_off(..width).unwrap());
    for (i, one) in ones.into_iter().enumerate() {
        let number = ((one - i) as u64 + first_bucket) << low_width | field(low_width);
        let head = (number / first.range()) as usize;
        let mut key = [heads[head].clone(), first.bytes(number % first.range())].concat();
        key.extend(later.iter().flat_map(|chunk| chunk.bytes(field(bits_below(chunk.range())))));
        keys.push(key);
        heads_used.push(head);
    }
    heads_used.dedup();
    assert!(heads_used.into_iter().eq(0..heads.len()));
    odd_ranks.iter().zip(odd_keys).for_each(|(&rank, key)| keys.insert(rank.into(), key));

    let features = [
        (Feature::Tails, true),
        (Feature::SeveralHeads, heads.len() > 1),
        (Feature::OddKeys, odd_count > 0),
        (Feature::Overlap, overlap > 0),
        (Feature::SecondPattern, pattern > 0),
        (Feature::SecondChunk, !later.is_empty()),
        (Feature::AlphabetOfAllBytes, first.0.iter().any(|alphabet| alphabet.len() == 256)),
    ];
    features.into_iter().filter(|it| it.1).for_each(|it| mark_seen(it.0));
    keys
}
