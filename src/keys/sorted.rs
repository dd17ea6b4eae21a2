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

    pub(crate) fn len(&self) -> usize {
        self.deltas.len()
    }

    /// Decodes every key in order, and calls `each` with it.
    pub(crate) fn for_each(&self, mut each: impl FnMut(&[u8])) {
        let mut reader = self.reader();
        while let Some((key, _)) = reader.next_key() {
            each(key);
        }
    }

    /// The first key, which is held whole.
    pub(crate) fn first(&self) -> &[u8] {
        self.suffixes.split_at(self.deltas.first().map_or(0, |delta| delta.suffix_len())).0
    }

    pub(crate) fn reader(&self) -> KeyReader<'_> {
        KeyReader { key: Vec::new(), deltas: &self.deltas, suffixes: &self.suffixes }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.deltas.shrink_to_fit();
        self.suffixes.shrink_to_fit();
    }

    pub(crate) fn into_deltas(self) -> Vec<Delta> {
        self.deltas
    }

    pub(crate) fn deltas(&self) -> &[Delta] {
        &self.deltas
    }

    /// All suffixes, concatenated. A trie of the keys has one symbol for each of these bytes.
    pub(crate) fn suffixes(&self) -> &[u8] {
        &self.suffixes
    }
}

/// Decodes sorted keys in order.
#[derive(Clone)]
pub(crate) struct KeyReader<'a> {
    /// The last key that was read.
    key: Vec<u8>,
    deltas: &'a [Delta],
    suffixes: &'a [u8],
}

impl<'a> KeyReader<'a> {
    /// The deltas of the keys that are still to come.
    pub(crate) fn remaining(&self) -> &'a [Delta] {
        self.deltas
    }

    /// The next key, and the length of the prefix that it shares with the previous one.
    #[inline]
    pub(crate) fn next_key(&mut self) -> Option<(&[u8], usize)> {
        let delta = self.deltas.split_off_first()?;
        self.key.truncate(delta.shared_len());
        self.key.extend_from_slice(self.suffixes.split_off(..delta.suffix_len())?);
        Some((&self.key, delta.shared_len()))
    }

    /// The next `count` keys, which must be at least one, as a set of their own.
    pub(crate) fn take(&mut self, count: usize) -> SortedKeys {
        let mut taken = SortedKeys::default();
        let Some((first, _)) = self.next_key() else { return taken };
        taken.push(&[], first, 0);
        let (deltas, suffixes) = self.skip(count - 1);
        taken.deltas.extend_from_slice(deltas);
        taken.suffixes.extend_from_slice(suffixes);
        taken
    }

    /// Passes up to `count` keys, and returns their deltas and suffixes.
    pub(crate) fn skip(&mut self, count: usize) -> (&'a [Delta], &'a [u8]) {
        let deltas = self.deltas.split_off(..count.min(self.deltas.len())).unwrap_or_default();
        let len = deltas.iter().map(|delta| delta.suffix_len()).sum();
        let mut suffixes = self.suffixes.split_off(..len).unwrap_or_default();
        let skipped = (deltas, suffixes);
        // Only the last key is decoded. Going backwards, each suffix supplies the bytes that no
        // later one has replaced.
        let Some(last) = deltas.last() else { return skipped };
        let mut missing = last.shared_len() + last.suffix_len();
        self.key.resize(missing, 0);
        for delta in deltas.iter().rev() {
            let suffix;
            (suffixes, suffix) = suffixes.split_at(suffixes.len() - delta.suffix_len());
            if let Some(place @ [_, ..]) = self.key.get_mut(delta.shared_len()..missing) {
                place.copy_from_slice(suffix.split_at(place.len()).0);
                missing = delta.shared_len();
            }
        }
        skipped
    }
}
