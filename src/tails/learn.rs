//! Decides whether some keys end in random ids, and finds their pattern.
//!
//! It goes backwards from the ends of the keys, place by place, for as long as the bytes look
//! random: evenly spread over an alphabet, and independent of their neighbours. A byte that is rare
//! at its place makes its key odd, and stays out of the alphabet. Of the widths that pass, it takes
//! the one with the greatest estimated saving.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every byte or key")]

use super::heads::{Candidate, count_heads, drop_conflicts};
use super::pattern::{Alphabets, MAX_WIDTH};
use crate::keys::KeyReader;
use crate::log2::log2;

/// How many keys a pattern is learned from: enough to see every byte at each place of binary ids.
pub(super) const WINDOW: usize = 4096;
/// Most keys are not ids, and this many show that.
const GLANCE: usize = 512;
const MIN_KEYS: usize = 24;
/// A byte is rare if the most frequent one at its place is this many times as frequent.
const RARE_BYTE: u32 = 8;
/// At most one key in this many may be odd.
const ODD_SHARE: usize = 8;
/// The most bits by which a place's entropy may fall short of its alphabet's.
const MAX_SKEW: f32 = 0.2;
/// Wider tails would save nothing, and would depend on where the keys at hand happen to begin.
const MAX_KEYS_PER_HEAD: usize = 512;

/// The estimates, in bits. A trie takes this much for a key, besides its bytes,
const TRIE_BITS_PER_KEY: f32 = 6.0;
/// and spends this multiple of their entropy on random bytes.
const TRIE_WASTE: f32 = 1.15;
/// A column takes this much for a key, besides the logarithm of the mean gap between numbers.
const COLUMN_BITS_PER_KEY: f32 = 2.5;
/// Numbers whose mean gap has fewer bits than this are nearly consecutive.
const DENSE_GAP_BITS: f32 = 0.05;
/// The estimates are rough, so tails must promise at least this much for a key.
const MIN_SAVING: f32 = 2.0;

/// The pattern of the next keys of `reader`, if tails would make them smaller.
pub(super) fn learn(reader: &KeyReader) -> Option<Alphabets> {
    if reader.remaining().len() > 2 * GLANCE {
        Endings::read(reader.clone(), GLANCE).pattern()?;
    }
    Endings::read(reader.clone(), WINDOW).pattern()
}

/// The last bytes of some keys.
struct Endings {
    bytes: Vec<u8>,
    /// Where each key's bytes end.
    ends: Vec<usize>,
    /// The keys that fit the places so far.
    candidates: Vec<Candidate>,
}

impl Endings {
    fn read(mut reader: KeyReader, count: usize) -> Self {
        let mut endings = Self { bytes: Vec::new(), ends: Vec::new(), candidates: Vec::new() };
        for index in 0..count {
            let Some((key, shared)) = reader.next_key() else { break };
            endings.bytes.extend_from_slice(&key[key.len().saturating_sub(MAX_WIDTH)..]);
            endings.ends.push(endings.bytes.len());
            endings.candidates.push(Candidate { index, len: key.len(), shared });
        }
        endings
    }

    /// The byte of `key` that has `place` bytes after it.
    fn byte(&self, key: &Candidate, place: usize) -> Option<u8> {
        (place < key.len).then(|| self.bytes[self.ends[key.index] - 1 - place])
    }

    fn pattern(mut self) -> Option<Alphabets> {
        let keys = self.candidates.len();
        if keys < MIN_KEYS {
            return None;
        }
        let (mut alphabets, mut kept) = (Alphabets::new(), Vec::new());
        let mut independence = Independence::new(keys);
        let (mut heads, mut trie_bits, mut tail_bits) = (keys, 0.0, 0.0);
        let mut best = (MIN_SAVING * keys as f32, 0);
        for width in 1..=MAX_WIDTH {
            let Some((members, entropy)) = self.take_place(width - 1) else { break };
            let digits = self.candidates.iter().map(|key| (key.index, self.byte(key, width - 1)));
            if !independence.holds(digits, members.len()) {
                break;
            }
            trie_bits += TRIE_WASTE * entropy * heads as f32;
            tail_bits += log2(members.len() as f32);
            alphabets.push(members);
            drop_conflicts(&self.candidates, width, &mut kept);
            heads = count_heads(&kept, width);
            if heads * MAX_KEYS_PER_HEAD < keys {
                break;
            }
            let (regular, odd) = (kept.len() as f32, (keys - kept.len()) as f32);
            let gap_bits = (tail_bits + log2(heads as f32 / regular)).max(0.0);
            let saving = trie_bits + TRIE_BITS_PER_KEY * (regular - heads as f32)
                - regular * (gap_bits + COLUMN_BITS_PER_KEY)
                - odd * (2.0 * tail_bits + 32.0)
                - stored_bits(&alphabets);
            // In a dense range, such as a counter's, whole subtries repeat, and words do better.
            if gap_bits < DENSE_GAP_BITS && tail_bits > 0.0 {
                best.1 = 0;
                break;
            }
            // A constant place costs a byte here and saves nothing, but it shortens the heads.
            if saving + 8.0 * width as f32 >= best.0 && odd <= (keys / ODD_SHARE) as f32 {
                best = (best.0.max(saving), width);
            }
        }
        alphabets.truncate(best.1);
        alphabets.reverse();
        (best.1 > 0).then_some(alphabets)
    }

    /// The alphabet of `place` and the entropy of its bytes, if they are evenly spread. Drops the
    /// keys that have another byte there.
    fn take_place(&mut self, place: usize) -> Option<(Vec<u8>, f32)> {
        let mut counts = [0_u32; 256];
        for byte in self.candidates.iter().filter_map(|key| self.byte(key, place)) {
            counts[usize::from(byte)] += 1;
        }
        let most = counts.into_iter().max().filter(|&most| most > 0)?;
        let is_member = counts.map(|count| count * RARE_BYTE >= most);
        // If nearly all bytes occur, the rest are missing by chance. A small sample misses more.
        let missing = is_member.iter().filter(|&&is_member| !is_member).count();
        let is_binary = missing <= (16 + 16_384 / self.ends.len()).min(56);
        let is_member = |byte: u8| is_binary || is_member[usize::from(byte)];
        let members = Vec::from_iter((0..=u8::MAX).filter(|&byte| is_member(byte)));

        let counts = || members.iter().map(|&byte| counts[usize::from(byte)] as f32);
        let (total, radix) = (counts().sum::<f32>(), members.len() as f32);
        let entropy = log2(total) - counts().map(|n| n * log2(n.max(1.0))).sum::<f32>() / total;
        // A sample underestimates the entropy by about this much.
        let entropy = (entropy + (radix - 1.0) / total).min(log2(radix));
        let odd = self.ends.len() - total as usize;
        if entropy < log2(radix) - MAX_SKEW || odd > self.ends.len() / ODD_SHARE {
            return None;
        }
        let (mut candidates, mut shared) = (std::mem::take(&mut self.candidates), usize::MAX);
        candidates.retain_mut(|key| {
            key.shared = key.shared.min(shared);
            let fits = self.byte(key, place).is_some_and(is_member);
            shared = if fits { usize::MAX } else { key.shared };
            fits
        });
        self.candidates = candidates;
        Some((members, entropy))
    }
}

/// About what a pattern takes in its partition.
fn stored_bits(alphabets: &Alphabets) -> f32 {
    let largest = alphabets.iter().map(|members| members.len() % 256).max().unwrap_or(0);
    8.0 * (16 + alphabets.len() + largest) as f32
}

/// Tests that neighbouring places take about as many different values together as random ones
/// would. Column names and foreign keys fail it, and a dictionary compresses those better.
struct Independence {
    /// For each key, a hash of its bytes in the current group of places.
    hashes: Vec<u64>,
    /// The number of values that the group can take.
    range: f32,
}

impl Independence {
    fn new(keys: usize) -> Self {
        Self { hashes: vec![0; keys], range: 1.0 }
    }

    /// Adds a place, given each key's index and byte.
    fn holds(&mut self, bytes: impl Iterator<Item = (usize, Option<u8>)>, radix: usize) -> bool {
        if self.range > u32::MAX as f32 {
            *self = Self::new(self.hashes.len());
        }
        self.range *= radix as f32;
        let (mut seen, mut keys) = (vec![0_u64; 1 << 12], 0.0);
        for (index, byte) in bytes {
            let hash = &mut self.hashes[index];
            *hash = (hash.rotate_left(29) ^ u64::from(byte.unwrap_or(0)))
                .wrapping_mul(0x9e37_79b9_7f4a_7c15);
            seen[(*hash >> 52) as usize] |= 1 << (*hash >> 46 & 63);
            keys += 1.0;
        }
        let different = seen.iter().map(|word| word.count_ones()).sum::<u32>() as f32;
        // This is a little less than random values give, and most so where the two are equal.
        different >= 0.85 * keys * self.range / (keys + self.range)
    }
}
