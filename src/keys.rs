//! Keys, and the forms in which the layers above pass them about.

use crate::cpu::{Bytes, SLACK};

/// The longest key, in bytes: 4 MiB.
pub const MAX_KEY_LEN: usize = 4 << 20;

/// A key as a string of bits has, for each byte, a one and then the byte from its highest bit
/// down, and ends with a zero. That keeps the order, and makes no key a prefix of another.
const BITS_PER_BYTE: usize = 9;

/// The bit at `position` of that string, for a `key` whose slack is zeros.
#[inline(always)]
pub(crate) fn bit_of(key: Bytes, position: usize) -> usize {
    let at = position as u32 as usize / BITS_PER_BYTE;
    let nine_bits = usize::from(at < key.end()) << 8 | usize::from(key.array::<1>(at)[0]);
    nine_bits >> (8 - position as u32 as usize % BITS_PER_BYTE) & 1
}

/// The number of leading bytes in which two keys agree.
#[inline]
pub(crate) fn shared_len(left: &[u8], right: &[u8]) -> usize {
    let mut shared = 0;
    for (left, right) in left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0) {
        let different = u64::from_le_bytes(*left) ^ u64::from_le_bytes(*right);
        if different != 0 {
            return shared + different.trailing_zeros() as usize / 8;
        }
        shared += 8;
    }
    shared + left.iter().zip(right).skip(shared).take_while(|(left, right)| left == right).count()
}

/// The bytes of a key that a [`head`] holds.
pub(crate) const HEAD_BYTES: usize = 7;

/// Seven bytes of a key, padded with zeros, and how many it has `left` from there, at most eight.
/// Heads compare as their keys do, except that equal ones that go on say nothing.
#[inline(always)]
pub(crate) fn head(bytes: [u8; 8], left: usize) -> u64 {
    u64::from_be_bytes(bytes) & !0xff | left.min(HEAD_BYTES + 1) as u64
}

#[inline(always)]
pub(crate) fn head_goes_on(head: u64) -> bool {
    usize::from(head as u8) > HEAD_BYTES
}

/// A key with zeros after it, so that a query can read it a vector at a time.
pub(crate) struct Padded {
    short: [u8; 224],
    long: Vec<u8>,
}

impl Padded {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { short: [0; _], long: Vec::new() }
    }

    /// The bytes of `key`, whose slack is zeros.
    #[inline(always)]
    pub(crate) fn fill(&mut self, key: &[u8]) -> Bytes<'_> {
        if key.len() > self.short.len() - SLACK {
            self.long = [key, &[0; SLACK]].concat();
            return Bytes::new(&self.long);
        }
        let padded = self.short.split_at_mut(key.len() + SLACK).0;
        let (content, slack) = padded.split_at_mut(key.len());
        content.copy_from_slice(key);
        slack.fill(0);
        Bytes::new(padded)
    }
}

/// How a key differs from the one before it.
#[derive(Clone, Copy)]
pub(crate) struct Delta {
    first_different_bit: u32,
    suffix_len: u32,
}

impl Delta {
    pub(crate) fn first_different_bit(self) -> usize {
        self.first_different_bit as usize
    }

    pub(crate) fn shared_len(self) -> usize {
        self.first_different_bit() / BITS_PER_BYTE
    }

    /// The bytes after the shared ones: at least one, except in the first key.
    pub(crate) fn suffix_len(self) -> usize {
        self.suffix_len as usize
    }
}

/// Strictly ascending keys, front coded. The first is held whole.
#[derive(Clone, Default)]
pub(crate) struct SortedKeys {
    deltas: Vec<Delta>,
    suffixes: Vec<u8>,
}

impl SortedKeys {
    /// Appends `key`, which follows `previous` and shares `shared` bytes with it.
    #[inline]
    pub(crate) fn push(&mut self, previous: &[u8], key: &[u8], shared: usize) {
        let shared = if self.deltas.is_empty() { 0 } else { shared };
        let suffix = key.get(shared..).unwrap_or_default();
        let bit = match (previous.get(shared), suffix.first()) {
            (Some(old), Some(new)) if !self.deltas.is_empty() => 1 + (old ^ new).leading_zeros(),
            _ => 0,
        };
        let first_different_bit = (shared * BITS_PER_BYTE) as u32 + bit;
        self.deltas.push(Delta { first_different_bit, suffix_len: suffix.len() as u32 });
        self.suffixes.extend_from_slice(suffix);
    }

    pub(crate) fn clear(&mut self) {
        self.deltas.clear();
        self.suffixes.clear();
    }

    pub(crate) fn len(&self) -> usize {
        self.deltas.len()
    }

    /// Shows `each` every key, whole.
    pub(crate) fn for_each(&self, mut each: impl FnMut(&[u8])) {
        let (mut key, mut suffixes) = (Vec::new(), &self.suffixes[..]);
        for delta in &self.deltas {
            key.truncate(delta.shared_len());
            key.extend_from_slice(suffixes.split_off(..delta.suffix_len()).unwrap_or_default());
            each(&key);
        }
    }

    /// The binary trie of the keys' bits, of which there is at least one: all of it, and each branch's
    /// two children. Branch `i` parts key `i` from the one before, and lies above all nearby
    /// branches at later bits.
    #[expect(clippy::indexing_slicing, reason = "a branch is the index of a key")]
    pub(crate) fn binary_trie(&self) -> (Subtrie, Vec<[usize; 2]>) {
        let bit = |branch: usize| self.deltas[branch].first_different_bit();
        let mut children = vec![[0; 2]; self.len()];
        let mut right_edge = Vec::new();
        for branch in 1..self.len() {
            while let Some(below) = right_edge.pop_if(|above| bit(*above) > bit(branch)) {
                children[branch][0] = below;
            }
            if let Some(&above) = right_edge.last() {
                children[above][1] = branch;
            }
            right_edge.push(branch);
        }
        (
            Subtrie { first: 0, end: self.len(), top: right_edge.first().copied().unwrap_or(0) },
            children,
        )
    }

    pub(crate) fn deltas(&self) -> &[Delta] {
        &self.deltas
    }

    /// All suffixes, end to end. A trie of the keys has one symbol for each of these bytes.
    pub(crate) fn suffixes(&self) -> &[u8] {
        &self.suffixes
    }
}

/// The keys `first..end` of a binary trie, under the branch `top` if there are several.
#[derive(Clone, Copy)]
pub(crate) struct Subtrie {
    pub first: usize,
    pub end: usize,
    pub top: usize,
}

impl Subtrie {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.end - self.first
    }

    /// Its left and its right side, given the `children` of all branches.
    #[inline]
    pub(crate) fn split(self, children: &[[usize; 2]]) -> [Self; 2] {
        let [left, right] = children.get(self.top).copied().unwrap_or_default();
        [Self { end: self.top, top: left, ..self }, Self { first: self.top, top: right, ..self }]
    }
}
