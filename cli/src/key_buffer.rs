//! Collects keys, so that they can be looked up as a batch.

/// The library takes a batch in windows of this many keys, so more would gain nothing.
const MAX_KEYS: usize = 4096;
const MAX_BYTES: usize = 4 << 20;

#[derive(Default)]
pub struct KeyBuffer {
    text: Vec<u8>,
    lens: Vec<usize>,
}

impl KeyBuffer {
    #[inline]
    pub fn push(&mut self, key: &[u8]) {
        self.text.extend_from_slice(key);
        self.lens.push(key.len());
    }

    pub fn is_full(&self) -> bool {
        self.lens.len() >= MAX_KEYS || self.text.len() >= MAX_BYTES
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.text[..];
        self.lens.iter().map(move |&len| rest.split_off(..len).unwrap_or_default())
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.lens.clear();
    }
}
