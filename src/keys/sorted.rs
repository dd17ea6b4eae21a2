//! Sorted keys in memory, front coded. This is the input of every trie builder.

use super::bit_string::BITS_PER_BYTE;

/// How a key differs from the one before it.
#[derive(Clone, Copy)]
pub(crate) struct Delta {
    first_different_bit: u32,
    suffix_len: u32,
}

impl Delta {
    /// A position in the bit strings of the two keys.
    pub(crate) fn first_different_bit(self) -> usize {
        self.first_different_bit as usize
    }

    pub(crate) fn shared_len(self) -> usize {
        self.first_different_bit() / BITS_PER_BYTE
    }

    /// The number of bytes after the shared prefix. Only the first key can have none.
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

    /// Decodes every key in order, and calls `each` with it.
    pub(crate) fn for_each(&self, mut each: impl FnMut(&[u8])) {
        let (mut key, mut suffixes) = (Vec::new(), &self.suffixes[..]);
        for delta in &self.deltas {
            key.truncate(delta.shared_len());
            key.extend_from_slice(suffixes.split_off(..delta.suffix_len()).unwrap_or_default());
            each(&key);
        }
    }

    pub(crate) fn deltas(&self) -> &[Delta] {
        &self.deltas
    }

    /// All suffixes, concatenated. A trie of the keys has one symbol for each of these bytes.
    pub(crate) fn suffixes(&self) -> &[u8] {
        &self.suffixes
    }
}
