//! A list of byte strings in one buffer, which can be used without the GIL.

#![expect(clippy::indexing_slicing, reason = "the ends lie within the buffer")]

#[derive(Default)]
pub struct Strings {
    /// Append to it, and then call `end_string`.
    pub bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    #[inline]
    pub fn end_string(&mut self) {
        self.ends.push(self.bytes.len());
    }

    #[inline]
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.end_string();
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn iter(&self) -> Part<'_> {
        Part(self, 0..self.len())
    }

    /// Splits the strings evenly.
    pub fn parts(&self, count: usize) -> impl Iterator<Item = Part<'_>> + Send {
        let start = move |number| self.len() * number / count;
        (0..count).map(move |number| Part(self, start(number)..start(number + 1)))
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }
}

/// An iterator over some neighbouring strings.
#[derive(Clone)]
pub struct Part<'a>(&'a Strings, std::ops::Range<usize>);

impl<'a> Iterator for Part<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        self.1.next().map(|index| self.0.get(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.1.size_hint()
    }
}
